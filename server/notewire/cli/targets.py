"""Where `transcribe` writes each recording's notes, and in which format."""

import os
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from notewire.cli.shared import prepare_output
from notewire.core.errors import NotewireError
from notewire.core.folders import make_folder

_FORMATS = {"csv": "csv", "mid": "mid", "midi": "mid", "jsonl": "jsonl"}


class Target(NamedTuple):
    path: Path | None  # None is standard output
    kind: str  # csv, mid or jsonl
    file_each: bool = False  # whether each named player's CSV is a file of its own


def choose_targets(
    recordings: list[Path], output: Path | None, out_dir: Path | None, given: str | None
) -> list[Target]:
    kind = _FORMATS.get("csv" if given is None else given.lower().lstrip("."))
    if kind is None:
        raise NotewireError(f'--format must be csv or mid, or jsonl for every message, not "{given}".')
    if out_dir is not None:
        if output is not None:
            raise NotewireError("Use either -o or --out-dir, not both.")
        paths = [out_dir / f"{name}.{kind}" for name in distinct_names(recordings)]
        for folder in {path.parent for path in paths}:
            make_folder(folder)
        return [Target(path, kind, file_each=True) for path in paths]
    if len(recordings) > 1:
        raise NotewireError(f"There are {len(recordings)} recordings: use --out-dir DIR to write a file for each.")
    if output is None:
        if kind == "mid":
            raise NotewireError("MIDI needs a file to go to: add -o OUT.mid or --out-dir DIR.")
        return [Target(None, kind)]
    prepare_output(output, "-o", ".mid", ".midi", ".csv", ".jsonl")
    if (named := _FORMATS[output.suffix.lower()[1:]]) != kind and given is not None:
        raise NotewireError(f"--format {given} contradicts -o {output.name}.")
    return [Target(output, named)]


def distinct_names(recordings: list[Path]) -> list[Path]:
    """Each recording's stem. If two are the same, all keep their subfolders; and two in one folder, their suffixes."""
    names = [Path("stdin" if str(path) == "-" else path.stem) for path in recordings]
    if _colliding(names):
        whole = [Path(os.path.abspath(path)) for path in recordings]
        try:
            top = Path(os.path.commonpath([path.parent for path in whole]))
        except ValueError:  # they are on different drives
            raise NotewireError(
                "Recordings of one name lie on different drives: transcribe each drive's apart."
            ) from None
        names = [path.relative_to(top).with_name(path.stem) for path in whole]
        twins = _colliding(names)
        names = [path.relative_to(top) if name in twins else name for path, name in zip(whole, names, strict=True)]
    if twins := _colliding(names):
        raise NotewireError(f"Two recordings would both be written as {min(twins)}, but for letter case: rename one.")
    return names


def _colliding(names: list[Path]) -> set[Path]:
    """On a disk that ignores letter case."""
    counts = Counter(str(name).casefold() for name in names)
    return {name for name in names if counts[str(name).casefold()] > 1}
