"""Builds the bundled templates and weights."""

import ctypes
import sys
from pathlib import Path
from typing import Annotated

import typer
from threadpoolctl import threadpool_limits

from lab.synth.material import MUSESCORE
from lab.train.manifest import SOURCES
from lab.train.tracker.presets import ENTRIES
from notewire.core.errors import NotewireError
from notewire.core.folders import BUNDLED_TEMPLATES

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # options of glibc's mallopt


def _check(data: Path, names: list[str]) -> None:
    """So that an hour's training does not end on a missing folder."""
    if unknown := [name for name in names if name not in ENTRIES]:
        raise NotewireError(f"Nothing is built under the name {unknown[0]}. These are: {', '.join(ENTRIES)}.")
    places = [place for source in SOURCES for place in source.places]
    paths = [(MUSESCORE.parent if place.endswith(".sf2") else data) / place for place in places]
    if missing := [str(path) for path in paths if not path.exists()]:
        raise NotewireError(f"These are missing (see docs/development.md): {', '.join(missing)}.")


def main(
    data: Path, work: Path, names: Annotated[list[str] | None, typer.Argument()] = None, out: Path = BUNDLED_TEMPLATES
) -> None:
    """Builds NAMES, or everything, on one core. Run it again with the same WORK to go on from where it stopped."""
    if sys.platform == "linux":  # keep freed memory, or glibc maps every large tensor anew and a step takes far longer
        for option in (_TRIM_THRESHOLD, _MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(option, 2**30)
    threadpool_limits(1)
    try:
        _check(data, names or [])
        out.mkdir(parents=True, exist_ok=True)
        for name in names or ENTRIES:
            ENTRIES[name](data, work, out)
    except NotewireError as error:
        sys.exit(f"error: {error}")
