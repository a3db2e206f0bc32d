"""The pitches that a singer has lately used, as a prior for the next note's.

A note is sent while the voice is still on its way. But singers come back to the same few pitches, in tune with
themselves if not with A440, so those say which of two keys it is heading for.
"""

import numpy as np

_BINS = 20  # in a semitone
_OCTAVE = 12 * _BINS
_SPREAD = 0.2  # semitones by which a singer misses a pitch that they have sung before
_MEMORY = 0.93  # share of its weight that a note keeps with each later one
_IN_TUNE = 0.05  # weight of the pitches a whole number of semitones from a note, against its own
_ANY_PITCH = 0.05  # weight of a pitch that is near none of them
_REACH = 2  # keys on each side of the estimate that are weighed
_PLACES = (np.arange(_OCTAVE) + 0.5) / _BINS - 0.5  # the pitch class of each bin, so that a key has whole bins


def _bump(distances: np.ndarray, period: int) -> np.ndarray:
    return np.exp(-0.5 * (((distances + period / 2) % period - period / 2) / _SPREAD) ** 2)


class Scale:
    def __init__(self) -> None:
        self._weights = np.zeros(_OCTAVE)

    def add(self, pitch: float) -> None:
        """Of a note that has ended."""
        self._weights = _MEMORY * self._weights + _bump(_PLACES - pitch, 12) + _IN_TUNE * _bump(_PLACES - pitch, 1)

    def likeliest_key(self, estimate: float, error: float) -> tuple[int, float]:
        """The key and its probability. The estimate's error has a Laplace distribution, with the mean size `error`."""
        lowest = round(estimate) - _REACH
        bins = np.arange(lowest * _BINS, (lowest + 2 * _REACH + 1) * _BINS)
        likelihoods = np.exp(-np.abs(bins / _BINS + _PLACES[0] - estimate) / error)
        keys = (likelihoods * (self._weights[bins % _OCTAVE] + _ANY_PITCH)).reshape(-1, _BINS).sum(axis=1)
        return lowest + int(keys.argmax()), float(keys.max() / keys.sum())
