"""Decoding with FFmpeg, through PyAV: all that libsndfile cannot read, or would not read whole.

PyAV is large, so this module is imported only for such a file.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer

from notewire.core.arrays import Matrix
from notewire.io.audio.parts import Part, PartReader

_NO_OTHER_FILES = {"protocol_whitelist": "none"}  # or a playlist would have FFmpeg open other files, and the network
# Before 19, PyAV refuses a file whose tags are not UTF-8 unless told otherwise. From 19 on, it lacks the option.
_LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.partition(".")[0]) < 19 else {}
_TRUE_LENGTH = {"mov", "matroska", "asf", "avi", "flv", "flac", "ogg", "wv", "ape", "tta"}  # other formats may guess
_SLACK = 0.25  # seconds by which timestamps and lengths may be off in a sound file
_LONGEST_GAP = 60.0  # seconds; a longer jump is a clock that was set, and not time that passed


class UndecodableError(Exception):
    """Its text completes a sentence about the file, or is empty if nothing is known."""


class Decoder:
    """The main audio track of one part of a file. Raises `UndecodableError` unless some of it can be decoded."""

    def __init__(self, path: Path, part: Part) -> None:
        self._path, self._part = path, part
        try:
            with self._open() as (container, stream):
                self.tracks = len(container.streams.audio)
                first = next((frame for frame in _frames(container, stream) if frame is not None), None)
        except av.FFmpegError:
            raise UndecodableError from None
        if first is None:
            raise UndecodableError("holds no audio that can be decoded")
        self.rate: int = first.sample_rate
        self.channels: int = first.layout.nb_channels

    def chunks(self, rate: int, lost: Callable[[bool], None]) -> Iterator[Matrix]:
        """(frames, channels) at `rate`, with silence for what is damaged, so that the rest stays in time.

        `lost` is called where sound is missing, with True if that is the end.
        """
        converter, heard = _Converter(rate), 0.0
        due: float | None = None  # the timestamp that the next frame should have
        faulty = False
        with self._open() as (container, stream):
            for frame in _frames(container, stream):
                if frame is None:
                    faulty = True
                    continue
                gap = 0.0 if due is None or frame.time is None else frame.time - due
                if faulty or gap > (0.001 if container.format.name == "flac" else _SLACK):
                    lost(False)
                    if 0 < gap < _LONGEST_GAP:
                        heard += gap
                        yield from _silence(round(gap * rate))
                seconds = frame.samples / frame.sample_rate
                faulty, heard, due = False, heard + seconds, None if frame.time is None else frame.time + seconds
                yield from converter.convert(frame)
            yield from converter.flush()
            if faulty or self._part.cut or heard < _promised(container, stream) - _SLACK:
                lost(True)

    @contextmanager
    def _open(self) -> Iterator[tuple[InputContainer, av.AudioStream]]:
        """The reader has no name, so FFmpeg goes by the content alone."""
        with (
            self._path.open("rb") as file,
            av.open(PartReader(file, self._part), "r", options=_NO_OTHER_FILES, **_LENIENT_TAGS) as container,
        ):
            if not container.streams.audio:
                raise UndecodableError("has no audio track")
            known = [stream for stream in container.streams.audio if stream.codec_context is not None]
            if not known:
                raise UndecodableError("is encrypted, or in a codec that notewire does not read")
            yield container, max(known, key=lambda stream: av.stream.Disposition.default in stream.disposition)


def _frames(container: InputContainer, stream: av.AudioStream) -> Iterator[av.AudioFrame | None]:
    """None stands for a packet that is damaged."""
    try:
        for packet in container.demux(stream):
            try:
                yield from packet.decode()
            except av.FFmpegError:
                yield None
            if packet.is_corrupt and not stream.codec_context.name.startswith("pcm"):  # PCM's last is merely short
                yield None
    except (av.FFmpegError, IndexError):  # IndexError: PyAV met a track that the header did not announce
        yield None


def _promised(container: InputContainer, stream: av.AudioStream) -> float:
    """The seconds of sound that the header promises, or 0."""
    if container.format.name.partition(",")[0] not in _TRUE_LENGTH:
        return 0.0
    alone = len(container.streams) == 1
    start = float((stream.start_time or 0) * (stream.time_base or 0))
    if stream.duration and stream.time_base and (alone or container.format.name != "asf"):
        return float(stream.duration * stream.time_base) - start
    if clock := stream.metadata.get("DURATION", "").split(":")[-3:]:  # Matroska's, as 00:01:02.5
        try:
            return sum(float(field) * 60**place for place, field in enumerate(reversed(clock))) - start
        except ValueError:
            pass
    return (container.duration or 0) / av.time_base - start if alone else 0.0  # a picture may outlast its sound


def _silence(frames: int, size: int = 4096) -> Iterator[Matrix]:
    return (np.zeros((min(size, frames - done), 1), np.float32) for done in range(0, frames, size))


class _Converter:
    """Frames to float32 at one rate, though their own rate, format and channels may change on the way."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._form: tuple[int, str, str] | None = None
        self._resampler: av.AudioResampler | None = None

    def convert(self, frame: av.AudioFrame) -> Iterator[Matrix]:
        form = (frame.sample_rate, frame.format.name, frame.layout.name)
        if self._resampler is None or form != self._form:
            yield from self.flush()
            self._form, self._resampler = form, av.AudioResampler("flt", rate=self._rate)
        frame.pts = None
        yield from map(_samples, self._resampler.resample(frame))

    def flush(self) -> Iterator[Matrix]:
        if self._resampler is not None:
            yield from map(_samples, self._resampler.resample(None))


def _samples(frame: av.AudioFrame) -> Matrix:
    return np.array(frame.to_ndarray(), np.float32).reshape(frame.samples, -1)
