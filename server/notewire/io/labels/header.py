"""What the header of a table of notes says: which column is which, and in what unit."""

import math
import re
import unicodedata
from typing import NamedTuple

from notewire.core.errors import NotewireError, suggest

COLUMNS = ("onset", "offset", "pitch", "velocity", "emitted")
_ALIASES = {
    **{name: name for name in (*COLUMNS, "duration", "unit")},
    **dict.fromkeys(("onsettime", "start", "starttime"), "onset"),
    **dict.fromkeys(("offsettime", "end", "endtime"), "offset"),
    **dict.fromkeys(("midipitch", "midi", "note", "midinote"), "pitch"),
    **dict.fromkeys(("frequency", "freq", "f0"), "frequency"),
    "units": "unit",
}
_TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "seconds"),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisec", "millisecond", "milliseconds"), "milliseconds"),
    **dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds"), "microseconds"),
}
_UNITS = {  # the spellings that each column takes, and what they mean
    **dict.fromkeys(("onset", "offset", "duration", "emitted"), _TIME_UNITS),
    "pitch": {"midi": "", "hz": "hertz", "hertz": "hertz"},
    "frequency": {"hz": "hertz", "hertz": "hertz"},
    "velocity": {"midi": ""},
    "unit": {},
}
_PER_SECOND = {"milliseconds": 1e3, "microseconds": 1e6}
_PLAINEST_FIRST = ("", "seconds", "milliseconds", "microseconds", "hertz")
_PUNCTUATION = re.compile(r"""[\s_\-()\[\]{}<>/.,;:#*"'‘’“”]""")
_TITLE_UNIT = re.compile(
    r"(?:\bin\s+|\b(?:units?|times?)\s*[:=]\s*|[(\[])(ms|msec|m(?:illi|icro)seconds|ticks|beats|samples|frames)\b(?!\.\s)",
    re.IGNORECASE,
)


class Column(NamedTuple):
    """`unit` is empty if the header gives none: then a time is in seconds, and a pitch is a MIDI number."""

    place: int
    unit: str = ""

    def convert(self, number: float) -> float:
        """To seconds, or to a MIDI number."""
        if self.unit == "hertz":
            return 69 + 12 * math.log2(number / 440) if number > 0 else math.nan
        return number / _PER_SECOND.get(self.unit, 1)


def read_header(cells: list[str]) -> dict[str, Column] | None:
    """The columns by name, or None if the line is no header. Raises if it is one that is not understood."""
    found: dict[str, list[Column]] = {}
    strays = []
    for place, cell in enumerate(cells):
        if meaning := _meaning(cell):
            found.setdefault(meaning[0], []).append(Column(place, meaning[1]))
        elif cell:
            strays.append(cell[:40])
    if sum(map(len, found.values())) < 2:
        return None
    columns = {}
    for name, rivals in found.items():
        columns[name] = min(rivals, key=lambda column: _PLAINEST_FIRST.index(column.unit))
        if sum(column.unit == columns[name].unit for column in rivals) > 1:
            raise NotewireError(f"two columns are the {name}")
    end = "duration" if "duration" in columns and "offset" not in columns else "offset"
    for needed in ("onset", end, "pitch"):
        if needed not in columns:
            raise NotewireError(_lacking(needed, strays))
    units = {columns["onset"].unit, columns[end].unit}
    if "" in units and units & set(_PER_SECOND):
        raise NotewireError(f"only one of the onset and the {end} has a unit: give one to both")
    return columns


def check_title(line: str, columns: dict[str, Column]) -> None:
    """A title that gives the times a unit must not leave them to be read as seconds."""
    if not columns["onset"].unit and (match := _TITLE_UNIT.search(line)):
        raise NotewireError(
            f'this speaks of {match[1]}: give the times in seconds, or name the unit in the header, as in "onset (ms)"'
        )


def _word(cell: str) -> str:
    return _PUNCTUATION.sub("", unicodedata.normalize("NFKC", cell).casefold())


def _meaning(cell: str) -> tuple[str, str] | None:
    """A column's name and unit, from such as `Onset (ms)`, `start_ms` or `pitch in Hz`."""
    word = _word(cell)
    for alias, name in _ALIASES.items():
        if word.startswith(alias):
            rest = word.removeprefix(alias)
            if (unit := _UNITS[name].get(rest.removeprefix("in")) if rest else "") is not None:
                return ("pitch", "hertz") if name == "frequency" else (name, unit)
    return None


def _lacking(needed: str, strays: list[str]) -> str:
    names = [alias for alias, name in _ALIASES.items() if name == needed or (name, needed) == ("duration", "offset")]
    for stray in strays:
        if _word(stray).startswith(tuple(names)):
            known = "as a MIDI number, a name or in Hz" if needed == "pitch" else "in s or ms"
            return f'the column "{stray}" is not understood: give the {needed} {known}'
    hint = f' It has "{strays[0]}". {suggest(strays[0], COLUMNS)}' if strays else ""
    return f"the header has no {needed} column.{hint}"
