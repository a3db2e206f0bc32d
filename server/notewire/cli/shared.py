"""Steps that `transcribe`, `evaluate` and `learn` share."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from notewire.cli.progress import progress_bar, say
from notewire.core.addresses import FILE_STREAMS
from notewire.core.errors import NotewireError
from notewire.core.folders import make_folder

if TYPE_CHECKING:
    from notewire.band.lineup import Channel
    from notewire.band.transcript import Sent
    from notewire.core.arrays import Matrix
    from notewire.core.notes import Note
    from notewire.io.audio.files import AudioFile
    from notewire.io.config import Settings


def prepare_output(path: Path, flag: str, *suffixes: str) -> None:
    """Before the work starts, so that none of it is lost to a mistyped path."""
    if path.suffix.lower() not in suffixes:
        raise NotewireError(f'{flag} takes a file name that ends in {" or ".join(suffixes)}, not "{path.name}".')
    if path.is_dir():
        raise NotewireError(f"{path} is a folder, and {flag} takes a file name.")
    make_folder(path.parent)


def open_for(settings: Settings, path: Path) -> AudioFile:
    """A recording that has every channel that the settings name."""
    from notewire.band.lineup import askers
    from notewire.io.audio.files import AudioFile

    file = AudioFile(path)
    if remark := file.fit_channels(askers(settings.players, settings.speakers)):
        say(f"warning: {remark}")
    return file


def transcribe_band(
    settings: Settings,
    file: AudioFile,
    seconds: float | None = None,
    on_message: Callable[[Sent], None] | None = None,
    streams: Collection[str] = FILE_STREAMS,
) -> dict[str, list[Note]]:
    """Streams a file through the band, showing progress. Returns each player's notes."""
    from notewire.band.transcript import transcribe
    from notewire.engines.pieces import AFTER, CORE

    live = all(part.engine_config.live for part in settings.players)
    ahead = 0 if live else (CORE + AFTER) * file.rate  # samples read but not yet worked on
    length = max(1.0, file.rate * min(file.duration, seconds or file.duration))
    with progress_bar(file.path.name) as progress:

        def blocks(channels: Sequence[Channel]) -> Iterator[Matrix]:
            read = 0
            for block in file.channel_blocks(channels, seconds=seconds):
                yield block.T.copy()
                read += len(block)
                progress(min(max(read - ahead, 0) / length, 1.0))

        parts, speakers, music = settings.players, settings.speakers, settings.music
        notes = transcribe(
            parts, speakers, blocks, file.rate, progress=progress, on_message=on_message, streams=streams, music=music
        )
    if file.damage:
        say(f"warning: {file.damage}")
    return notes
