"""Held notes that bend: each has a voice in a `Follower`, and keeps the pitch of its note-on however far it moves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from notewire.core.arrays import Indices, Samples
from notewire.core.clock import HOP
from notewire.core.notes import Bend, velocity_of
from notewire.dsp.pitch.follower import Follower, Voice
from notewire.engines.held import HeldNotes
from notewire.engines.pitch_steps import StepFinder

CAPACITY = 8  # notes at once


@dataclass
class BendingNote:
    voice: Voice
    steps: StepFinder
    row: int  # of the key that it is at, which a decoder may move


class BendingNotes:
    """`held` has each note by the pitch of its note-on. `keys` are consecutive semitones."""

    def __init__(self, notes: HeldNotes, rate: float, length: int, keys: Indices) -> None:
        self.follower = Follower(rate, length, capacity=CAPACITY)
        self.held: dict[int, BendingNote] = {}
        self._notes, self._lowest, self._rows = notes, int(keys[0]), len(keys)
        notes.on_end = lambda pitch: self.follower.remove(self.held.pop(pitch).voice)

    def row_of(self, pitch: float) -> int:
        return min(max(round(pitch) - self._lowest, 0), self._rows - 1)

    def start(self, pitch: int, near: float, time: float, strength: float | None, *, from_guard: bool = False) -> None:
        """Starts the note `pitch`, and follows it from `near`. The quietest note makes way if there are too many.

        Without a `strength`, its velocity comes from how loud it is now.
        """
        if not self._notes.may_start(pitch, time):
            return
        self._notes.end(pitch, time)
        if len(self.held) == self.follower.capacity:
            self._notes.end(min(self.held, key=lambda held: self.held[held].voice.loudness), time)
        voice = self.follower.add(near, from_guard=from_guard)
        self._notes.start(pitch, time, velocity_of(strength or voice.loudness))
        self.held[pitch] = BendingNote(voice, StepFinder(), self.row_of(near))

    def split_at_steps(self, now: float) -> None:
        """Makes a new note of each voice that has stepped to another pitch."""
        for pitch, note in list(self.held.items()):
            note.steps.add(note.voice.pitch)
            if (age := note.steps.step_age()) is not None and (key := round(note.steps.centre)) != pitch:
                time = now - self.follower.lag - age * HOP
                self._notes.end(pitch, time)
                if key not in self.held:
                    self.start(key, note.voice.pitch, time, None)

    def bends(self, frame: Samples, retuning: float) -> tuple[Bend, ...]:
        """`retuning` makes them count from the parameter `tuning`, so that a synthesiser tuned to it stays in tune."""
        if not self.held:
            return ()
        now = self.follower.pitches_now(frame)
        return tuple(
            [Bend(pitch, now[note.voice] + retuning - pitch, note.voice.loudness) for pitch, note in self.held.items()]
        )

    def exact_pitches(self, pitches: Sequence[int]) -> list[float | None]:
        return [self.held[pitch].steps.level for pitch in pitches]

    def warm_up(self) -> None:
        self.follower.find(0, 127)
        self.follower.add(69, from_guard=False)
        self.follower.pitches_now(np.zeros(self.follower.length, np.float32))
