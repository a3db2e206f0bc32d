"""Notes, the events that make them, and pitch arithmetic. Times are seconds from the start of the input."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, TypeVar

if TYPE_CHECKING:
    import numpy as np

    from notewire.core.arrays import Samples, Vector

    Pitches = TypeVar("Pitches", float, np.ndarray)

FORTISSIMO = 0.1  # RMS of one very loud note (−20 dBFS): activation 1.0, velocity 127
_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")


class NoteEvent(NamedTuple):
    """A note-on, or with velocity 0 a note-off. `time` is when it happened in the audio, not when it was noticed.

    An engine leaves `channel` alone, here and in a `Bend`: its player chooses that.
    """

    time: float
    pitch: int
    velocity: int
    channel: int = 1


class Bend(NamedTuple):
    """Where a held note's pitch is now, relative to its note-on. `loudness` is on the scale of the activations."""

    pitch: int
    semitones: float
    loudness: float
    channel: int = 1


class Expression(NamedTuple):
    """A held note's own share of the sound: its level as an activation, and its centroid in semitones above it."""

    pitch: int
    loudness: float
    brightness: float


class F0(NamedTuple):
    """The fundamental of a lone voice, as a MIDI number with a fraction. `clarity` is 1 for an exactly periodic one."""

    pitch: float
    clarity: float


class Frame(NamedTuple):
    """What an engine knows after one hop. `time` is how much input it had read. Events are in sending order."""

    time: float
    activations: Vector
    events: list[NoteEvent]
    bends: tuple[Bend, ...] = ()
    f0: F0 | None = None
    expression: tuple[Expression, ...] = ()  # this and `chroma` only from an engine that is `expressive`
    chroma: Vector | None = None


@dataclass
class Note:
    """A whole note. `emitted` is how much input had been read when its note-on was sent."""

    onset: float
    offset: float
    pitch: int
    velocity: int
    emitted: float
    curve: list[tuple[float, float, float]] = field(default_factory=list, repr=False)  # time, semitones, loudness
    expression: list[tuple[float, float, float]] = field(default_factory=list, repr=False)  # time, loudness, brightness


@dataclass(frozen=True)
class NoteSample:
    """A recording of one isolated note, cut so that its attack is at sample 0.

    `layer` ranks the recordings of one pitch from softest (0) to loudest.
    """

    pitch: int
    audio: Samples
    rate: int
    layer: int = 0
    name: str = ""


def note_name(pitch: int) -> str:
    """Scientific pitch notation: 60 is C4."""
    return f"{_NAMES[pitch % 12]}{pitch // 12 - 1}"


def pitch_named(name: str) -> int | None:
    """The pitch of a name such as C4, f#3 or Bb2, or None if it is no such name."""
    if (found := re.fullmatch(r"([a-g])([#♯b♭]?)(-1|\d)", name.strip().lower())) is None:
        return None
    letter, accidental, octave = found.groups()
    step = 0 if not accidental else 1 if accidental in "#♯" else -1
    return _NAMES.index(letter.upper()) + step + 12 * (int(octave) + 1)


def frequency(pitch: Pitches, tuning: float = 440.0) -> Pitches:
    return tuning * 2.0 ** ((pitch - 69) / 12)


def velocity_of(activation: float) -> int:
    """MIDI's usual square law, in which activation 1.0 is velocity 127."""
    return max(1, min(127, round(127 * max(activation, 0.0) ** 0.5)))


def describe_note(pitch: int, velocity: int) -> str:
    name = f"{note_name(pitch):<3} {pitch:>3}"
    return f"note on  {name} velocity {velocity}" if velocity else f"note off {name}"
