"""Notes as CSV: written one way, and read as people and spreadsheets write it."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from notewire.core.errors import NotewireError
from notewire.core.folders import atomic_write
from notewire.core.notes import Note
from notewire.io.labels.header import COLUMNS, Column, check_title, read_header
from notewire.io.text import read_text
from notewire.learn.names import named_pitches

MAX_LABEL_BYTES = 64 * 2**20
_LONGEST = 1e6  # seconds
_TITLE_LINES = 20  # that may stand above the notes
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
    start, separator, header, columns = _find_layout(path, lines)
    rows = [(number, line, _split(line, separator)) for number, line in lines[start:]]
    _refuse_thousands(path, [(number, cells) for number, line, cells in rows if not _COMMENT.match(line)], columns)
    notes = []
    for number, line, cells in rows:
        if _COMMENT.match(line) or [cell.casefold() for cell in cells] == [cell.casefold() for cell in header]:
            continue
        with _at_line(path, number):
            if any(cells[len(header) :]):
                raise NotewireError("there are more values than columns; with decimal commas, separate them by ;")
            notes.append(_note(cells, columns))
    return notes


@contextmanager
def _at_line(path: Path, number: int) -> Iterator[None]:
    try:
        yield
    except NotewireError as error:
        raise NotewireError(f"{path}, line {number}: {error}{'.' * (str(error)[-1] not in '.?')}") from None


def _split(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=separator in ", "))
    except csv.Error:  # a cell of over 128 KB
        cells = [line]
    return [cell.strip().strip("'") for cell in cells]


def _find_layout(path: Path, lines: list[tuple[int, str]]) -> tuple[int, str, list[str], dict[str, Column]]:
    """The first line of notes, the separator, the header and its columns. A title may stand above the header."""
    for index, (number, line) in enumerate(lines[:_TITLE_LINES]):
        for separator in _SEPARATORS:
            header = _split_header(line, separator)
            with _at_line(path, number):
                columns = read_header(header)
            if columns is not None:
                _check_titles(path, lines[:index], columns)
                return index + 1, separator, header, columns
        for separator in ";\t| ,":  # the comma last, since it may be a decimal comma
            cells = [cell for cell in _split(line, separator) if cell]
            if len(cells) >= 3 and sum(math.isfinite(_number(cell)) for cell in cells[:3]) >= 2:
                columns = {name: Column(place) for place, name in enumerate(COLUMNS)}
                _check_titles(path, lines[:index], columns)
                _refuse_unknown_header(path, lines[:index], separator, len(cells))
                return index, separator, list(COLUMNS), columns
    raise NotewireError(f"{path} holds no notes: it needs the columns onset,offset,pitch.")


def _split_header(line: str, separator: str) -> list[str]:
    """Where spaces separate the columns, a unit in brackets stays with its name, and a comment's # is no column."""
    return _split(re.sub(r"^\s*#\s+| +(?=[(\[])", "", line) if separator == " " else line, separator)


def _check_titles(path: Path, lines: list[tuple[int, str]], columns: dict[str, Column]) -> None:
    for number, line in lines:
        with _at_line(path, number):
            check_title(line, columns)


def _refuse_unknown_header(path: Path, lines: list[tuple[int, str]], separator: str, width: int) -> None:
    """Columns are taken in our own order only if nothing above them may be naming another."""
    for number, line in lines:
        counts = {mark: len([cell for cell in _split_header(line, mark) if cell]) for mark in _SEPARATORS}
        if separator not in " \t":
            del counts[" "]  # the words of a title
        if width in counts.values() if _COMMENT.match(line) else max(counts.values()) > 1:
            raise NotewireError(
                f'{path}, line {number}: the header "{line.strip()[:60]}" is not understood: '
                "name the columns onset, offset and pitch."
            )


def _refuse_thousands(path: Path, rows: list[tuple[int, list[str]]], columns: dict[str, Column]) -> None:
    """Among milliseconds, 1,250 may be a thousand times 1.25. It is a fraction only if some time shows that it is."""
    places = [column.place for column in columns.values() if column.unit in ("milliseconds", "microseconds")]
    times = [(number, cells[place]) for number, cells in rows for place in places if place < len(cells)]
    marked = [(number, cell) for number, cell in times if re.search("[.,]", cell)]
    if marked and all(re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", cell) for _, cell in marked):
        number, cell = marked[0]
        raise NotewireError(f'{path}, line {number}: "{cell}" may be thousands or a fraction: write it without either.')


def _number(cell: str) -> float:
    """NaN if it is none. The last comma or point is the decimal sign, and any before it groups thousands."""
    if match := re.fullmatch(r"([+-]?\d{1,3}(?:[ ',.]\d{3})+)[.,](\d+)", cell):
        cell = re.sub(r"[ ',.]", "", match[1]) + "." + match[2]
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def _note(cells: list[str], columns: dict[str, Column]) -> Note:
    row = {name: cells[column.place] for name, column in columns.items() if any(cells[column.place :][:1])}

    def value(name: str, low: float, high: float, default: float | None = None) -> float:
        if name not in row:
            if default is None:
                raise NotewireError(f"the {name} is missing")
            return default
        column, cell = columns[name], row[name]
        spelled = named_pitches(cell) if name == "pitch" and _NOTE_NAME.fullmatch(cell) else []
        if not low <= (number := spelled[0] if spelled else column.convert(_number(cell))) <= high:
            kind = f"a MIDI number from {low:g} to {high:g}"
            kind = f"a time in {column.unit or 'seconds'}" if high == _LONGEST else kind
            kind = "the frequency of a MIDI note" if column.unit == "hertz" else kind
            raise NotewireError(f'the {name} must be {kind}, not "{cell[:40]}"')
        return number

    if row.get("unit", "s").lower() not in ("s", "sec", "second", "seconds"):
        raise NotewireError(f'the unit "{row["unit"][:40]}" belongs in the header, as in "onset (ms)"')
    onset = value("onset", -1, _LONGEST)
    by_length = "duration" in row and "offset" not in row
    offset = onset + value("duration", 0, _LONGEST) if by_length else value("offset", -1, _LONGEST)
    if offset < onset:
        raise NotewireError(f"the note ends ({offset:g}) before it starts ({onset:g})")
    pitch, velocity = round(value("pitch", 0, 127)), round(value("velocity", 0, 127, 64))
    return Note(onset, offset, pitch, velocity, value("emitted", -1, _LONGEST, onset))
