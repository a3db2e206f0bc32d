"""Marks where a phrase begins and ends, by the gaps in the playing."""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from notewire.core.notes import NoteEvent
from notewire.music.moments import TOGETHER

_GAPS = 12  # between onsets: the last so many set the player's pace
_PACE_QUANTILE = 0.75  # of those gaps, so that quarters among eighths are no rests
_FIRST_PACE = 0.4  # seconds from onset to onset, until there are any
_REST = 0.3  # seconds of silence that may end a phrase
_LONG_GAP = 1.8  # times the pace: in less, a silence is only staccato
_SHORT_GAP = 0.9  # seconds from onset to onset
_LONGEST_WAIT = 1.5  # seconds of silence that end a phrase at any pace
_RINGING = 3.0  # seconds without an onset, after which what is left of struck notes is their ringing


class Phrase(NamedTuple):
    """At a start, it describes the first notes. At an end, `seconds` runs to where the sound stopped."""

    starts: int
    seconds: float
    notes: int
    pitch: float
    velocity: float


class PhraseFinder:
    def __init__(self) -> None:
        self._gaps: deque[float] = deque(maxlen=_GAPS)
        self._onset = -math.inf  # the last
        self._clear()

    def _clear(self) -> None:
        self._began, self._ended, self._told = math.inf, -math.inf, False
        self._notes = self._pitches = self._velocities = 0

    def hear(self, events: Iterable[NoteEvent]) -> None:
        for time, pitch, velocity, _ in events:
            if velocity:
                gap = time - self._onset
                # A short gap counts even if it ended a phrase. Else, once the playing slows, every note would be one.
                if gap > TOGETHER and (self._notes or gap < _SHORT_GAP):
                    self._gaps.append(gap)
                if not self._notes or gap > TOGETHER:
                    self._onset = time
                self._began, self._notes = min(self._began, time), self._notes + 1
                self._pitches, self._velocities = self._pitches + pitch, self._velocities + velocity
            self._ended = max(self._ended, time)

    def advance(self, now: float, *, sounding: bool, sustained: bool) -> Phrase | None:
        """`sounding` is whether a note is held, and `sustained` whether one of those is bowed, blown or sung."""
        if not self._notes:
            return None
        if not self._told:
            self._told = True
            return self._phrase(1, 0.0)
        if sustained or now - self._onset < _REST:
            return None
        gaps = sorted(self._gaps) or [_FIRST_PACE]
        pace = gaps[math.ceil(_PACE_QUANTILE * (len(gaps) - 1))]
        if sounding:
            over, self._ended = now - self._onset > max(_RINGING, _LONG_GAP * pace), now
        else:
            rest = now - self._ended
            over = rest > _LONGEST_WAIT or (rest > _REST and now - self._onset > _LONG_GAP * pace)
        if not over:
            return None
        phrase = self._phrase(0, self._ended - self._began)
        self._clear()
        return phrase

    def _phrase(self, starts: int, seconds: float) -> Phrase:
        return Phrase(starts, seconds, self._notes, self._pitches / self._notes, self._velocities / self._notes)
