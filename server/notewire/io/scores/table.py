"""Notes as CSV: written one way, and read as people and spreadsheets write it."""

import csv
import math
import re
from collections.abc import Iterable
from pathlib import Path

from notewire.core.errors import NotewireError, suggest
from notewire.core.folders import atomic_write
from notewire.core.notes import Note
from notewire.io.text import read_text
from notewire.learn.names import named_pitches

COLUMNS = ("onset", "offset", "pitch", "velocity", "emitted")
MAX_LABEL_BYTES = 64 * 2**20
_LONGEST = 1e6  # seconds
_ALIASES = {
    **{name: name for name in (*COLUMNS, "duration")},
    **dict.fromkeys(("onsettime", "start", "starttime"), "onset"),
    **dict.fromkeys(("offsettime", "end", "endtime"), "offset"),
    **dict.fromkeys(("midipitch", "midi", "note", "midinote"), "pitch"),
}
_SEPARATORS = ",;\t| "
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A|NV|#{3})")  # a spreadsheet's #N/A or #DIV/0! is a fault, not a comment
_NOTE_NAME = re.compile(r"[A-Ga-g][#♯sb♭]?-?[0-9]")


def format_csv(notes: Iterable[Note]) -> str:
    rows = (f"{n.onset:.4f},{n.offset:.4f},{n.pitch},{n.velocity},{n.emitted:.4f}" for n in notes)
    return "\n".join([",".join(COLUMNS), *rows, ""])


def write_csv(path: Path, notes: Iterable[Note]) -> None:
    with atomic_write(path) as scratch:
        scratch.write_bytes(format_csv(notes).encode())


def read_csv(path: Path) -> list[Note]:
    """Without a header the columns are taken in our own order. Missing velocities are 64."""
    numbered = enumerate(read_text(path, MAX_LABEL_BYTES).split("\n"), 1)
    lines = [(number, line) for number, line in numbered if line.strip(_SEPARATORS + "\"'")]
    start, separator, columns = _find_layout(path, lines)
    notes = []
    for number, line in lines[start:]:
        cells = _split(line, separator)
        if _COMMENT.match(line) or _column_names(cells) == columns:
            continue
        try:
            if any(cells[len(columns) :]):
                raise NotewireError("there are more values than columns; with decimal commas, separate them by ;")
            notes.append(_note({name: cell for name, cell in zip(columns, cells, strict=False) if cell}))
        except NotewireError as error:
            raise NotewireError(f"{path}, line {number}: {error}.") from None
    return notes


def _split(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=separator in ", "))
    except csv.Error:  # a cell of over 128 KB
        cells = [line]
    return [cell.strip().strip("'") for cell in cells]


def _column_names(cells: list[str]) -> list[str]:
    words = (re.sub(r"\((s|sec|seconds|midi)\)|\[s\]|[\W_]", "", cell.lower()) for cell in cells)
    return [_ALIASES.get(word, word) for word in words]


def _find_layout(path: Path, lines: list[tuple[int, str]]) -> tuple[int, str, list[str]]:
    """The first line of notes, the separator and the columns. A title may stand above the header."""
    for index, (number, line) in enumerate(lines[:20]):
        for separator in _SEPARATORS:
            columns = _column_names(_split(line, separator))
            if len(known := [name for name in columns if name in _ALIASES]) < 2:
                continue
            if len(set(known)) < len(known):
                raise NotewireError(f"{path}, line {number}: two columns are the {max(known, key=known.count)}.")
            for needed in ("onset", "duration" if "duration" in columns else "offset", "pitch"):
                if needed not in columns:
                    strays = [name[:40] for name in columns if name and name not in _ALIASES]
                    hint = f' It has "{strays[0]}". {suggest(strays[0], COLUMNS)}' if strays else ""
                    raise NotewireError(f"{path}, line {number}: the header has no {needed} column.{hint}")
            return index + 1, separator, columns
        for separator in ";\t| ,":  # the comma last, since it may be a decimal comma
            cells = [cell for cell in _split(line, separator) if cell]
            if len(cells) >= 3 and sum(math.isfinite(_number(cell)) for cell in cells[:3]) >= 2:
                return index, separator, list(COLUMNS)
    raise NotewireError(f"{path} holds no notes: it needs the columns onset,offset,pitch.")


def _number(cell: str) -> float:
    """NaN if it is none. The last comma or point is the decimal sign, and any before it groups thousands."""
    if match := re.fullmatch(r"([+-]?\d{1,3}(?:[ ',.]\d{3})+)[.,](\d+)", cell):
        cell = re.sub(r"[ ',.]", "", match[1]) + "." + match[2]
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def _note(row: dict[str, str]) -> Note:
    def value(name: str, low: float, high: float, default: float | None = None) -> float:
        if name not in row:
            if default is None:
                raise NotewireError(f"the {name} is missing")
            return default
        spelled = named_pitches(row[name]) if name == "pitch" and _NOTE_NAME.fullmatch(row[name]) else []
        if not low <= (number := spelled[0] if spelled else _number(row[name])) <= high:
            kind = "a time in seconds" if high == _LONGEST else f"a MIDI number from {low:g} to {high:g}"
            raise NotewireError(f'the {name} must be {kind}, not "{row[name][:40]}"')
        return number

    onset = value("onset", -1, _LONGEST)
    by_length = "duration" in row and "offset" not in row
    offset = onset + value("duration", 0, _LONGEST) if by_length else value("offset", -1, _LONGEST)
    if offset < onset:
        raise NotewireError(f"the note ends ({offset:g}) before it starts ({onset:g})")
    pitch, velocity = round(value("pitch", 0, 127)), round(value("velocity", 0, 127, 64))
    return Note(onset, offset, pitch, velocity, value("emitted", -1, _LONGEST, onset))
