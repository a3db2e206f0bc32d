"""Where the audio comes from. A source fills a bounded queue of blocks, which the daemon empties."""

import os
from collections.abc import Mapping
from pathlib import Path

from notewire.core.errors import NotewireError
from notewire.io.audio.files import SUFFIXES
from notewire.service.sources.base import Block, Source
from notewire.service.sources.device import DeviceSource
from notewire.service.sources.file import FileSource

__all__ = ["Block", "DeviceSource", "FileSource", "Source", "is_file", "open_source"]


def is_file(given: str | None) -> bool:
    """What exists on disk or is named like a recording is a file, and any other input a device."""
    if given is None:
        return False
    path = Path(os.path.expanduser(given))
    return os.path.isfile(path) or path.suffix.lower() in SUFFIXES or given == "-" or given.startswith(("/", "."))


def open_source(given: str | None, askers: Mapping[int, str], loop: bool, wait: bool) -> Source:
    """`askers` are the channels that it must have, each with the words for it in a refusal."""
    if given is not None and is_file(given):
        return FileSource(Path(os.path.expanduser(given)), askers, loop)
    if loop:
        raise NotewireError("--loop repeats a file: give one with --input, or use --demo.")
    return DeviceSource(given or None, askers, wait)
