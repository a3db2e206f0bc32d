"""Audio files as streams: any format that libsndfile or FFmpeg reads, at any length."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from notewire.core.arrays import Matrix, Samples, Vector
from notewire.core.errors import NotewireError
from notewire.io.audio.parts import HEAD, looks_like_audio
from notewire.io.audio.pipes import STANDARD_INPUT, named
from notewire.io.audio.recording import CHUNK, Recording
from notewire.io.audio.take_header import is_unnumbered_take, numbered_inputs

# A file with one of these names is meant as a recording, so it is an error if it holds none
SUFFIXES = frozenset(
    {".wav", ".wave", ".w64", ".rf64", ".aif", ".aiff", ".aifc", ".caf", ".flac", ".ogg", ".oga", ".opus", ".mp3"}
    | {".m4a", ".mp4", ".aac", ".wma", ".mov", ".webm", ".mka", ".mkv", ".m4v", ".3gp", ".m2ts", ".mts", ".mxf"}
)
_RATES = (4000, 768000)  # Hz: what the engines take
_PROBES = 64  # chunks looked at to choose the mix
_LIVE = 0.01  # of the loudest channel's power (−20 dB): a channel under it does not count toward the mean
_OPPOSED = -0.5  # correlation under which a channel is taken to be wired backwards
_LOUDEST = 100.0  # a float file may pass full scale, but not by enough to overflow a kernel


class AudioFile:
    """One recording. `channel` counts from 1; without it the channels are mixed so that none cancels or dilutes.

    The path `-` is standard input. A file that is cut short or damaged gives what it has.

    `inputs` is the number that each stored channel goes by: in a show's take, that of the input that it came from.
    """

    def __init__(self, path: str | Path, channel: int | None = None, inputs: Sequence[int] = ()) -> None:
        self.path = named(path)
        self._recording = Recording(self.path)
        self.rate = self._recording.rate
        self._places = tuple(range(1, self._recording.channels + 1))
        self.inputs = tuple(inputs) or numbered_inputs(self._recording.headers, len(self._places)) or self._places
        if not _RATES[0] <= self.rate <= _RATES[1]:
            raise NotewireError(f"{self.path} has a sample rate of {self.rate} Hz: use one from 8000 to 192000.")
        if channel is not None:
            self.check_channel(channel)
        self._channel = channel

    @property
    def channels(self) -> int:
        """The highest number of a channel. Those that a take left out are silent."""
        return max(self.inputs)

    @property
    def damage(self) -> str | None:
        """What could not be read. Some losses are known only once the file has been read up to them."""
        return " ".join(self._recording.faults.values()) or None

    @property
    def duration(self) -> float:
        if self._recording.frames is None:
            _ = self._covariance  # one pass through the file finds both
        return (self._recording.frames or 0) / self.rate

    @cached_property
    def _mix(self) -> Vector:
        return _mix_weights(self._covariance)

    def check_channel(self, channel: int, asker: str | None = None) -> None:
        if channel in self.inputs:
            return
        stored, missing = len(self.inputs), f"so {asker or f'--channel {channel}'} does not exist."
        if self.inputs != self._places:
            raise NotewireError(
                f"{self.path} was recorded from input{'s' * (stored > 1)} {_listed(self.inputs)}, {missing}"
            )
        if self._is_unnumbered_take:
            missing += " If it is a show's take, it has the inputs that were in use, in order: count those from 1."
        raise NotewireError(f"{self.path} has {stored} channel{'s' * (stored > 1)}, {missing}")

    def fit_channels(self, askers: Mapping[int, str]) -> str | None:
        """Checks that it has these channels. Returns a remark if it has to number its own in another way for that.

        A take with no numbers fits the flags of its show, and one with numbers also fits flags that count from 1.
        """
        asked, remark = tuple(sorted(askers)), None
        if not set(asked) <= set(self.inputs):
            if set(asked) <= set(self._places):
                remark = (
                    f"{self.path} has the inputs {_listed(self.inputs)}, which are read as {_listed(self._places)}."
                )
                self.inputs = self._places
            elif self._is_unnumbered_take and len(asked) == len(self.inputs):
                remark = (
                    f"{self.path} does not say which inputs it has. As in a show's take, its channels are read as the "
                    f"inputs {_listed(asked)}, in that order."
                )
                self.inputs = asked
        for channel, asker in askers.items():
            self.check_channel(channel, asker)
        return remark

    @property
    def _is_unnumbered_take(self) -> bool:
        return is_unnumbered_take(self.path, self._recording.headers, self.rate, len(self._places))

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
        for chunk in map(_tamed, self._recording.chunks()):
            picked = np.stack([self._column(chunk, channel) for channel in channels], axis=1)
            pending.append(picked[: int(min(left - read, len(picked)))])
            count, read = count + len(pending[-1]), read + len(pending[-1])
            if count >= size:
                joined, count = np.concatenate(pending), count % size
                yield from joined[: len(joined) - count].reshape(-1, size, len(channels))
                pending = [joined[len(joined) - count :]]
            if read >= left:
                break
        if count:
            yield np.concatenate(pending)

    def _column(self, chunk: Matrix, channel: int | None) -> Samples:
        if channel is None:
            return chunk @ self._mix if len(self.inputs) > 1 else chunk[:, 0]
        return chunk[:, self.inputs.index(channel)] if channel in self.inputs else np.zeros(len(chunk), np.float32)

    @cached_property
    def _covariance(self) -> np.ndarray:
        """Of the channels: from excerpts of a long file, and from all of it if those are nearly silent."""
        recording, frames = self._recording, self._recording.frames or 0
        passes = [recording.chunks()]
        if recording.can_seek and frames > 4 * _PROBES * CHUNK:
            passes.insert(0, recording.excerpts(range(0, frames, frames // _PROBES)))
        total = np.zeros((recording.channels, recording.channels))
        for chunks in passes:
            for chunk in map(_tamed, chunks):
                centred = chunk - chunk.mean(axis=0)
                total += centred.T @ centred
            if total.max() > 1e-6 * _PROBES * CHUNK:
                break
        return total


def _listed(numbers: Sequence[int]) -> str:
    return ", ".join(map(str, numbers))


def _tamed(chunk: Matrix) -> Matrix:
    if np.abs(chunk).max() <= _LOUDEST:
        return chunk
    return np.nan_to_num(chunk, nan=0, posinf=0, neginf=0).clip(-_LOUDEST, _LOUDEST)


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

    In a folder, a file counts by its suffix or its first bytes. Hidden files (.DS_Store, ._C4.wav) are passed over.
    """
    found: dict[Path, Path] = {}
    for path in map(named, paths):
        if os.path.isdir(path):
            files = [file for file in sorted(path.rglob("*")) if _is_audio(file, path)]
            if not files:
                raise NotewireError(f"There are no audio files in {path}.")
        elif path == STANDARD_INPUT or os.path.exists(path):
            files = [path]
        else:
            raise NotewireError(f"There is no file or folder {path}.")
        for file in files:
            found.setdefault(Path(os.path.abspath(file)), file)
    return list(found.values())


def _is_audio(file: Path, folder: Path) -> bool:
    hidden = any(part.startswith(".") or part == "__MACOSX" for part in file.relative_to(folder).parts)
    if hidden or (os.path.exists(file) and not os.path.isfile(file)):
        return False
    if file.suffix.lower() in SUFFIXES:
        return True
    try:
        with file.open("rb") as opened:
            return looks_like_audio(opened.read(HEAD))
    except OSError:
        return False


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
