"""A random key, pulse, chord sequence and dynamic curve, for the generators of playing to follow."""

import numpy as np
from numpy.random import Generator

_SCALES = ([0, 2, 4, 5, 7, 9, 11], [0, 2, 4, 5, 7, 9, 11], [0, 2, 3, 5, 7, 8, 11], [0, 2, 3, 5, 7, 8, 10])
_COLOURS = ([0, 4, 7, 10], [0, 3, 6, 9], [0, 4, 8], [0, 3, 7], [0, 4, 7], [0, 5, 10], [0, 4, 10, 2], [0, 1, 6], [0, 7])


class Harmony:
    def __init__(self, rng: Generator, seconds: float) -> None:
        self.beat = float(np.exp(rng.uniform(np.log(0.3), np.log(1.0))))
        scale = (np.array(_SCALES[rng.integers(len(_SCALES))]) + rng.integers(12)) % 12
        self.scale = _everywhere(scale)
        self.changes = [0.0]
        self._chords = []
        span, adventure = rng.choice([1, 2, 2, 3, 4]), rng.choice([0.05, 0.2, 0.7])
        while self.changes[-1] < seconds:
            if rng.random() < adventure:
                classes = np.array(_COLOURS[rng.integers(len(_COLOURS))]) + rng.integers(12)
            else:
                degree = rng.choice([0, 0, 0, 4, 4, 3, 1, 5, 2, 6])
                classes = scale[(degree + 2 * np.arange(rng.choice([3, 3, 4]))) % 7]
            self._chords.append((classes[0] % 12, _everywhere(classes % 12)))
            self.changes.append(self.changes[-1] + self.beat * span * rng.choice([1, 1, 2]))
        self._knots = np.linspace(0, seconds, 7)
        self._dynamics = rng.triangular(32, 55, 105) + rng.normal(0, rng.uniform(2, 15), 7)

    def _index(self, time: float) -> int:
        return min(int(np.searchsorted(self.changes, time + 0.02)) - 1, len(self._chords) - 1)

    def chord(self, time: float) -> np.ndarray:
        """Every MIDI pitch of the chord in force."""
        return self._chords[self._index(time)][1]

    def root_near(self, time: float, pitch: float) -> int:
        return int(pitch + (self._chords[self._index(time)][0] - int(pitch) + 6) % 12 - 6)

    def next_change(self, time: float) -> float:
        return self.changes[self._index(time) + 1]

    def velocity(self, time: float) -> float:
        return float(np.interp(time, self._knots, self._dynamics))


def _everywhere(classes: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.isin(np.arange(128) % 12, classes))


def step(pitches: np.ndarray, start: float, steps: int) -> int:
    """The member of `pitches` that lies `steps` places from the one nearest to `start`."""
    return int(pitches[np.clip(np.abs(pitches - start).argmin() + steps, 0, len(pitches) - 1)])
