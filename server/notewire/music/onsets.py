"""Gathers the notes that are struck together, which an engine sends over several frames."""

from typing import NamedTuple

from notewire.core.notes import NoteEvent

TOGETHER = 0.05  # seconds after a note within which another counts as struck with it
WAIT = 0.02  # seconds for which the rest of a chord is awaited, once its first note has come


class Onset(NamedTuple):
    """Notes struck together. `time` is when the first was."""

    time: float
    notes: list[NoteEvent]


class Gatherer:
    def __init__(self) -> None:
        self.waiting: list[NoteEvent] = []
        self._due: float | None = None

    def take(self, now: float) -> Onset | None:
        """The next onset, once its notes have had time to come. Call it on every step while any are `waiting`."""
        if self._due is None:
            self._due = now + WAIT - 0.001  # so that rounding never costs a step
        if now < self._due:
            return None
        first = min(note.time for note in self.waiting)
        notes = [note for note in self.waiting if note.time <= first + TOGETHER]
        self.waiting = [note for note in self.waiting if note.time > first + TOGETHER]
        self._due = None
        return Onset(first, notes)
