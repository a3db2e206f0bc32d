"""Estimates the power of the residual echo, which is what subtracting leaves behind.

Each tap of a path is in error by about its variance, times the power that the source had that long ago. The player's
own sound in a feed must not count, or it would suppress their attacks. So it is taken off again, as a path from the
microphone to itself whose variances are negative.
"""

from collections.abc import Mapping

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector, aligned
from notewire.dsp.echo.adaptation import AdaptationControl
from notewire.dsp.echo.frames import BIN_HERTZ, HOP, LONGEST_DELAY, STEP, stretch
from notewire.dsp.echo.kalman import DIAGONAL, LANES, SHARES, TAPS, USED
from notewire.dsp.echo.path import FIRST_TAP
from notewire.dsp.kernels import f32, hop_kernel, inner_kernel, larger, scratch
from notewire.dsp.spectrum.bands import BANDS, CENTRES, LENGTH, NOVELTY, SHORT, BandSpectrum

_MARGIN = f32(8)  # overestimation factor: the residual scatters widely, and a false note costs more than a dull attack
_OWN_MARGIN = f32(2)  # overestimation factor of the player's own share of a feed
TOP_BANDS = 4  # stand for the sound above them too, which is not subtracted. So they get the whole echo's power
_ALIASED = np.geomspace(0.01, 0.5, 10)  # the share of the echo that resampling leaves in each band just under the top
_NOT_SUBTRACTED = np.r_[np.zeros(BANDS - TOP_BANDS - len(_ALIASED)), _ALIASED, np.ones(TOP_BANDS)].astype(f32)
_SOON = HOP // 4  # an attack whose echo comes within this many samples has hardly entered the source's spectrum
_SOON_MARGIN = 3  # further overestimation of the top bands of such an echo
_KEPT = 2 * ((LONGEST_DELAY + FIRST_TAP + TAPS * STEP) // HOP // 2 + 1)  # hops: an even number
_BINS = np.minimum(np.round(CENTRES / BIN_HERTZ), USED - 1).astype(np.int64)  # the one at the middle of each band
_TAP_LAGS = np.append(FIRST_TAP + STEP * np.arange(TAPS), 0)  # after the direct sound
_GROUPS = np.array([0, TAPS]), np.arange(1, TAPS)  # the taps that follow an attack closely, and the reverberation
_LATE_EVERY = 3  # hops between two sums of the reverberation's taps


@hop_kernel
def _read_variances(covariance: np.ndarray, direct: np.ndarray, levels: Vector, bins: Indices, out: Matrix) -> None:
    for band in range(BANDS):
        chunk, lane = divmod(bins[band], LANES)
        missed = _NOT_SUBTRACTED[band] * levels[chunk]
        for tap in range(TAPS):
            out[tap, band] = _MARGIN * (covariance[chunk, DIAGONAL[tap], 0, lane] + missed * SHARES[tap])
        out[TAPS, band] = _MARGIN * (direct[bins[band]] + missed * SHARES[TAPS])


@inner_kernel
def _add_taps(
    taps: Indices, variances: np.ndarray, lags: Indices, powers: np.ndarray, newest: int, out: Matrix
) -> None:
    for tap in taps:
        variance, power = variances[tap], powers[(newest - lags[tap]) % _KEPT]
        for row in (SHORT, NOVELTY):
            for band in range(BANDS):
                out[row, band] += variance[band] * power[row, band]


@hop_kernel
def _predict(paths: tuple, groups: tuple, powers: np.ndarray, newest: int, late: np.ndarray, out: np.ndarray) -> None:
    (variances, lags, used, slots), (early_taps, late_taps) = paths, groups
    every = scratch(len(slots), np.int64)
    for microphone in range(len(out)):
        count, kept = 0, late[microphone].reshape(-1)
        for source in range(len(slots)):
            every[count], count = source, count + used[microphone, source]
        if not count:
            continue
        sources = every[:count]
        own, own_lags, total = variances[microphone], lags[microphone], out[microphone].reshape(-1)
        if (newest + microphone) % _LATE_EVERY == 0:
            for i in range(len(kept)):
                kept[i] = 0
            for source in sources:
                _add_taps(late_taps, own[source], own_lags[source], powers[slots[source]], newest, late[microphone])
        for i in range(len(kept)):
            total[i] = kept[i]
        for source in sources:
            _add_taps(early_taps, own[source], own_lags[source], powers[slots[source]], newest, out[microphone])
        if used[microphone, microphone]:
            for i in range(len(total)):
                total[i] = larger(total[i], f32(0))


class ResidualEchoEstimator:
    """`powers` has, for each microphone, the power to expect in each band of a `BandSpectrum`.

    The long spectrum's row is left at zero, for `OvershootGuard` alone to fill.
    """

    def __init__(self, rings: Matrix, microphones: int) -> None:
        self.powers = aligned(np.zeros((microphones, 3, BANDS)))
        self._late = aligned(self.powers)
        self._rings, self._spectra = rings, [BandSpectrum() for _ in rings]
        self._history = aligned(np.zeros((len(rings), _KEPT, 3, BANDS)))
        self._slots = np.arange(len(rings))  # each source's row of `_history`, which is too large to reorder
        self._newest = 0
        self._variances = aligned(np.zeros((microphones, len(rings), TAPS + 1, BANDS)))
        self._lags = np.zeros((microphones, len(rings), TAPS + 1), np.int64)
        self._used = np.zeros((microphones, len(rings)), bool)
        self._delays: list[dict[int, int]] = [{} for _ in range(microphones)]  # from which `_lags` were worked out
        self._sources: list[int] = []
        self._every_hop: list[bool] = []  # whether each source reaches a microphone within a hop

    def adopt(self, old: "ResidualEchoEstimator", rows: Mapping[int, int]) -> None:
        """Takes over the sources and paths that `rows` renumbers."""
        self._newest, kept = old._newest, {now: old._slots[before] for before, now in rows.items()}
        if len(old._history) >= len(self._history):
            self._history = old._history
        else:
            self._history[: len(old._history)] = old._history
        free = [slot for slot in range(len(self._history)) if slot not in kept.values()]
        for source in range(len(self._slots)):
            self._slots[source] = kept[source] if source in kept else free.pop()
        for before, now in rows.items():
            if before < len(old.powers):
                self.powers[now], self._late[now] = old.powers[before], old._late[before]
                for source in np.flatnonzero(old._used[before]).tolist():
                    if source in rows:
                        self._variances[now, rows[source]] = old._variances[before, source]
                        self._lags[now, rows[source]] = old._lags[before, source]
                        self._used[now, rows[source]] = True
        self._sources = [rows[source] for source in old._sources if source in rows]
        self._choose_sources()

    def follow(self, microphone: AdaptationControl) -> None:
        """To be called when its paths have changed."""
        index, delays = microphone.index, {source: path.delay for source, path in microphone.paths.items()}
        for source, path in microphone.paths.items():
            kalman, variances = path.kalman, self._variances[index, source]
            if microphone.frozen:
                variances[:] = _MARGIN * np.outer(SHARES, kalman.levels[_BINS // LANES])
            elif source in microphone.changed:
                _read_variances(kalman.covariance, kalman.direct_variance, kalman.levels, _BINS, variances)
                if path.delay < _SOON:
                    variances[:, -TOP_BANDS:] *= _SOON_MARGIN
        microphone.changed = set(microphone.paths) if microphone.frozen else set()
        if sends := {feed: send for feed, send in microphone.sends.items() if feed in delays}:
            delays[index] = min(delays[feed] + max(send.lag, 0) for feed, send in sends.items())
            own = sum(self._variances[index, feed] * send.gains[_BINS] for feed, send in sends.items())
            self._variances[index, index] = -_OWN_MARGIN * own
        if delays != self._delays[index]:
            self._delays[index], self._used[index] = delays, False
            for source, delay in delays.items():
                self._used[index, source] = True
                self._lags[index, source] = np.minimum((delay + _TAP_LAGS) // HOP, _KEPT - 1)
            self._choose_sources()

    def _choose_sources(self) -> None:
        self._every_hop = (self._used & (self._lags[..., TAPS] == 0)).any(axis=0).tolist()
        before, self._sources = self._sources, np.flatnonzero(self._used.any(axis=0)).tolist()
        for source in set(self._sources) - set(before):
            self._history[self._slots[source]] = 0

    def push(self, end: int) -> bool:
        """Takes in the hop that ends at sample number `end`. Returns whether there is any path."""
        if not self._sources:
            return False
        self._newest = (self._newest + 1) % _KEPT
        for source in self._sources:
            # A source that is a hop or more on its way need only be analysed every other hop.
            if self._every_hop[source] or (self._newest + source) % 2:
                history = self._history[self._slots[source]]
                spectra = self._spectra[source].analyse(stretch(self._rings[source], end, LENGTH))
                np.square(spectra, out=history[self._newest])
                if not self._every_hop[source]:
                    history[self._newest - 1] = history[self._newest]
        paths = self._variances, self._lags, self._used, self._slots
        _predict(paths, _GROUPS, self._history, self._newest, self._late, self.powers)
        return True
