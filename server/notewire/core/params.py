"""Parameters: each is declared once, and that declaration drives OSC, YAML, --set, OSCQuery, the page and the docs.

Those that several engines share stand here. An engine lists the ones it offers, with its own, in its `PARAMS`.
"""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from notewire.core.errors import NotewireError, suggest
from notewire.core.notes import pitch_named

Value = float | int | str
_SWITCH_WORDS = {"on": 1, "true": 1, "yes": 1, "off": 0, "false": 0, "no": 0}
_PITCHES = ("low", "high")  # which may be given as note names
_RANGES = (_PITCHES, ("tempo_low", "tempo_high"))


@dataclass(frozen=True)
class Param:
    """A number between `low` and `high`, or one of `choices`. The default's type is the parameter's type.

    `shapes` is what a change of it is heard in. The few that most people need are `basic`, and are offered first.
    """

    name: str
    default: Value
    help: str
    low: float = 0
    high: float = 0
    unit: str = ""
    choices: tuple[str, ...] = ()
    shapes: Literal["notes", "activations", "both", "music", "wiring"] = "notes"
    basic: bool = False

    @property
    def kind(self) -> type:
        return type(self.default)

    @property
    def allowed(self) -> str:
        if self.choices:
            return f"one of {', '.join(self.choices)}"
        number = "a whole number" if self.kind is int else "a number"
        return f"{number} from {self.low:g} to {self.high:g} {self.unit}".rstrip()

    def but(self, **changes: Any) -> Param:
        """The same parameter with another default, range or help."""
        return replace(self, **changes)

    def parse(self, given: object) -> Value:
        """The value that `given` stands for, be it typed, read from YAML or sent as a 32-bit float.

        A fraction for a whole number is rounded if it comes as a number, as a fader's does. Typed, it is a mistake.
        """
        if self.choices:
            if (choice := str(given).strip().lower()) in self.choices:
                return choice
        elif (number := self._number(given)) is not None:
            if self.kind is int and not isinstance(given, str):
                number = float(math.floor(number + 0.5))
            if self.low <= number <= self.high and (self.kind is float or number.is_integer()):
                return number if self.kind is float else int(number)
        raise NotewireError(f"{self.name} must be {self.allowed}, not {str(given)[:40] or 'nothing'}.")

    def _number(self, given: object) -> float | None:
        if isinstance(given, str):
            given = given.strip().lower()
            if self.name in _PITCHES and (pitch := pitch_named(given)) is not None:
                return float(pitch)
            if self.kind is int and (self.low, self.high) == (0, 1) and given in _SWITCH_WORDS:
                return float(_SWITCH_WORDS[given])
            if not re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", given):  # 1,000 could be one or a thousand
                given = given.replace(",", ".")
            given = given.removesuffix(self.unit.lower())
        elif isinstance(given, bool) and (self.kind, self.low, self.high) != (int, 0, 1):
            return None
        try:
            number = float(given)  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            return None
        return float(f"{number:.7g}") if math.isfinite(number) else None  # 0.1 arrives over OSC as 0.10000000149


class Params(Mapping[str, Any]):
    """The values in force for a table of parameters. `given` names those that were set since the defaults."""

    def __init__(self, table: Iterable[Param]) -> None:
        self.table = {param.name: param for param in table}
        self.given: frozenset[str] = frozenset()
        self._values: dict[str, Value] = {name: param.default for name, param in self.table.items()}

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def lookup(self, name: str) -> Param:
        key = name.strip().lower().replace("-", "_")
        if key not in self.table:
            raise NotewireError(f'This preset has no parameter "{name[:40]}". {suggest(key, self.table)}')
        return self.table[key]

    def updated(self, changes: Mapping[str, object]) -> Params:
        """A copy with all of `changes` applied."""
        parsed = {(param := self.lookup(name)).name: param.parse(given) for name, given in changes.items()}
        result = copy.copy(self)
        result._values, result.given = self._values | parsed, self.given.union(parsed)
        for low, high in _RANGES:
            if low in result and high in result and result[low] > result[high]:
                raise NotewireError(f"{low} ({result[low]:g}) must not be above {high} ({result[high]:g}).")
        return result

    def reset(self, names: Collection[str]) -> Params:
        """A copy in which these are at their defaults, as if never given."""
        result = self.updated({name: self.table[name].default for name in names})
        result.given = self.given.difference(names)
        return result

    def as_defaults(self) -> Params:
        """A table whose defaults are these values."""
        return Params(param.but(default=self[name]) for name, param in self.table.items())


THRESHOLD = Param(
    "threshold", 0.5, "How sure a note must be to start. Lower it for more notes.", 0.01, 0.99, basic=True
)
LATENCY = Param(
    "latency", 45.0, "How long to listen to a note before sending it. Longer is surer.", 15, 100, "ms", basic=True
)
RELEASE_THRESHOLD = Param("release_threshold", 0.4, "How sure a note must stay. Lower it for longer notes.", 0.01, 0.99)
MIN_DURATION = Param("min_duration", 30.0, "The shortest note.", 0, 500, "ms")
LOW = Param("low", 21, "The lowest MIDI pitch to send.", 0, 127)
HIGH = Param("high", 108, "The highest MIDI pitch to send.", 0, 127)
GATE = Param(
    "gate", -100.0, "No note starts while the input's level is under this. -100 is off.", -100, 0, "dB", basic=True
)

GAIN = Param("gain", 0.0, "Input gain. It scales activations and velocities.", -40, 40, "dB", shapes="both", basic=True)
TUNING = Param("tuning", 440.0, "The instrument's A4.", 392, 466, "Hz", shapes="both", basic=True)
FOLLOW_TUNING = Param(
    "follow_tuning", 1, "1 follows the instrument within a quarter tone of tuning. 0 holds it.", 0, 1, shapes="both"
)

# The tracker reads the decomposition too, but its notes hardly move with these.
BETA = Param(
    "beta",
    0.5,
    "Divergence: 0 weighs quiet partials like loud ones, 2 heeds only loud ones.",
    0,
    2,
    shapes="activations",
)
FOCUS = Param("focus", 0.0, "At 1, only the keys that are being played glow.", 0, 1, shapes="activations")
ITERATIONS = Param("iterations", 6, "Solver updates per frame.", 1, 200, shapes="activations")
SPARSITY = Param("sparsity", 0.0, "Raise it for fewer keys in the activations.", 0, 1, shapes="activations")
SOLVER = Param("solver", "beta", "How each frame is decomposed.", choices=("beta",), shapes="activations")
POLYPHONY = Param(
    "polyphony", 11, "The most templates that hellinger and asna may use in one frame.", 1, 32, shapes="activations"
)

MUSIC_PARAMS = (
    Param("beat_lead", 0.0, "How far ahead of the beat /beat is sent.", 0, 500, "ms", shapes="music"),
    Param("tempo_low", 50.0, "The slowest tempo to follow, in beats a minute.", 30, 300, shapes="music"),
    Param("tempo_high", 180.0, "The fastest tempo to follow, in beats a minute.", 30, 300, shapes="music"),
    Param("meter", 0, "The beats in a bar. 0 finds them from the playing.", 0, 12, shapes="music"),
)
# What every player has, whatever its preset.
PLAYER_PARAMS = (
    Param(
        "midi_channel",
        1,
        "The MIDI channel of notes that do not bend. Unless it is set, each player of a band has its own.",
        1,
        16,
        shapes="wiring",
    ),
    Param(
        "midi_expression",
        "off",
        "Sends each note's loudness as polyphonic pressure, or its loudness and brightness as MPE.",
        choices=("off", "pressure", "mpe"),
        shapes="wiring",
    ),
    Param(
        "mute", 0, "1 sends no notes. The player is still taken out of the other microphones.", 0, 1, shapes="wiring"
    ),
    Param("bleed", 1, "1 takes the other players' microphones out of this one.", 0, 1, shapes="wiring"),
    *MUSIC_PARAMS,
)
