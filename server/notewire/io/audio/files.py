"""Audio files as streams: any format that libsndfile reads, at any length."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import soundfile

from notewire.core.arrays import Matrix, Samples, Vector
from notewire.core.errors import NotewireError

SUFFIXES = frozenset(
    {".wav", ".wave", ".w64", ".rf64", ".aif", ".aiff", ".aifc", ".caf", ".flac", ".ogg", ".oga", ".opus", ".mp3"}
)
UNREADABLE_SUFFIXES = frozenset({".m4a", ".mp4", ".aac", ".wma", ".mov", ".webm"})
_RATES = (4000, 768000)  # Hz: what the engines take
_CHUNK = 4096  # frames; a damaged file loses the chunk that the damage is in
_PROBES = 64  # chunks looked at to choose the mix
_LIVE = 0.01  # of the loudest channel's power (−20 dB): a channel under it does not count toward the mean
_OPPOSED = -0.5  # correlation under which a channel is taken to be wired backwards
_LOUDEST = 100.0  # a float file may pass full scale, but not by enough to overflow a kernel


class _Stream(soundfile.SoundFile):
    def seekable(self) -> bool:
        """Otherwise soundfile seeks after every read, which restarts the MP3 decoder with a click."""
        return False


class AudioFile:
    """One recording. `channel` counts from 1; without it the channels are mixed so that none cancels or dilutes.

    A file that ends early gives what it has, and `damage` then says so.
    """

    def __init__(self, path: str | Path, channel: int | None = None) -> None:
        self.path = Path(path)
        self.damage: str | None = None
        with self._open() as file:
            self.rate: int = file.samplerate
            self.channels: int = file.channels
            self._frames: int = file.frames
            self._exact = file.format != "MP3"  # whose length may be an estimate
            cut = _header_promises_more(file.extra_info)
        if not _RATES[0] <= self.rate <= _RATES[1]:
            raise NotewireError(f"{self.path} has a sample rate of {self.rate} Hz: use one from 8000 to 192000.")
        if self._frames >= 2**62:  # a stream that was never closed has no length
            self._frames = sum(len(chunk) for chunk in self._chunks())
        if next(self._chunks(), None) is None:
            cause = "is cut short or damaged, and " if cut or self._frames else ""
            raise NotewireError(f"{self.path} {cause}holds no audio.")
        if cut:
            self._note_damage(self._frames)
        if channel is not None:
            self.check_channel(channel)
        self._channel = channel

    @cached_property
    def _mix(self) -> Vector:
        return _mix_weights(self._covariance()) if self.channels > 1 else np.ones(1, np.float32)

    @property
    def duration(self) -> float:
        return self._frames / self.rate

    def check_channel(self, channel: int, asker: str = "--channel") -> None:
        if not 1 <= channel <= self.channels:
            count = f"{self.channels} channel{'s' * (self.channels > 1)}"
            raise NotewireError(f"{self.path} has {count}, so {asker} {channel} does not exist.")

    def blocks(self, size: int = 16384, seconds: float | None = None) -> Iterator[Samples]:
        """The file from its start, or its first `seconds`. Every block but the last has `size` samples."""
        return (block[:, 0] for block in self.channel_blocks([self._channel], size, seconds))

    def channel_blocks(
        self, channels: Sequence[int | None], size: int = 16384, seconds: float | None = None
    ) -> Iterator[Matrix]:
        """As `blocks`, with a column for each of `channels`. They count from 1, and None is the mix."""
        left = np.inf if seconds is None else np.round(seconds * self.rate)
        pending: list[Matrix] = []
        count = read = 0
        for chunk in self._chunks():
            picked = np.stack([chunk @ self._mix if n is None else chunk[:, n - 1] for n in channels], axis=1)
            pending.append(picked[: int(min(left - read, len(picked)))])
            count, read = count + len(pending[-1]), read + len(pending[-1])
            if count >= size:
                joined, count = np.concatenate(pending), count % size
                yield from joined[: len(joined) - count].reshape(-1, size, len(channels))
                pending = [joined[len(joined) - count :]]
            if read >= left:
                break
        else:
            if read < (self._frames if self._exact else 0.9 * self._frames - self.rate / 4):
                self._note_damage(read)
        if count:
            yield np.concatenate(pending)

    def _note_damage(self, frames: int) -> None:
        self.damage = f"{self.path} is cut short or damaged: only its first {frames / self.rate:.1f} s can be read."

    def _open(self) -> _Stream:
        try:
            with self.path.open("rb") as file:
                empty = not file.read(1)
        except OSError as error:
            raise NotewireError(f"Cannot read {self.path}: {error.strerror}.") from None
        if empty:
            raise NotewireError(f"{self.path} is empty (0 bytes).")
        try:
            return _Stream(str(self.path) if os.name == "nt" else os.fsencode(self.path))
        except (soundfile.SoundFileError, TypeError):  # TypeError: the name ends in .raw, which has no header
            known = self.path.suffix.lower() in SUFFIXES
            cause = "is cut short, damaged or not audio" if known else "is not in a format that notewire reads"
            raise NotewireError(f"{self.path} {cause}: use WAV, AIFF, FLAC, Ogg or MP3.") from None

    def _chunks(self, starts: Iterable[int] | None = None) -> Iterator[Matrix]:
        """(frames, channels), from end to end or one at each of `starts`, for as far as they can be decoded."""
        with self._open() as file:
            try:
                for start in range(2**62) if starts is None else starts:
                    if starts is not None:
                        file.seek(start)
                    if not len(chunk := file.read(_CHUNK, dtype="float32", always_2d=True)):
                        return
                    if not np.abs(chunk).max() <= _LOUDEST:
                        chunk = np.nan_to_num(chunk, nan=0, posinf=0, neginf=0).clip(-_LOUDEST, _LOUDEST)
                    yield chunk
            except soundfile.SoundFileError:
                return

    def _covariance(self) -> np.ndarray:
        """Of the channels: from excerpts of a long file, and from all of it if those are nearly silent."""
        long = self._exact and self._frames > 4 * _PROBES * _CHUNK  # seeking makes the MP3 decoder complain
        total = np.zeros((self.channels, self.channels))
        for starts in [range(0, self._frames, self._frames // _PROBES), None] if long else [None]:
            for chunk in self._chunks(starts):
                centred = chunk - chunk.mean(axis=0)
                total += centred.T @ centred
            if total.max() > 1e-6 * _PROBES * _CHUNK:
                break
        return total


def _header_promises_more(log: str) -> bool:
    """libsndfile mends a cut WAV, AIFF or Ogg file silently, and only its log tells."""
    sizes = re.findall(r"^\s*(?:data|SSND) *: (\d+) \(should be (\d+)\)", log, re.MULTILINE)
    streamed = 0x7F000000  # a program writing to a pipe claims about 2 or 4 GB
    return any(int(found) + 16 < int(claimed) < streamed for claimed, found in sizes) or "end-of-stream" in log.lower()


def _mix_weights(covariance: np.ndarray) -> Vector:
    """The mean of the channels that carry sound, with any in opposite phase to the loudest turned over."""
    power = covariance.diagonal() + 1e-30
    loudest = power.argmax()
    correlation = covariance[loudest] / np.sqrt(power * power[loudest])
    return (np.where(correlation < _OPPOSED, -1, 1) / np.sum(power >= _LIVE * power[loudest])).astype(np.float32)


def read_audio(path: str | Path, seconds: float | None = None) -> tuple[Samples, int]:
    """A whole file, or its first `seconds`, and its sample rate."""
    file = AudioFile(path)
    return np.concatenate([np.zeros(0, np.float32), *file.blocks(seconds=seconds)]), file.rate


def find_audio(paths: Iterable[str | Path]) -> list[Path]:
    """The files named, and the audio files in and under the folders named, once each.

    Hidden files (.DS_Store, ._C4.wav) are passed over.
    """
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        if os.path.isdir(path):
            files = [file for file in sorted(path.rglob("*")) if _is_audio(file, path)]
            if not files:
                raise NotewireError(f"There are no audio files (WAV, AIFF, FLAC, Ogg or MP3) in {path}.")
        elif os.path.exists(path):
            files = [path]
        else:
            raise NotewireError(f"There is no file or folder {path}.")
        for file in files:
            found.setdefault(Path(os.path.abspath(file)), file)
    return list(found.values())


def _is_audio(file: Path, folder: Path) -> bool:
    hidden = any(part.startswith(".") or part == "__MACOSX" for part in file.relative_to(folder).parts)
    return not hidden and file.suffix.lower() in SUFFIXES | UNREADABLE_SUFFIXES and not file.is_dir()


def open_readable(paths: Iterable[Path]) -> tuple[list[AudioFile], list[str]]:
    """Those that can be read, and a remark on each of the others. Raises if none can."""
    files, faults = [], []
    for path in paths:
        try:
            files.append(AudioFile(path))
        except NotewireError as error:
            faults.append(str(error))
    if not files:
        raise NotewireError(faults[0] if faults else "There are no recordings to learn from.")
    return files, [f"Passed over: {fault}" for fault in faults]
