"""The notes that an engine holds, and the events that start and end them."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from notewire.core.arrays import Samples
from notewire.core.notes import Bend, Expression, Note, NoteEvent
from notewire.core.params import GATE, Params
from notewire.dsp.spectrum.framer import Framer

_SHORTEST = 0.001  # seconds from a note-on to its note-off


def passes_gate(samples: Samples, gate: float) -> bool:
    """Whether the peak, as the input meter shows it but for a DC offset, reaches `gate` dBFS."""
    return gate == GATE.low or bool(len(samples) and np.abs(samples - samples.mean()).max() >= 10 ** (gate / 20))


class HeldNotes:
    """Pairs every note-on with one note-off.

    A muted note is one that the listeners are not to know of. It is held like any other, so it cannot start again.
    """

    def __init__(self, framer: Framer, params: Params) -> None:
        self.params, self.framer = params, framer
        self.held: dict[int, NoteEvent] = {}  # each note-on by its pitch, the muted ones too
        self.muted: set[int] = set()
        self.muted_before = -math.inf  # a note with an earlier onset starts muted
        self.on_end: Callable[[int], object] = lambda pitch: None  # lets a decoder drop what it keeps of a note
        self.stands_out: Callable[[int], bool] = lambda pitch: True  # of the residual echo
        self._events: list[NoteEvent] = []

    @property
    def unmuted(self) -> list[int]:
        return sorted(self.held.keys() - self.muted)

    def in_range(self, pitch: int) -> bool:
        return bool(self.params["low"] <= pitch <= self.params["high"])

    def gate_is_open(self, since: float | None = None) -> bool:
        """Whether the input has been over the gate since that time, or else anywhere in the frame."""
        framer, gate = self.framer, self.params["gate"]
        if gate == GATE.low:
            return True
        count = len(framer.frame) if since is None else max(round((framer.time - since) * framer.analysis_rate), 1)
        return passes_gate(framer.frame[-count:] / framer.gain, gate)

    def may_start(self, pitch: int, time: float) -> bool:
        return self.in_range(pitch) and self.gate_is_open(time) and self.stands_out(pitch)

    def start(self, pitch: int, time: float, velocity: int) -> None:
        """Ends first the note that is held at that pitch. The caller has asked `may_start`."""
        self.end(pitch, time)
        self.held[pitch] = NoteEvent(max(time, 0.0), pitch, velocity)
        if time < self.muted_before:
            self.muted.add(pitch)
        else:
            self._events.append(self.held[pitch])

    def mute(self, pitch: int, time: float) -> None:
        """Sends a held note's note-off, and goes on holding it."""
        if pitch not in self.muted:
            self.muted.add(pitch)
            self._events.append(NoteEvent(max(time, self.held[pitch].time + _SHORTEST), pitch, 0))

    def end(self, pitch: int, time: float) -> None:
        if pitch in self.held:
            self.mute(pitch, time)
            self.muted.remove(pitch)
            del self.held[pitch]
            self.on_end(pitch)

    def end_all(self) -> None:
        for pitch in sorted(self.held):
            self.end(pitch, self.framer.time)

    def take_events(self) -> list[NoteEvent]:
        events, self._events = self._events, []
        return events


class NoteCollector:
    """Pairs an engine's events into whole notes, in the order that they were sent."""

    def __init__(self) -> None:
        self.notes: list[Note] = []
        self._open: dict[int, Note] = {}

    def add(self, time: float, events: Iterable[NoteEvent], bends: Iterable[Bend] = ()) -> None:
        for event in events:
            if event.velocity:
                self._open[event.pitch] = Note(event.time, time, event.pitch, event.velocity, time)
                self.notes.append(self._open[event.pitch])
            else:
                self._open.pop(event.pitch).offset = event.time
        for bend in bends:
            self._open[bend.pitch].curve.append((time, bend.semitones, bend.loudness))

    def express(self, time: float, notes: Iterable[Expression]) -> None:
        for note in notes:
            self._open[note.pitch].expression.append((time, note.loudness, note.brightness))
