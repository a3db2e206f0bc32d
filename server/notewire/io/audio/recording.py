"""All the samples of a file: by libsndfile if it is one plain recording, and otherwise by FFmpeg, part by part."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import soundfile

from notewire.core.arrays import Matrix
from notewire.core.errors import NotewireError
from notewire.io.audio.parts import HEAD, Part, find_parts, looks_like_audio
from notewire.io.audio.pipes import on_disk
from notewire.io.audio.vorbis_order import HEADERS, recorded_order
from notewire.io.installing import install_command

if TYPE_CHECKING:
    from notewire.io.audio.ffmpeg import Decoder

CHUNK = 4096  # frames
_UNKNOWN = 2**62  # libsndfile gives at least this length to a stream that was never closed
_UNREADABLE = "is cut short, damaged or not audio, or else not in a format that notewire reads"


class _Stream(soundfile.SoundFile):
    def seekable(self) -> bool:
        """Otherwise soundfile seeks after every read, which restarts the MP3 decoder with a click."""
        return False


class Recording:
    """`frames` is None while the length is unknown. `faults` gains a sentence for each kind of loss as it is found.

    Parts that differ are brought to the rate of the first, and to the channels of the widest.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.frames: int | None = None
        self.faults: dict[str, str] = {}
        self.can_seek = False
        self._decoders: list[Decoder] = []
        try:
            self._file = on_disk(path)
            with self._file.open("rb") as file:
                self.headers = file.read(HEADERS)
                self._parts = find_parts(file)
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else error  # the same words on every system
            raise NotewireError(f"Cannot read {path}: {reason}.") from None
        if not self.headers:
            raise NotewireError(f"{path} is empty (0 bytes).")
        self._plain = self._open_plain()
        if not self._plain:
            self._open_parts()

    def chunks(self) -> Iterator[Matrix]:
        """(frames, channels), from end to end."""
        read = 0
        if self._plain:
            for chunk in self.excerpts(None):
                read += len(chunk)
                yield chunk
            if read == self.frames:
                return
            self._note_loss(read, at_end=True)
            with suppress(NotewireError):  # libsndfile stops at damage that FFmpeg can pass
                self._decoders = self._decoders or [self._decoder(self._parts[0])]
        given, broke_at, read = read, read, 0
        for decoder in self._decoders:
            last = decoder is self._decoders[-1]
            for chunk in decoder.chunks(self.rate, lambda at_end: self._note_loss(read, at_end and last)):  # noqa: B023
                read += len(chunk)
                if read > given:
                    yield _with_channels(self._in_order(chunk[given - read :], by_ffmpeg=True), self.channels)
                    given = read
        if self._plain:
            went_on = given - broke_at > 2 * CHUNK
            self.faults.pop("end")
            self._note_loss(broke_at if went_on else given, at_end=not went_on)
        else:
            self.frames = given

    def excerpts(self, starts: Iterable[int] | None) -> Iterator[Matrix]:
        """A chunk at each of `starts`, which needs `can_seek`. With None, as much as libsndfile reads."""
        with suppress(soundfile.SoundFileError), self._stream() as file:
            for start in range(_UNKNOWN) if starts is None else starts:
                if starts is not None:
                    file.seek(start)
                if not len(chunk := file.read(CHUNK, dtype="float32", always_2d=True)):
                    return
                yield self._in_order(chunk, by_ffmpeg=False)

    def _in_order(self, chunk: Matrix, *, by_ffmpeg: bool) -> Matrix:
        order = recorded_order(self.headers, chunk.shape[1], by_ffmpeg=by_ffmpeg)
        return chunk if order is None else chunk[:, order]

    def _stream(self) -> _Stream:
        return _Stream(str(self._file) if os.name == "nt" else os.fsencode(self._file))

    def _open_plain(self) -> bool:
        """Whether libsndfile can be trusted with the whole file."""
        if len(self._parts) != 1:
            return False
        (part,) = self._parts
        if not part.stated and looks_like_audio(self.headers[:HEAD]):
            return False
        try:
            with self._stream() as file:
                mpeg = file.subtype.startswith("MPEG")
                guessed = mpeg and not (part.stated and file.format == "MP3")
                if guessed or file.frames >= _UNKNOWN or file.format == "RAW":
                    return False
                self.rate: int = file.samplerate
                self.channels: int = file.channels
                self.frames, self.can_seek = file.frames, not mpeg  # seeking makes the MP3 decoder complain
        except (soundfile.SoundFileError, TypeError):  # TypeError: the name ends in .raw, which has no header
            return False
        if not self.frames or next(self.excerpts(None), None) is None:
            cause = "is cut short or damaged, and " if part.cut or self.frames else ""
            raise NotewireError(f"{self.path} {cause}holds no audio.")
        if part.cut and not mpeg:  # libsndfile has shortened its length to fit, and so will miss nothing
            self._note_loss(self.frames, at_end=True)
        return True

    def _open_parts(self) -> None:
        refusals = []
        for part in self._parts:
            try:
                self._decoders.append(self._decoder(part))
            except NotewireError as error:
                refusals.append(error)
                if not self._is_padding(part):
                    self.faults["part"] = f"{self.path} has {part.end - part.start:,} bytes that cannot be decoded."
        if not self._decoders:
            raise refusals[0] if refusals else NotewireError(f"{self.path} holds no audio.")
        self.rate = self._decoders[0].rate
        self.channels = max(decoder.channels for decoder in self._decoders)
        if (tracks := max(decoder.tracks for decoder in self._decoders)) > 1:
            self.faults["tracks"] = f"{self.path} has {tracks} audio tracks, and only the main one is heard."

    def _is_padding(self, part: Part) -> bool:
        with self._file.open("rb") as file:
            file.seek(part.start)
            return not any(file.read(min(part.end - part.start, 2**20)))

    def _decoder(self, part: Part) -> Decoder:
        try:
            from notewire.io.audio.ffmpeg import Decoder, UndecodableError
        except ImportError as error:
            raise NotewireError(f"{self.path} needs PyAV ({error}): run `{install_command('av')}`.") from None
        try:
            return Decoder(self._file, part)
        except UndecodableError as error:
            raise NotewireError(f"{self.path} {str(error) or _UNREADABLE}.") from None

    def _note_loss(self, frames: int, at_end: bool) -> None:
        seconds = frames / self.rate
        if at_end:
            self.faults["end"] = f"{self.path} is cut short or damaged: only its first {seconds:.1f} s can be read."
        else:
            self.faults.setdefault("gap", f"{self.path} is damaged: some sound is missing, first at {seconds:.1f} s.")


def _with_channels(chunk: Matrix, channels: int) -> Matrix:
    """Mono goes to every channel. Otherwise, channels that a part lacks are silent."""
    if chunk.shape[1] == channels:
        return chunk
    if chunk.shape[1] == 1 or chunk.shape[1] > channels:
        return np.repeat(chunk.mean(axis=1, keepdims=True), channels, axis=1)
    return np.pad(chunk, ((0, 0), (0, channels - chunk.shape[1])))
