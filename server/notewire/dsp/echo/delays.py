"""Finds which sources reach a microphone, how late and how loud: cross-correlation with the phase transform (GCC-PHAT).

The sign of the lag also tells who owns a sound that two microphones share, whatever their gains: it reaches its own
player's first. A feed is compared with a microphone as it came in, and a neighbour with the cleaned one.
"""

import math

import numpy as np

from notewire.core.arrays import Matrix, Vector, aligned
from notewire.dsp.echo.canceller import Canceller
from notewire.dsp.echo.frames import BIN_HERTZ, BINS, LONGEST_DELAY, RATE, SIZE, STEP, WINDOW, FrameFFT, stretch
from notewire.dsp.kernels import f32, kernel

_LOWEST = round(80 / BIN_HERTZ)  # the first bin that is correlated
_HIGHEST = round(5000 / BIN_HERTZ)  # the bin after the last
_FEED_OFFSETS = LONGEST_DELAY // STEP + 1  # past frames of a feed that a microphone's frame is correlated with
_NEIGHBOUR_OFFSETS = 2  # past frames of a neighbour, which reach 96 ms or 33 m
_ZERO = STEP // 2  # where lag 0 lies in a correlation
_KEPT = 24  # frames of history
_MEMORY = f32(0.98)  # forgetting factor of the cross-spectra, per frame
_RANGE = f32(1e-8)  # a bin with less than this share of the strongest one's power may be only its leakage
_PEAK_TO_RMS = 5.5  # a peak counts from this many times the correlation's RMS
_NEAR = round(0.06 * RATE)  # lags under this are near, and the others far
_FAR_PENALTY = 1.4  # a far peak must be this much higher, since a path that begins too late removes nothing
_NEAR_HITS = 2  # searches in a row that must find a near peak
_FAR_HITS = 8  # searches in a row that must find a far peak, which two unrelated attacks can give by chance
_SILENCE = 1e-6
_AGREEMENT = 3  # samples by which two searches may differ and count as one peak
_RIVAL = 0.6  # the share of a competing peak that a peak must reach
_PEAK_WIDTH = 24  # samples to each side of a peak that belong to it
_LOUDEST_BINS = 300  # of a source's last _KEPT frames, from which a level is estimated
_QUANTILE = 0.3  # of the power ratios in those bins, which is taken for the level


@kernel
def _whiten(spectrum: Matrix, power: Vector, out: Matrix) -> None:
    strongest = f32(1e-12)
    for k in range(_HIGHEST):
        power[k] = spectrum[0, k] ** 2 + spectrum[1, k] ** 2 if k >= _LOWEST else f32(0)
    for k in range(_HIGHEST):
        strongest = max(strongest, power[k])
    for k in range(_LOWEST, _HIGHEST):
        scale = f32(1) / np.sqrt(power[k] + _RANGE * strongest)
        out[0, k], out[1, k] = spectrum[0, k] * scale, spectrum[1, k] * scale


@kernel
def _accumulate(phases: np.ndarray, newest: int, sums: np.ndarray) -> None:
    microphones, sources = sums.shape[:2]
    for microphone in range(microphones):
        for source in range(sources):
            y = phases[microphone if source < microphones else sources + microphone, newest]
            for offset in range(_NEIGHBOUR_OFFSETS if source < microphones else _FEED_OFFSETS):
                x, total = phases[source, (newest - offset) % _KEPT], sums[microphone, source, offset]
                # The tiny constant keeps a long silence from making the sums denormal, which is slow.
                for k in range(_HIGHEST):
                    total[0, k] = _MEMORY * total[0, k] + (y[0, k] * x[0, k] + y[1, k] * x[1, k] + f32(1e-15))
                for k in range(_HIGHEST):
                    total[1, k] = _MEMORY * total[1, k] + (y[1, k] * x[0, k] - y[0, k] * x[1, k] + f32(1e-15))


@kernel
def _flatten(sums: np.ndarray, out: np.ndarray) -> None:
    """Limits each bin to about the mean, or a few held notes would fill the correlation with their periods."""
    for offset in range(len(sums)):
        total, mean = sums[offset], f32(1e-6)
        for k in range(_HIGHEST):
            mean += (total[0, k] ** 2 + total[1, k] ** 2) * f32(1 / _HIGHEST)
        for k in range(BINS):
            out[offset, 0, k] = out[offset, 1, k] = 0
        for k in range(_HIGHEST):
            scale = np.sqrt(mean / (total[0, k] ** 2 + total[1, k] ** 2 + mean))
            out[offset, 0, k], out[offset, 1, k] = total[0, k] * scale, total[1, k] * scale


class DelayEstimator:
    """Its rows are the sources and then, if there are feeds, the microphones as they came in."""

    def __init__(self, canceller: Canceller) -> None:
        self._canceller = canceller
        self._microphones, self._sources = canceller.echoes.shape[:2]
        rows = self._sources + (self._microphones if self._sources > self._microphones else 0)
        self._transforms = FrameFFT(max(rows, _FEED_OFFSETS))
        self._phases = aligned(np.zeros((rows, _KEPT, 2, _HIGHEST)))
        self._powers = aligned(np.zeros((rows, _KEPT, _HIGHEST)))
        self._sums = np.zeros((self._microphones, self._sources, _FEED_OFFSETS, 2, _HIGHEST), f32)
        self._newest = 0
        self._seen: dict[tuple[int, int], tuple[int, int]] = {}  # each pair's last delay, and how often it was found

    def push(self, end: int) -> None:
        """Takes in the frame that ends at sample number `end`."""
        self._newest = (self._newest + 1) % _KEPT
        frames = self._transforms.signals[: len(self._phases)]
        frames[: self._sources] = stretch(self._canceller.rings, end)
        for microphone, frame in enumerate(frames[self._sources :]):
            self._canceller.restore(microphone, end, frame)
        frames *= WINDOW
        for row, spectrum in enumerate(self._transforms.forward(len(frames))):
            _whiten(spectrum, self._powers[row, self._newest], self._phases[row, self._newest])
        _accumulate(self._phases, self._newest, self._sums)

    def forget(self, microphone: int, source: int) -> None:
        self._sums[microphone, source] = 0
        self._seen.pop((microphone, source), None)

    def delay(self, microphone: int, source: int, earliest: int, known: int | None) -> int | None:
        """A lag from `earliest` on that enough searches in a row have found, and that beats the `known` one."""
        seen, hits = self._seen.pop((microphone, source), (0, 0))
        heights = self._correlation(microphone, source)
        delay = earliest + int(heights[_ZERO + earliest : _ZERO + _NEAR].argmax())
        far = _NEAR + int(heights[_ZERO + _NEAR : _ZERO + LONGEST_DELAY].argmax())
        if heights[_ZERO + far] > _FAR_PENALTY * heights[_ZERO + delay]:
            delay = far
        height, around = heights[_ZERO + delay], heights[delay : delay + STEP]
        needed = _PEAK_TO_RMS * (_FAR_PENALTY if delay == far else 1) * math.sqrt(np.dot(around, around) / len(around))
        if height <= max(needed, _SILENCE):
            return None
        if source < self._microphones:
            owner = max(heights[: _ZERO + earliest].max(), self._correlation(source, microphone)[_ZERO:].max())
            if height < _RIVAL * owner:
                return None
        if known is not None and delay >= known - _PEAK_WIDTH:
            still_there = heights[_ZERO + known - _PEAK_WIDTH : _ZERO + known + _PEAK_WIDTH + 1].max()
            if source < self._microphones or still_there > _RIVAL**2 * height:
                return None
        hits = hits + 1 if abs(delay - seen) <= _AGREEMENT else 1
        self._seen[microphone, source] = delay, hits
        return delay if hits >= (_FAR_HITS if delay == far else _NEAR_HITS) else None

    def level(self, microphone: int, source: int, delay: int) -> tuple[float, float]:
        """The path's power gain, and the share of the microphone's power that this would explain.

        It is read where the source was loudest, and at a low quantile, since the microphone's own player can only add.
        So a source that does not arrive at all gets a level too low to matter.
        """
        offset = round(delay / STEP)
        frames = self._newest - np.arange(_KEPT - offset)
        heard = self._powers[microphone if source < self._microphones else self._sources + microphone, frames].ravel()
        sent = self._powers[source, (frames - offset) % _KEPT].ravel()
        loudest = np.flatnonzero(sent > sent.mean())
        loudest = loudest[np.argsort(sent[loudest])[-_LOUDEST_BINS:]]
        if len(loudest) == 0 or not heard.any():
            return 0.0, 0.0
        ratios = np.sort(heard[loudest].astype(float) / sent[loudest])
        level = ratios[int(_QUANTILE * len(ratios))] / -math.log(1 - _QUANTILE)  # the mean of an exponential
        return float(level), float(level * sent[loudest].sum() / heard.sum())

    def _correlation(self, microphone: int, source: int) -> Vector:
        """Its magnitude at each lag."""
        offsets = _NEIGHBOUR_OFFSETS if source < self._microphones else _FEED_OFFSETS
        _flatten(self._sums[microphone, source, :offsets], self._transforms.spectra)
        circular = self._transforms.inverse(self._transforms.spectra[:offsets])
        return np.abs(np.concatenate([circular[:, SIZE - _ZERO :], circular[:, : STEP - _ZERO]], axis=1)).ravel()
