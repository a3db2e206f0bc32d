"""Standard input and other pipes, kept in a temporary file: a recording is read more than once, and not in order."""

import os
import shutil
import stat
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import BinaryIO

from notewire.core.errors import NotewireError

STANDARD_INPUT = Path("/dev/stdin")  # what `-` is called, on Windows too


def named(path: str | Path) -> Path:
    return STANDARD_INPUT if str(path) == "-" else Path(path)


def on_disk(path: Path) -> Path:
    """`path` itself, or a copy of all that the pipe gives, which lasts until the program ends."""
    if path != STANDARD_INPUT:
        mode = os.stat(path).st_mode
        if stat.S_ISREG(mode) or stat.S_ISDIR(mode):
            return path
        if not stat.S_ISFIFO(mode):
            raise NotewireError(f"{path} is a device, and not a recording.")
    return Path(_drain(path).name) / "input"


@cache
def _drain(path: Path) -> tempfile.TemporaryDirectory[str]:
    if path != STANDARD_INPUT:
        with path.open("rb") as pipe:
            return _keep(pipe, path)
    if sys.stdin is None or sys.stdin.isatty():
        raise NotewireError("`-` reads a recording from standard input, and nothing is piped in.")
    return _keep(sys.stdin.buffer, path)


def _keep(pipe: BinaryIO, path: Path) -> tempfile.TemporaryDirectory[str]:
    try:
        folder = tempfile.TemporaryDirectory(prefix="notewire-", ignore_cleanup_errors=True)
        with open(Path(folder.name) / "input", "wb") as copy:
            shutil.copyfileobj(pipe, copy)
    except OSError as error:
        raise NotewireError(f"Cannot keep {path} in {tempfile.gettempdir()}: {error.strerror}.") from None
    return folder
