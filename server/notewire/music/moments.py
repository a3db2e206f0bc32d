"""Turns note events into the moments at which the music changes.

An engine sends the notes of a chord over several frames, and they are gathered here into one moment.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from notewire.core.notes import NoteEvent

TOGETHER = 0.05  # seconds after a note within which another counts as struck with it
WAIT = 0.02  # seconds for which the rest of a chord is awaited, once its first note has come
SETTLE = 0.2  # seconds after a note-off, with nothing struck, at which what is left makes a moment of its own
_ROUNDING = 0.001  # seconds, so that the rounding of times never costs a step


class Moment(NamedTuple):
    """`struck` is empty if notes only ended. `held` is every pitch that sounds, those just struck too."""

    time: float
    struck: list[NoteEvent]
    held: list[int]


class Gatherer:
    """Drum hits are not `lasting`: they are never held."""

    def __init__(self, *, lasting: bool) -> None:
        self.held: set[tuple[int, int]] = set()  # source and pitch
        self.busy = False  # whether `take` needs calling
        self._lasting = lasting
        self._waiting: list[NoteEvent] = []
        self._released = False
        self._struck_due = self._settled_due = math.inf

    def hear(self, events: Iterable[NoteEvent], source: int) -> None:
        for event in events:
            if event.velocity:
                self._waiting.append(event)
                self.busy = True
                if self._lasting:
                    self.held.add((source, event.pitch))
            elif self._lasting:
                self.held.discard((source, event.pitch))
                self._released = self.busy = True

    def take(self, now: float) -> Moment | None:
        """The moment that is complete by now, if there is one."""
        if self._waiting:
            self._struck_due = min(self._struck_due, now + WAIT - _ROUNDING)
            if now < self._struck_due:
                return None
            time = min(note.time for note in self._waiting)
            struck = [note for note in self._waiting if note.time <= time + TOGETHER]
            self._waiting = [note for note in self._waiting if note.time > time + TOGETHER]
        else:
            if self._released:
                self._released, self._settled_due = False, now + SETTLE - _ROUNDING
            if now < self._settled_due:
                return None
            time, struck = now, []
        self._released, self.busy = False, bool(self._waiting)
        self._struck_due = self._settled_due = math.inf
        return Moment(time, struck, [pitch for _, pitch in self.held]) if struck or self.held else None
