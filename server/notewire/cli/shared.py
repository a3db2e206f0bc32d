"""Steps that `transcribe`, `evaluate` and `learn` share."""

from __future__ import annotations

import os
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from notewire.cli.progress import progress_bar, say
from notewire.core.errors import NotewireError

if TYPE_CHECKING:
    from notewire.core.arrays import Samples
    from notewire.core.notes import Note
    from notewire.engine.base import Recipe
    from notewire.io.audio.files import AudioFile


def require_extra(module: str, extra: str, purpose: str) -> None:
    if find_spec(module) is None:
        raise NotewireError(f'{purpose} needs {module}: run `pip install {module}`, or install the extra "{extra}".')


def prepare_folder(folder: Path) -> None:
    """Before the work starts, so that none of it is lost to a mistyped path."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise NotewireError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    if not os.access(folder, os.W_OK):
        raise NotewireError(f"Cannot write in the folder {folder}: Permission denied.")


def prepare_output(path: Path, flag: str, *suffixes: str) -> None:
    if path.suffix.lower() not in suffixes:
        raise NotewireError(f'{flag} takes a file name that ends in {" or ".join(suffixes)}, not "{path.name}".')
    if path.is_dir():
        raise NotewireError(f"{path} is a folder, and {flag} takes a file name.")
    prepare_folder(path.parent)


def transcribe_file(recipe: Recipe, file: AudioFile, seconds: float | None = None) -> list[Note]:
    """Streams a file through the recipe's method, showing progress."""
    from notewire.engine.pieces import AFTER, CORE

    ahead = 0 if recipe.live else (CORE + AFTER) * file.rate  # samples read but not yet worked on
    length = max(1.0, file.rate * min(file.duration, seconds or file.duration))
    with progress_bar(file.path.name) as progress:

        def blocks() -> Iterator[Samples]:
            read = 0
            for block in file.blocks(seconds=seconds):
                yield block
                read += len(block)
                progress(min(max(read - ahead, 0) / length, 1.0))

        notes = recipe.method.transcribe(recipe, blocks(), file.rate, progress)
    if file.damage:
        say(f"warning: {file.damage}")
    return notes
