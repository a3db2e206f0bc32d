"""Random chord progressions, and the key, pulse and dynamics that the generators of playing follow."""

from random import Random

import numpy as np
from numpy.random import Generator

from lab.synth.signals import log_uniform
from notewire.music.labels import QUALITIES, Chord, Key

SCALES = {"maj": (0, 2, 4, 5, 7, 9, 11), "min": (0, 2, 3, 5, 7, 8, 10)}

# Semitones above the tonic, the triad, the seventh chord, and how common it is.
_DEGREES = {
    "maj": [
        (0, "maj", "maj7", 6), (2, "min", "min7", 2), (4, "min", "min7", 0.8), (5, "maj", "maj7", 4),
        (7, "maj", "7", 5), (9, "min", "min7", 2), (11, "dim", "hdim7", 0.3), (2, "maj", "7", 0.3),
    ],
    "min": [
        (0, "min", "min7", 6), (2, "dim", "hdim7", 0.8), (3, "maj", "maj7", 1), (5, "min", "min7", 3),
        (7, "maj", "7", 3.5), (7, "min", "min7", 0.6), (8, "maj", "maj7", 2), (10, "maj", "7", 1),
        (11, "dim", "dim7", 0.5),
    ],
}  # fmt: skip
_BLUES = (0, 0, 0, 0, 5, 5, 0, 0, 7, 5, 0, 7)
_ROOTED = ("aug", "dim7", "sus2", "sus4")  # an inversion of one of these is another chord of the list
_FREE = 0.3  # the share of progressions that have no key
_BLUES_SHARE = 0.06
_UNNAMED = ((0, 5, 10), (0, 2, 4, 10), (0, 1, 6), (0, 7))  # chords outside QUALITIES, in semitones above the root


def progression(rng: Random, count: int) -> tuple[Key | None, list[Chord]]:
    key = Key(rng.randrange(12), rng.choice(["maj", "maj", "min"]))
    kind, sevenths, inversions = rng.random(), rng.choice([0, 0, 0.3, 0.9]), rng.choice([0, 0.15, 0.5])
    if kind < _FREE:
        qualities = [*QUALITIES, "maj", "min"]
        chords = [(rng.randrange(12), rng.choice(qualities))]
        while len(chords) < count:  # often on the same root, so that one note makes the difference
            chords.append((chords[-1][0] if rng.random() < 0.35 else rng.randrange(12), rng.choice(qualities)))
        return None, [_inverted(rng, root, quality, inversions) for root, quality in chords]
    if kind < _FREE + _BLUES_SHARE:
        key = Key(key.tonic, "maj")
        chords = [((key.tonic + step) % 12, "7" if sevenths else "maj") for step in _BLUES]
    else:
        chords = _phrase(rng, key, rng.choice([4, 4, 8, 16]), sevenths)
    loop = [_inverted(rng, root, quality, inversions) for root, quality in chords]
    return key, [loop[index % len(loop)] for index in range(count)]


def _phrase(rng: Random, key: Key, length: int, sevenths: float) -> list[tuple[int, str]]:
    degrees = _DEGREES[key.mode]
    chords = []
    for index in range(length):
        step, triad, seventh, _ = rng.choices(degrees, [degree[-1] for degree in degrees])[0]
        if index == 0 or (index % 4 == 0 and rng.random() < 0.5):
            step, triad, seventh, _ = degrees[0]
        elif index == length - 1 and rng.random() < 0.5:
            step, triad, seventh = 7, "maj", "7"
        quality = seventh if rng.random() < sevenths + 0.2 * (step == 7) else triad
        if triad == "maj" and rng.random() < 0.06:
            quality = rng.choice(["sus4", "sus4", "sus2", "aug"])
        chords.append(((key.tonic + step) % 12, quality))
    return chords


def _inverted(rng: Random, root: int, quality: str, chance: float) -> Chord:
    step = rng.choice(QUALITIES[quality][1:]) if quality not in _ROOTED and rng.random() < chance else 0
    return Chord(root, quality, (root + step) % 12)


class Harmony:
    """A `progression` in time. `scale` has every MIDI pitch of its key, and `changes` the second of each chord."""

    def __init__(self, rng: Generator, seconds: float) -> None:
        self.beat = log_uniform(rng, 0.3, 1.0)
        span, unnamed = self.beat * rng.choice([1, 2, 2, 3, 4]), rng.choice([0, 0.1, 0.3])
        self.changes = [0.0]
        while self.changes[-1] < seconds:
            self.changes.append(self.changes[-1] + span * rng.choice([1, 1, 2]))
        key, chords = progression(Random(int(rng.integers(2**32))), len(self.changes) - 1)
        key = key or Key(chords[0].root, "maj")
        self.scale = pitches_of(np.add(SCALES[key.mode], key.tonic))
        self._chords = []
        for chord in chords:
            steps = _UNNAMED[rng.integers(len(_UNNAMED))] if rng.random() < unnamed else QUALITIES[chord.quality]
            self._chords.append((chord.root, pitches_of(np.add(steps, chord.root))))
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


def pitches_of(classes: np.ndarray) -> np.ndarray:
    """The given pitches in every octave."""
    return np.flatnonzero(np.isin(np.arange(128) % 12, classes % 12))


def step(pitches: np.ndarray, start: float, steps: int) -> int:
    """The member of `pitches` that lies `steps` places from the one nearest to `start`."""
    return int(pitches[np.clip(np.abs(pitches - start).argmin() + steps, 0, len(pitches) - 1)])
