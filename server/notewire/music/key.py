"""Names the key, from a fading tally of the notes and chords that were played."""

import math
from collections.abc import Mapping

import numpy as np

from notewire.core.arrays import Matrix, Vector
from notewire.dsp.kernels import f32, hop_kernel
from notewire.dsp.layers import softmax
from notewire.music.chords import TRIADS
from notewire.music.labels import MODES, QUALITIES, Key
from notewire.music.voicing import HELD, LOWEST, STRUCK, STRUCK_HIGH, STRUCK_LOW

MEMORY = 30.0  # seconds of playing in which the tally fades to 1/e
FIRST_AFTER = 4.0  # seconds of playing before a key is named
LOOK_EVERY = 1.0  # seconds of playing
HYSTERESIS = 3.0  # how many times likelier another key must be, to replace the one in force
CONFIDENCE_STEP = 0.2  # a change of confidence that is worth a message

_OPENING = 3.0  # seconds for which the first chords are tallied apart as well, since pieces tend to begin at home
_OPENING_WEIGHT = 4
_LONGEST = 2.0  # seconds for which one moment can count
_PRIOR_SECONDS = 3.0  # seconds of nothing that are added to the tally, so that a short one says less
_PER_NOTE = 0.25  # seconds that a struck note counts for

# The rows of the tally: planes counted by the note, planes counted by the second, triads, and the opening.
_COUNTED, _TIMED = np.array([STRUCK, STRUCK_LOW, STRUCK_HIGH]), np.array([HELD, LOWEST])
_TRIADS = np.array([TRIADS.index(QUALITIES[mode]) for mode in MODES])
_FIRST_TIMED = len(_COUNTED)
_FIRST_TRIAD = _FIRST_TIMED + len(_TIMED)
ROWS = _FIRST_TRIAD + len(_TRIADS) + 1
_FROM_EACH_TONIC = np.array([np.roll(np.arange(ROWS * 12).reshape(ROWS, 12), -tonic, 1).ravel() for tonic in range(12)])


@hop_kernel
def _add(
    voicing: Vector, triads: Matrix, seconds: float, fade: float, opening: bool, sums: Matrix, sounding: Matrix
) -> None:
    for note in range(12):
        for row in range(ROWS):
            sums[row, note] = fade * sums[row, note] + seconds * sounding[row, note]
        for row in range(_FIRST_TIMED):
            sums[row, note] += _PER_NOTE * voicing[12 * _COUNTED[row] + note]
        for row in range(len(_TIMED)):
            sounding[_FIRST_TIMED + row, note] = voicing[12 * _TIMED[row] + note]
        as_root = f32(0)
        for row in range(len(_TRIADS)):
            sounding[_FIRST_TRIAD + row, note] = triads[note, _TRIADS[row]]
            as_root += triads[note, _TRIADS[row]]
        sounding[ROWS - 1, note] = _OPENING_WEIGHT * as_root * opening


class Tally:
    def __init__(self) -> None:
        self.played = 0.0  # seconds
        self._time = math.inf
        self._seconds = 0.0  # those that have not faded
        self._sums = np.zeros((ROWS, 12), np.float32)
        self._sounding = np.zeros((ROWS, 12), np.float32)  # what each second adds, until the next moment

    def add(self, time: float, voicing: Vector, triads: Matrix) -> None:
        """Takes in a moment, with `ChordFollower.triads`."""
        seconds, self._time = float(min(max(time - self._time, 0.0), _LONGEST)), time
        fade = math.exp(-seconds / MEMORY)
        self.played += seconds
        self._seconds = self._seconds * fade + seconds
        _add(voicing, triads, seconds, fade, self.played < _OPENING, self._sums, self._sounding)

    def from_each_tonic(self) -> Matrix:
        """(tonics, ROWS × 12). The square root lets a note that is rare differ from one that never comes."""
        return np.sqrt(self._sums / (self._seconds + _PRIOR_SECONDS) + 0.01).take(_FROM_EACH_TONIC)


class KeyFollower:
    """A linear model scores each key. `confidence` moves only with the key, or by more than CONFIDENCE_STEP."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.key: Key | None = None
        self.confidence = 0.0
        self._weight, self._bias = weights["key.weight"], weights["key.bias"]
        self.start_afresh()

    def start_afresh(self) -> None:
        """Forgets what was played. The key stands until there is enough to name another."""
        self._tally = Tally()
        self._next_look = FIRST_AFTER

    def hear(self, time: float, voicing: Vector, triads: Matrix) -> None:
        self._tally.add(time, voicing, triads)
        if self._tally.played < self._next_look:
            return
        self._next_look = self._tally.played + LOOK_EVERY
        scores = self._tally.from_each_tonic().dot(self._weight) + self._bias
        probabilities = softmax(scores.ravel()).reshape(scores.shape)
        tonic, mode = divmod(int(probabilities.argmax()), len(MODES))
        kept = probabilities.item(self.key.tonic, MODES.index(self.key.mode)) if self.key else 0.0
        if probabilities.item(tonic, mode) > HYSTERESIS * kept:
            self.key, self.confidence = Key(tonic, MODES[mode]), probabilities.item(tonic, mode)
        elif abs(kept - self.confidence) > CONFIDENCE_STEP:
            self.confidence = kept
