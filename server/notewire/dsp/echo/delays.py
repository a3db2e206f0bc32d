"""Finds which sources reach a microphone, how late and how loud: cross-correlation with the phase transform (GCC-PHAT).

The sign of the lag also tells who owns a sound that two microphones share, whatever their gains: it reaches its own
player's first. A feed is compared with a microphone as it came in, and a neighbour with the cleaned one.
"""

import math
from collections.abc import Mapping

import numpy as np

from notewire.core.arrays import Matrix, Vector, aligned
from notewire.dsp.echo.canceller import Canceller
from notewire.dsp.echo.frames import BIN_HERTZ, BINS, LONGEST_DELAY, RATE, SIZE, STEP, WINDOW, FrameFFT, stretch
from notewire.dsp.echo.sends import Send
from notewire.dsp.kernels import f32, hop_kernel, inline, larger, scratch
from notewire.dsp.simd import WIDTH, load_complex, plus, scaled, store_complex, times_conjugate

_LOWEST = round(80 / BIN_HERTZ)  # the first bin that is correlated
_HIGHEST = round(5000 / BIN_HERTZ)  # the bin after the last
_FEED_OFFSETS = LONGEST_DELAY // STEP + 1  # past frames of a feed that a microphone's frame is correlated with
_NEIGHBOUR_OFFSETS = 2  # past frames of a neighbour, which reach 96 ms or 33 m
_SEND_OFFSETS = _FEED_OFFSETS  # and of a microphone that a feed's is correlated with, since a send can be as late
_PICKUP_LEAD = round(0.003 * RATE)  # samples by which a feed may hold the player before their microphone does
_ZERO = STEP // 2  # where lag 0 lies in a correlation
_MOST_OWN = 0.5  # an echo is sought in the bins of a feed where the player accounts for at most this share of the power
_SEND_FRAMES = 12  # past frames from which a send that has just been found is measured
_KEPT = 24  # frames of history
_MEMORY = f32(0.98)  # forgetting factor of the cross-spectra, per frame
_RANGE = f32(1e-8)  # a bin with less than this share of the strongest one's power may be only its leakage
_PEAK_TO_RMS = 5.5  # a peak counts from this many times the correlation's RMS
_NEAR = round(0.06 * RATE)  # lags under this are near, and the others far
_FAR_PENALTY = 1.4  # a far peak must be this much higher, since a path that begins too late removes nothing
_NEAR_HITS = 2  # searches in a row that must find a near peak
_FAR_HITS = 8  # searches in a row that must find a far peak, which two unrelated attacks can give by chance
_SILENCE = 1e-6
_TINY = f32(1e-15)  # keeps a long silence from making the sums denormal, which is slow
_SILENCE_STRIDE = 7  # samples between those that are checked for digital silence
_BEGINNING = 64  # samples of digital silence at the start of a frame in which a channel begins
_AGREEMENT = 3  # samples by which two searches may differ and count as one peak
_RIVAL = 0.6  # the share of a competing peak that a peak must reach
_CLOSE_RIVAL = 0.95  # the same for a peak so close to lag 0 that it may be a side lobe of one before it
_PEAK_WIDTH = 24  # samples to each side of a peak that belong to it
_LOUDEST_BINS = 300  # of a source's last _KEPT frames, from which a level is estimated
_QUANTILE = 0.3  # of the power ratios in those bins, which is taken for the level


@hop_kernel
def _whiten(spectrum: Matrix, power: Vector, out: Matrix) -> None:
    strongest = f32(1e-12)
    for k in range(_HIGHEST):
        power[k] = spectrum[0, k] ** 2 + spectrum[1, k] ** 2 if k >= _LOWEST else f32(0)
    for k in range(_HIGHEST):
        strongest = larger(strongest, power[k])
    for k in range(_LOWEST, _HIGHEST):
        scale = f32(1) / np.sqrt(power[k] + _RANGE * strongest)
        out[0, k], out[1, k] = spectrum[0, k] * scale, spectrum[1, k] * scale


@inline
def _add_cross_spectrum(y: Matrix, x: Matrix, total: Matrix) -> None:
    for k in range(0, _HIGHEST, WIDTH):
        cross = plus(times_conjugate(load_complex(y, k), load_complex(x, k)), (_TINY, _TINY))
        store_complex(total, k, plus(scaled(load_complex(total, k), _MEMORY), cross))


@hop_kernel
def _accumulate(
    phases: np.ndarray, powers: np.ndarray, newest: int, beginning: np.ndarray, send_gains: np.ndarray, sums: np.ndarray
) -> None:
    """Where a feed has a send, its echo is sought only in the bins that are not the player's.

    Two microphones that are switched on at once are `beginning` with the same step, which is no path between them.
    """
    microphones, sources = sums.shape[:2]
    foreign = scratch((2, _HIGHEST), f32)
    for microphone in range(microphones):
        for source in range(microphones):
            if source == microphone or (beginning[source] and beginning[microphone]):
                continue
            for offset in range(_NEIGHBOUR_OFFSETS):
                x = phases[source, (newest - offset) % _KEPT]
                _add_cross_spectrum(phases[microphone, newest], x, sums[microphone, source, offset])
        raw = sources + microphone
        for source in range(microphones, sources):
            totals, gains = sums[microphone, source], send_gains[microphone, source]
            for offset in range(_SEND_OFFSETS):
                y = phases[raw, (newest - offset) % _KEPT]
                _add_cross_spectrum(y, phases[source, newest], totals[_SEND_OFFSETS - 1 - offset])
            for offset in range(_FEED_OFFSETS):
                then = (newest - offset) % _KEPT
                x = phases[source, then]
                if gains[0] > 0:
                    for k in range(_HIGHEST):
                        keep = f32(gains[k] * powers[raw, newest, k] < powers[source, then, k])
                        foreign[0, k], foreign[1, k] = keep * x[0, k], keep * x[1, k]
                    x = foreign
                _add_cross_spectrum(phases[raw, newest], x, totals[_SEND_OFFSETS + offset])


@hop_kernel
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


@hop_kernel
def _unwrap(circular: Matrix, out: Vector) -> None:
    """The magnitudes around lag 0 of each row, one row after the other."""
    for row in range(len(circular)):
        negative, before, after = circular[row, SIZE - _ZERO :], out[row * STEP :], out[row * STEP + _ZERO :]
        for n in range(_ZERO):
            before[n] = abs(negative[n])
        for n in range(STEP - _ZERO):
            after[n] = abs(circular[row, n])


def _gain(sent: Vector, heard: Vector, send_gains: Vector | np.float32) -> tuple[float, float]:
    loudest = np.flatnonzero((sent > sent.mean()) & (send_gains * heard < sent))
    loudest = loudest[np.argsort(sent[loudest])[-_LOUDEST_BINS:]]
    if len(loudest) == 0 or not heard.any():
        return 0.0, 0.0
    ratios = np.sort(heard[loudest].astype(float) / sent[loudest])
    level = ratios[int(_QUANTILE * len(ratios))] / -math.log(1 - _QUANTILE)  # the mean of an exponential
    return float(level), float(level * sent[loudest].sum() / heard.sum())


class DelayEstimator:
    """Its rows are the sources and then, if there are feeds, the microphones as they came in."""

    def __init__(self, canceller: Canceller) -> None:
        self._canceller = canceller
        self._microphones, self._sources = canceller.echoes.shape[:2]
        rows = self._sources + (self._microphones if self._sources > self._microphones else 0)
        self._transforms = FrameFFT(max(rows, _FEED_OFFSETS))
        self._phases = aligned(np.zeros((rows, _KEPT, 2, _HIGHEST)))
        self._powers = aligned(np.zeros((rows, _KEPT, _HIGHEST)))
        self._sums = np.zeros((self._microphones, self._sources, _SEND_OFFSETS + _FEED_OFFSETS, 2, _HIGHEST), f32)
        self._sends: dict[tuple[int, int], Send] = {}
        self._send_gains = np.zeros((self._microphones, self._sources, _HIGHEST), f32)  # over _MOST_OWN, or 0
        self._newest = 0
        self._first_sample = canceller.known  # what comes before is no silence that was heard
        self.sounding = np.zeros(rows, bool)  # whether the last frame of each row was more than digital silence
        self._seen: dict[tuple[int, int], tuple[int, int]] = {}  # each pair's last delay, and how often it was found

    def push(self, end: int) -> None:
        """Takes in the frame that ends at sample number `end`."""
        self._newest = (self._newest + 1) % _KEPT
        frames = self._transforms.signals[: len(self._phases)]
        frames[: self._sources] = stretch(self._canceller.rings, end)
        for microphone, frame in enumerate(frames[self._sources :]):
            self._canceller.restore(microphone, end, frame)
        beginning = np.logical_not(frames[:, :_BEGINNING].any(axis=1)) & (end - SIZE >= self._first_sample)
        frames *= WINDOW
        self.sounding[:] = frames[:, SIZE // 4 :: _SILENCE_STRIDE].any(axis=1)
        for row, spectrum in enumerate(self._transforms.forward(len(frames))):
            if not self.sounding[row]:
                spectrum.fill(0)  # it holds the rounding errors of the rows that were transformed with it
            _whiten(spectrum, self._powers[row, self._newest], self._phases[row, self._newest])
        for pair, send in self._sends.items():
            self._push_send(*pair, send, self._newest)
        _accumulate(self._phases, self._powers, self._newest, beginning, self._send_gains, self._sums)

    def adopt(self, old: "DelayEstimator", rows: Mapping[int, int]) -> None:
        """Takes over the sends between the sources that `rows` renumbers. The correlations begin anew."""
        self._first_sample = old._first_sample
        for (microphone, feed), send in old._sends.items():
            if microphone in rows and feed in rows:
                self._sends[rows[microphone], rows[feed]] = send
                self._send_gains[rows[microphone], rows[feed]] = old._send_gains[microphone, feed]

    def send(self, microphone: int, feed: int) -> Send | None:
        """By which the microphone's own sound is in the feed, if it is."""
        return self._sends[microphone, feed] if self._send_gains[microphone, feed, 0] else None

    def search_send(self, microphone: int, feed: int, known: int | None) -> None:
        """Looks for a peak at which the feed is not ahead. `known` is the delay of the feed's echo."""
        zero = _ZERO + (_SEND_OFFSETS - 1) * STEP
        heights = self._magnitudes(self._sums[microphone, feed, :_SEND_OFFSETS])
        needed = max(_PEAK_TO_RMS * math.sqrt(np.dot(heights, heights) / len(heights)), _SILENCE)
        latest = _PICKUP_LEAD if known is None else min(_PICKUP_LEAD, known - _PEAK_WIDTH)
        peak = int(heights[: zero + latest + 1].argmax())
        held = self.send(microphone, feed)
        if heights[peak] <= needed or (not held and heights[peak] < _RIVAL * self._correlation(microphone, feed).max()):
            if not held:
                self._sends.pop((microphone, feed), None)
            return
        if (send := self._sends.get((microphone, feed))) is not None:
            at = zero - send.lag
            if heights[max(at - _AGREEMENT, 0) : at + _AGREEMENT + 1].max() > _RIVAL * heights[peak]:
                return
        send = Send(zero - peak, _HIGHEST)
        for age in reversed(range(_SEND_FRAMES)):
            self._push_send(microphone, feed, send, self._newest - age)
        self._sends[microphone, feed] = send
        if send.holds and not held:
            self._sums[microphone, feed, _SEND_OFFSETS:] = 0

    def _push_send(self, microphone: int, feed: int, send: Send, frame: int) -> None:
        heard, sent = (self._sources + microphone, (frame - send.offset) % _KEPT), (feed, frame % _KEPT)
        peak = self._powers[feed, (frame - np.arange(_FEED_OFFSETS + _SEND_OFFSETS)) % _KEPT].max(axis=0)
        send.push((self._phases[heard], self._phases[sent]), self._powers[heard], self._powers[sent], peak)
        self._send_gains[microphone, feed] = send.gains[:_HIGHEST] / _MOST_OWN if send.holds else 0

    def forget(self, microphone: int, source: int) -> None:
        self._sums[microphone, source, _SEND_OFFSETS if source >= self._microphones else 0 :] = 0
        self._seen.pop((microphone, source), None)

    def delay(self, microphone: int, source: int, earliest: int, known: int | None) -> int | None:
        """A lag from `earliest` on that enough searches in a row have found, and that beats the `known` one.

        A neighbour's `known` lag is itself returned while the cleaned microphone still shows it.
        """
        seen, hits = self._seen.pop((microphone, source), (0, 0))
        heights = self._correlation(microphone, source)
        delay = earliest + int(heights[_ZERO + earliest : _ZERO + _NEAR].argmax())
        far = _NEAR + int(heights[_ZERO + _NEAR : _ZERO + LONGEST_DELAY].argmax())
        if heights[_ZERO + far] > _FAR_PENALTY * heights[_ZERO + delay]:
            delay = far
        height, around = heights[_ZERO + delay], heights[max(delay, 0) :][:STEP]
        needed = _PEAK_TO_RMS * (_FAR_PENALTY if delay == far else 1) * math.sqrt(np.dot(around, around) / len(around))
        if height <= max(needed, _SILENCE):
            return None
        if source < self._microphones:
            before, reverse = heights[: _ZERO + earliest], self._correlation(source, microphone)[_ZERO:]
            on_a_slope = heights[_ZERO + delay - 1] > height
            share = _RIVAL if delay >= _PEAK_WIDTH else _CLOSE_RIVAL
            if on_a_slope or height < share * max(before.max(), reverse.max()):
                return None
            if known is not None and abs(delay - known) <= _AGREEMENT:
                delay = known
            elif known is not None and delay >= known - _PEAK_WIDTH:
                return None
        elif known is not None and delay >= known - _PEAK_WIDTH:
            still_there = heights[_ZERO + known - _PEAK_WIDTH : _ZERO + known + _PEAK_WIDTH + 1].max()
            if still_there > _RIVAL**2 * height:
                return None
        hits = hits + 1 if abs(delay - seen) <= _AGREEMENT else 1
        self._seen[microphone, source] = delay, hits
        return delay if hits >= (_FAR_HITS if delay == far else _NEAR_HITS) else None

    def level(self, microphone: int, source: int, delay: int) -> tuple[float, float]:
        """The path's power gain, and the share of the microphone's power that this would explain.

        It is read where the source was loudest, and at a low quantile, since the microphone's own player can only add.
        So a source that does not arrive at all gets a level too low to matter.
        """
        offset = round(max(delay, 0) / STEP)
        frames = self._newest - np.arange(_KEPT - offset)
        heard = self._powers[microphone if source < self._microphones else self._sources + microphone, frames].ravel()
        sent = self._powers[source, (frames - offset) % _KEPT].ravel()
        return _gain(sent, heard, np.tile(self._send_gains[microphone, source], len(frames)))

    def reverse_level(self, microphone: int, feed: int) -> float:
        """The power gain that a send would have. It is next to 0 once the player has played what the feed lacks."""
        return _gain(self._powers[self._sources + microphone].ravel(), self._powers[feed].ravel(), f32(0))[0]

    def _correlation(self, microphone: int, source: int) -> Vector:
        """Its magnitude at each lag."""
        sums = self._sums[microphone, source]
        return self._magnitudes(sums[:_NEIGHBOUR_OFFSETS] if source < self._microphones else sums[_SEND_OFFSETS:])

    def _magnitudes(self, sums: np.ndarray) -> Vector:
        _flatten(sums, self._transforms.spectra)
        circular = self._transforms.inverse(self._transforms.spectra[: len(sums)])
        _unwrap(circular, heights := np.empty(len(sums) * STEP, f32))
        return heights
