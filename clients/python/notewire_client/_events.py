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
    """The base of all events. `player` says whose it is, and is empty for the band's own and with no named players."""

    # Not a field: it plays no part in constructing, comparing, printing or unpacking an event.
    player = ""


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
class F0(Event):
    """Where a singer's pitch is now, as a MIDI number with a fraction. `clarity` runs up to 1, for a pure vowel."""

    pitch: float
    clarity: float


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
    """The "preset", the "templates" or the "scene" in use."""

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
class Chord(Event):
    """The harmony has changed. `label` is as in `F#:min7` or `G:7/3`, or `N` for none.

    `root` and `bass` count semitones from C, and are -1 for none.
    """

    label: str
    root: int
    bass: int
    confidence: float


@dataclass(frozen=True)
class Key(Event):
    """`label` is as in `Eb:maj`. `tonic` counts semitones from C."""

    label: str
    tonic: int
    confidence: float


@dataclass(frozen=True)
class Beat(Event):
    """A beat falls now. `tempo` is in beats a minute."""

    tempo: float
    confidence: float


@dataclass(frozen=True)
class Bar(Event):
    """Which beat of the bar the last `Beat` is, from 1, and how many the bar has."""

    beat: int
    beats: int
    confidence: float


@dataclass(frozen=True)
class Phrase(Event):
    """A phrase begins, or has ended. `pitch` and `velocity` are the means of its notes so far."""

    starts: int
    seconds: float
    notes: int
    pitch: float
    velocity: float


@dataclass(frozen=True)
class Expression(Event):
    """How one held note sounds now. `loudness` is as an activation, and `brightness` in semitones above the note."""

    pitch: int
    loudness: float
    brightness: float


@dataclass(frozen=True)
class Chroma(Event):
    """How loud each of the twelve pitch classes is, from C."""

    values: tuple[float, ...]


@dataclass(frozen=True)
class Bleed(Event):
    """How much of the loudspeakers and the other players is being taken out of the microphone."""

    decibels: float


@dataclass(frozen=True)
class Removal(Event):
    """What bleed removal is doing. If it has stepped back, `reason` says why."""

    state: str
    reason: str


@dataclass(frozen=True)
class Sounds(Event):
    """The names of the drums or taught sounds, in the order of their pitches. Other presets have none."""

    names: tuple[str, ...]


@dataclass(frozen=True)
class Teaching(Event):
    """A step in teaching the sound `name`. `heard` and `wanted` count hits."""

    state: str
    name: str
    heard: int
    wanted: int


@dataclass(frozen=True)
class SoundWarning(Event):
    """Advice about the taught sounds, such as that two are too alike."""

    reason: str


@dataclass(frozen=True)
class Recording(Event):
    """Whether the daemon is recording, and the file's name or "none"."""

    active: bool
    name: str


@dataclass(frozen=True)
class Input(Event):
    """The device or file that the daemon hears."""

    name: str
    channels: int


@dataclass(frozen=True)
class Listing(Event):
    """The answer to a question, which goes to the call that asked and to no reader."""

    address: str
    values: tuple[Value, ...]


@dataclass(frozen=True)
class Error(Event):
    """A complaint from the daemon that no call was waiting for."""

    address: str
    reason: str


@dataclass(frozen=True)
class Link(Event):
    """The daemon's heartbeat began or stopped."""

    connected: bool


def whose(event: Event, player: str) -> Event:
    """Marks a new event as that player's."""
    if player:
        object.__setattr__(event, "player", player)
    return event
