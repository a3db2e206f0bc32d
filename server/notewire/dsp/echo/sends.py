"""A send: the way by which a microphone's own sound gets into a feed, as by direct monitoring, a desk or a patch.

An adaptive filter would learn to predict the player from that copy and cancel them, as in a hearing aid. So the send's
gain is measured, and with it each bin of the feed is put down either to the player or to something else.
"""

import numpy as np

from notewire.core.arrays import Matrix, Vector
from notewire.dsp.echo.frames import SIZE, STEP
from notewire.dsp.echo.kalman import USED
from notewire.dsp.kernels import f32

_MOST_OWN = f32(0.07)  # a bin of the feed is foreign if the player accounts for at most this share of its power
_PEAK_HOLD = f32(0.5)  # the share of the player's power that counts on into the next frame
_LEAST_FOREIGN = 0.025  # of the feed's magnitudes. With less, it holds nothing but the player
_EDGES = np.array([10, 20, 32, 48, 72, 104, 144, 200, 280, 380, 500])  # the first bin of each band of the gain
_COHERENCE = (0.3, 0.6)  # a frame counts as the player's not at all under the first, and fully over the second
_MEMORY = 0.95  # forgetting factor of the gain, per frame of the player's
_LEAST_FRAMES = 1.5  # of the player's, from which the gain is believed
_SURE_FRAMES = 6.0  # of the player's, from which a send is remembered through their rests
_CHANCE_DECAY = 0.96  # of fewer frames than that, per frame: held tones are now and then in phase by chance
_PRIOR_BINS = 10.0  # a band with fewer coherent bins than this leans on the gain of all bands
_SHARE_MEMORY = 0.96  # forgetting factor of the shares of power, per frame
_MISSING = f32(0.05)  # a bin of the microphone was not sent if the feed has under this share of what it should have
_MOST_UNSENT = 0.3  # of the microphone's power. With more, what the two have in common is not the player
_TINY = f32(1e-20)


class Send:
    """`lag` is the samples by which the feed is behind the microphone. A pickup makes it slightly negative."""

    def __init__(self, lag: int, bins: int) -> None:
        self.lag = lag
        self.offset = round(lag / STEP)  # the same, in whole frames
        self.gains = np.zeros(USED, f32)  # of power, in each bin
        self._turn = np.exp(2j * np.pi * np.arange(bins) * (lag - self.offset * STEP) / SIZE).astype(np.complex64)
        self._centres = (_EDGES + np.append(_EDGES[1:], bins)) / 2
        self._sums = np.zeros((2, len(_EDGES)), complex)  # of phasors, and of phasors times the log of the gain
        self._frames = 0.0
        self._own_peak = np.zeros(bins, f32)
        self._powers = np.zeros(4)  # the microphone's and its unsent part; the feed's magnitude and its foreign part

    @property
    def holds(self) -> bool:
        """Whether the player is in the feed. A loudspeaker that is very near also gives a peak at such a lag."""
        return self._frames >= _LEAST_FRAMES and self._powers[1] <= _MOST_UNSENT * self._powers[0]

    @property
    def fills_feed(self) -> bool:
        """Whether the feed has lately held nothing but the player."""
        return self._powers[3] <= _LEAST_FOREIGN * self._powers[2]

    @property
    def gain(self) -> float:
        """Of power, where music is loudest."""
        return float(self.gains[: _EDGES[-3]].mean())

    def push(self, phases: tuple[Matrix, Matrix], heard: Vector, sent: Vector, sent_peak: Vector) -> None:
        """A frame of the microphone, and the feed's that is `offset` later: their phasors, and their powers.

        `sent_peak` is the feed's highest power of late, whose echo may still be in the microphone.
        """
        y, x = (real + 1j * imaginary for real, imaginary in phases)
        phasors, weights = x * y.conj() * self._turn, np.sqrt(np.sqrt(heard))
        coherence = abs(np.dot(phasors, weights)) / (weights.sum() + _TINY)
        if (share := np.interp(coherence, _COHERENCE, (0, 1))) > 0:
            self._measure(share, phasors, np.log((sent + _TINY) / (heard + _TINY)))
        if self._frames < _SURE_FRAMES:
            self._frames *= _CHANCE_DECAY
        own = self.gains[: len(heard)] * heard
        self._own_peak = np.maximum(_PEAK_HOLD * self._own_peak, own + _TINY)
        unsent, foreign, magnitudes = sent_peak < _MISSING * own, self._own_peak < _MOST_OWN * sent, np.sqrt(sent)
        self._powers *= _SHARE_MEMORY
        self._powers += heard.sum(), np.dot(heard, unsent), magnitudes.sum(), np.dot(magnitudes, foreign)

    def _measure(self, share: float, phasors: np.ndarray, ratios: Vector) -> None:
        """The mean of `ratios` over the bins that are in phase. The others cancel in both sums."""
        keep = _MEMORY**share
        self._sums = keep * self._sums + share * np.add.reduceat([phasors, phasors * ratios], _EDGES, axis=1)
        self._frames = keep * self._frames + share
        weights = np.abs(self._sums[0])
        weighted = (self._sums[1] * self._sums[0].conj()).real / (weights + _TINY)
        overall = weighted.sum() / weights.sum()
        bands = (weighted + _PRIOR_BINS * overall) / (weights + _PRIOR_BINS)
        self.gains[:] = np.exp(np.interp(np.arange(USED), self._centres, bands))
