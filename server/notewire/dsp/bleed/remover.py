"""Takes the loudspeakers out of each microphone, with a partitioned frequency-domain Kalman filter."""

import math

import numpy as np

from notewire.core.arrays import Matrix

_PARTITIONS, _BINS = 48, 161  # of 10 ms, and of 50 Hz


class BleedRemover:
    def __init__(self, rate: float, *, microphones: int, speakers: int) -> None:
        self._hop = math.ceil(rate / 100)
        shape = (speakers, _PARTITIONS, min(_BINS, self._hop))
        self._feeds = np.zeros((speakers, (_PARTITIONS + 1) * self._hop), np.float32)
        self._filters = np.zeros((microphones, *shape), np.complex64)
        self._doubts = np.full((microphones, *shape), 0.01, np.float32)
        self._energies = np.zeros((2, microphones))

    def set_neighbours(self, microphone: int, on: bool) -> None:
        """Whether the other microphones are taken out of this one."""

    def process(self, block: Matrix) -> Matrix:
        """From the microphones and then the feeds, a row each, to the cleaned microphones."""
        count, hop, bins = block.shape[1], self._hop, self._filters.shape[-1]
        heard, feeds = np.split(block, [len(self._filters)])
        self._feeds = np.concatenate([self._feeds[:, count:], np.nan_to_num(feeds)], axis=1)
        if not self._feeds.any():
            return heard
        windows = np.lib.stride_tricks.sliding_window_view(self._feeds, 2 * hop, axis=1)[:, ::hop]
        spectra = np.fft.rfft(windows)[..., :bins]
        cleaned = heard - np.fft.irfft((self._filters * spectra).sum(axis=(1, 2)), 2 * hop)[:, -count:]
        error = np.fft.rfft(np.pad(np.nan_to_num(cleaned), ((0, 0), (2 * hop - count, 0))))[:, None, None, :bins]
        expected = self._doubts * np.abs(spectra) ** 2
        total = expected.sum(axis=(1, 2), keepdims=True) + 8 * np.abs(error) ** 2 + 1e-9
        self._filters += self._doubts * spectra.conj() * error / total
        self._doubts *= 1 - 0.5 * expected / total
        self._energies = 0.995 * self._energies + [(heard**2).sum(axis=1), (cleaned**2).sum(axis=1)]
        return cleaned

    def interrupt(self) -> None:
        """The next block does not follow on from the last."""
        self._feeds.fill(0)

    def forget(self, microphone: int) -> None:
        self._filters[microphone], self._doubts[microphone] = 0, 0.01

    def removed(self, microphone: int) -> float:
        """Decibels, lately."""
        before, after = self._energies[:, microphone] + 1e-12
        return max(0.0, 10 * math.log10(before / after))


def warm_up() -> None:
    BleedRemover(16000, microphones=1, speakers=1).process(np.ones((2, 160), np.float32))
