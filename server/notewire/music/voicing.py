"""What the networks are told about a moment's pitches."""

import math

import numpy as np

from notewire.core.arrays import Vector
from notewire.music.moments import Moment

# Each plane has a value for each of the 12 pitch classes.
STRUCK, STRUCK_LOW, STRUCK_HIGH, STRUCK_LOUD, HELD, HELD_LOW, LOWEST, RECENT, OVERALL = range(9)
PLANES = 9
SHAPE = 13  # values that are the same in every key, which follow the planes

_RECENT, _OVERALL = 1.0, 20.0  # seconds in which these planes fade to 1/e
_LOW_SPAN, _HIGH_SPAN = 17, 10  # semitones from the edge of the range in use, within which a note is low or high
_NARROWING = 2.0  # semitones a second by which each edge of that range moves inward
_LOUDNESS_MEMORY = 0.9  # for each moment
_LONGEST_GAP = 4.0  # seconds

# For each root, the order in which it reads a voicing, so that the root always comes first in a plane.
FROM_EACH_ROOT = np.array(
    [
        [plane * 12 + (root + step) % 12 for plane in range(PLANES) for step in range(12)]
        + [PLANES * 12 + index for index in range(SHAPE)]
        for root in range(12)
    ]
)


class Voicing:
    """Pitch and loudness are given against what came before, so that they mean the same on any instrument."""

    def __init__(self) -> None:
        self._time = -math.inf
        self._floor, self._ceiling = 127.0, 0.0  # of the range in use
        self._loudness = 0.0
        self._held = 0
        self._bass = -1
        self._recent, self._overall = np.zeros((2, 12), np.float32)

    def describe(self, moment: Moment) -> Vector:
        """PLANES × 12 values, and then SHAPE more."""
        gap = min(max(moment.time - self._time, 0.0), _LONGEST_GAP)
        self._time = moment.time
        pitches = [note.pitch for note in moment.struck]
        lowest = min(pitches + moment.held)
        self._floor = min(self._floor + _NARROWING * gap, lowest)
        self._ceiling = max(self._ceiling - _NARROWING * gap, *pitches, lowest)

        values = [0.0] * (RECENT * 12)
        for pitch in moment.held:
            values[HELD * 12 + pitch % 12] = 0.5 * values[HELD * 12 + pitch % 12] + 1
            values[HELD_LOW * 12 + pitch % 12] += max(1 - (pitch - self._floor) / _LOW_SPAN, 0)
        values[LOWEST * 12 + lowest % 12] = 1
        attack = self._strike(moment, values, lowest) if pitches else [0.0] * 7

        voicing = np.empty(PLANES * 12 + SHAPE, np.float32)
        voicing[: RECENT * 12] = values
        struck = voicing[:12]
        self._recent *= math.exp(-gap / _RECENT)
        self._overall *= math.exp(-gap / _OVERALL)
        self._overall += struck
        familiar = sum(min(self._recent.item(pitch % 12), 1) for pitch in pitches)
        voicing[RECENT * 12 : OVERALL * 12] = np.sqrt(self._recent)
        voicing[OVERALL * 12 : PLANES * 12] = self._overall * (6 / (self._overall.sum() + 6))
        self._recent += struck
        voicing[PLANES * 12 :] = (
            *attack,
            math.log(gap + 0.03) + 1,
            math.sqrt(len(pitches) - familiar),
            (lowest - 48) / 12,
            math.sqrt(len(moment.held)) - 2,
            math.sqrt(max(self._held + len(pitches) - len(moment.held), 0)),  # notes that have ended
            lowest % 12 != self._bass,
        )
        self._held, self._bass = len(moment.held), lowest % 12
        return voicing

    def _strike(self, moment: Moment, values: list[float], lowest: int) -> list[float]:
        """Fills in the planes of the struck notes, and returns their part of the shape."""
        loudest = max(note.velocity for note in moment.struck)
        self._loudness = _LOUDNESS_MEMORY * (self._loudness or loudest) + (1 - _LOUDNESS_MEMORY) * loudest
        for _, pitch, velocity, _ in moment.struck:
            values[STRUCK * 12 + pitch % 12] = 0.5 * values[STRUCK * 12 + pitch % 12] + 1
            values[STRUCK_LOW * 12 + pitch % 12] += max(1 - (pitch - self._floor) / _LOW_SPAN, 0)
            values[STRUCK_HIGH * 12 + pitch % 12] += max(1 - (self._ceiling - pitch) / _HIGH_SPAN, 0)
            values[STRUCK_LOUD * 12 + pitch % 12] += min(velocity / self._loudness, 2)
        bottom = min(moment.struck, key=lambda note: note.pitch)
        top = max(note.pitch for note in moment.struck)
        return [
            math.sqrt(len(moment.struck)),
            max(1 - (bottom.pitch - self._floor) / _LOW_SPAN, 0) * 2,
            max(1 - (self._ceiling - top) / _HIGH_SPAN, 0),
            (top - bottom.pitch) / 24,
            bottom.pitch == lowest,
            2 * math.log(loudest / self._loudness),
            2 * math.log(bottom.velocity / self._loudness),
        ]
