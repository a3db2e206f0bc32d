"""What a client yields, and what it raises."""

from dataclasses import dataclass

Value = float | int | str


class ClientError(Exception):
    """Something the user can mend. The message is one sentence that names the cause."""


class RefusedError(ClientError):
    """The daemon refused a request, and nothing changed."""


class NoReplyError(ClientError, TimeoutError):
    """The daemon did not answer in time."""


@dataclass(frozen=True)
class Event:
    """The base of all events."""


@dataclass(frozen=True)
class NoteOn(Event):
    """`age` is how many milliseconds ago the note began in the audio. Exactly one `NoteOff` follows."""

    pitch: int
    velocity: int
    channel: int = 1
    age: float = 0.0


@dataclass(frozen=True)
class NoteOff(Event):
    """`repaired` is set when the client ended the note itself, since the daemon's note-off never came."""

    pitch: int
    channel: int = 1
    age: float = 0.0
    repaired: bool = False


@dataclass(frozen=True)
class Bend(Event):
    """Where a held note's pitch is now, relative to its note-on. `loudness` is on the scale of the activations."""

    pitch: int
    semitones: float
    channel: int
    loudness: float


@dataclass(frozen=True)
class Activations(Event):
    """How loud each of `pitches` is in one frame: linear, and 1.0 is about fortissimo."""

    values: tuple[float, ...]
    pitches: tuple[float, ...]


@dataclass(frozen=True)
class Status(Event):
    """`level` is in dBFS, `load` is the share of real time spent computing, `dropped` counts lost input blocks."""

    state: str
    level: float
    load: float
    dropped: int


@dataclass(frozen=True)
class Tuning(Event):
    """The daemon's estimate of the instrument's A4."""

    hertz: float


@dataclass(frozen=True)
class Param(Event):
    """A parameter's value, when first heard and whenever it changes."""

    name: str
    value: Value


@dataclass(frozen=True)
class Loaded(Event):
    """The "preset" or the "templates" in use."""

    kind: str
    name: str


@dataclass(frozen=True)
class Saved(Event):
    """A "config" or "templates" file is on disk."""

    kind: str
    name: str


@dataclass(frozen=True)
class Calibration(Event):
    """A step in a calibration. `pitch` is the key to play now, or 0."""

    state: str
    pitch: int
    done: int
    total: int


@dataclass(frozen=True)
class Rejected(Event):
    """Why a calibration asks for `pitch` again. Pitch 0 is about the calibration as a whole."""

    pitch: int
    reason: str


@dataclass(frozen=True)
class Error(Event):
    """A complaint from the daemon that no call was waiting for."""

    address: str
    reason: str


@dataclass(frozen=True)
class Link(Event):
    """The daemon's heartbeat began or stopped."""

    connected: bool
