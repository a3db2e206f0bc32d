"""Where the recordings lie in a file's bytes.

Decoders believe a header, and stop in silence where it says that the sound ends. But files get joined end to end, and
a recorder that loses power leaves a length of zero, or the one that it last wrote. So each header is held against the
bytes that follow it. Nothing here decodes.
"""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO, Literal, NamedTuple

HEAD = 256  # bytes that are enough to tell a format
_SCRAP = 512  # bytes; fewer than this after a recording are padding
_WINDOW = 2**18  # bytes searched at a time
_ID3V1 = 128  # bytes
_PIPED = {4: 0x7F000000, 8: 2**62}  # by a size's width: a program that writes to a pipe claims at least this much


class _Signature(NamedTuple):
    """How a file begins. `landmark` is a fixed piece of `pattern`, `offset` bytes in, that is quick to search for."""

    pattern: bytes
    landmark: bytes
    offset: int = 0


_SIGNATURES = {
    "wav": _Signature(rb"RIFF....WAVE", b"WAVE", 8),
    "rifx": _Signature(rb"RIFX....WAVE", b"RIFX"),
    "rf64": _Signature(rb"(RF|BW)64....WAVEds64", b"WAVEds64", 8),
    "w64": _Signature(rb"riff\x2e\x91\xcf\x11", b"riff\x2e\x91\xcf\x11"),
    "aiff": _Signature(rb"FORM....AIF[FC]", b"FORM"),
    "caf": _Signature(rb"caff\0\x01\0\0desc", b"caff\0\x01\0\0"),
    "au": _Signature(rb"\.snd\0\0", b".snd\0\0"),
    "avi": _Signature(rb"RIFF....AVI LIST", b"AVI LIST", 8),
    "flac": _Signature(rb"fLaC[\0\x80]\0\0\x22", b"fLaC"),
    "ogg": _Signature(rb"OggS\0\x02\0{8}", b"OggS\0\x02\0\0"),
    "mp4": _Signature(rb"\0\0..ftyp(?!hei|mif1|avif|crx)", b"ftyp", 4),  # those four are photographs
    "matroska": _Signature(rb"\x1a\x45\xdf\xa3.{1,8}\x42[\x82\x86]", b"\x1a\x45\xdf\xa3"),
    "asf": _Signature(rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11", b"\x30\x26\xb2\x75\x8e\x66\xcf\x11"),
    "flv": _Signature(rb"FLV\x01.\0\0\0\x09", b"FLV\x01"),
    "ape": _Signature(rb"MAC .\x0f\0\0", b"MAC "),
    "tta": _Signature(rb"TTA1[\x01\x02]\0.\0", b"TTA1"),
    "id3": _Signature(rb"ID3[\x02-\x04]\0.[\0-\x7f]{4}", b"ID3"),
}
# Bare streams of frames, which need no cutting when joined: MPEG audio and AAC, AC-3, DTS, WavPack, AMR, MPEG video
_FRAMES = rb"\xff[\xe2\xe3\xf0-\xf5\xf8-\xfd]|\x0b\x77|\x7f\xfe\x80\x01|wvpk|#!AMR|\0\0\x01\xba|G[\x40-\x5f].{186}G\W"
_XING = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb].{11,36}?(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f].{4}(.{4})", re.S)


class _Layout(NamedTuple):
    """A format made of chunks, each a name, a size and a body. The widths are in bytes."""

    first: int  # where the first chunk is
    order: Literal["little", "big"]
    sound: bytes = b"data"  # the name of the chunk that holds the samples
    name_width: int = 4
    size_width: int = 4
    alignment: int = 2
    counted: int = 0  # bytes of a chunk's own header that its size includes


_LAYOUTS = {
    "wav": _Layout(12, "little"),
    "rifx": _Layout(12, "big"),
    "rf64": _Layout(12, "little"),
    "w64": _Layout(40, "little", name_width=16, size_width=8, alignment=8, counted=24),
    "aiff": _Layout(12, "big", b"SSND"),
    "caf": _Layout(8, "big", size_width=8, alignment=1),
}
_RF64_SIZE = 28  # where RF64 keeps the size of its samples, in 8 bytes
_AU_OFFSET, _AU_SIZE = 4, 8  # where AU keeps the place of its samples and their size, in 4 bytes each


@dataclass(frozen=True)
class Part:
    """One recording, from byte `start` up to `end`.

    `stated` says that its header can be believed about where the sound ends. `cut` says that the header promises more
    than there is. `mends` put a wrong header right: each is a place in the file, and the bytes that belong there.
    """

    start: int
    end: int
    stated: bool = False
    cut: bool = False
    mends: tuple[tuple[int, bytes], ...] = ()


class PartReader(io.RawIOBase):
    """A part as a file of its own, with its header mended."""

    def __init__(self, file: BinaryIO, part: Part) -> None:
        self._file, self._part, self._at = file, part, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origin = {io.SEEK_SET: 0, io.SEEK_CUR: self._at, io.SEEK_END: self._part.end - self._part.start}[whence]
        self._at = max(0, origin + offset)
        return self._at

    def read(self, size: int = -1) -> bytes:
        first = min(self._part.start + self._at, self._part.end)
        left = self._part.end - first
        data = bytearray(_peek(self._file, first, left if size < 0 else min(size, left)))
        self._at += len(data)
        for place, mended in self._part.mends:
            for index, byte in enumerate(mended, place - first):
                if 0 <= index < len(data):
                    data[index] = byte
        return bytes(data)


def looks_like_audio(head: bytes) -> bool:
    """Whether a file's first `HEAD` bytes are those of a recording or a video."""
    return _kind(head) is not None or re.match(_FRAMES, head, re.S) is not None


def find_parts(file: BinaryIO) -> list[Part]:
    """The recordings in a file, in order. Most files hold one."""
    size = file.seek(0, io.SEEK_END)
    parts: list[Part] = []
    start = _after_tags(file, 0)
    while size - start > (_SCRAP if parts else 0):
        parts.append(_part_at(file, start, size))
        start = _after_tags(file, parts[-1].end)
    return parts


def _peek(file: BinaryIO, at: int, count: int) -> bytes:
    file.seek(at)
    return file.read(count)


def _kind(head: bytes) -> str | None:
    return next((kind for kind, signature in _SIGNATURES.items() if re.match(signature.pattern, head, re.S)), None)


def _begins_file(head: bytes) -> bool:
    """Stricter than `looks_like_audio`, since two bytes of samples can look like the start of a frame."""
    return bool(_kind(head) or _XING.match(head) or head.startswith((b"wvpk", b"#!AMR")))


def _after_tags(file: BinaryIO, at: int) -> int:
    """Passes over the ID3 and APE tags that music players put before and after any format."""
    while True:
        head = _peek(file, at, HEAD)
        if _kind(head) == "id3":
            footer = 10 * bool(head[5] & 0x10)
            at += 10 + footer + sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:10])))
        elif head.startswith(b"APETAGEX"):
            at += 32 + int.from_bytes(head[12:16], "little")
        elif head.startswith(b"TAG"):
            at += _ID3V1
        else:
            return at


def _next_header(file: BinaryIO, after: int, size: int, kinds: Iterable[str]) -> int:
    """Where the next file of one of these kinds begins, or else `size`."""
    for window in range(after, size, _WINDOW):
        data = _peek(file, window, _WINDOW + HEAD)
        if found := [at for kind in kinds for at in _matches(data, _SIGNATURES[kind])]:
            return window + min(found)
    return size


def _matches(data: bytes, signature: _Signature) -> Iterator[int]:
    at = signature.offset - 1
    while (at := data.find(signature.landmark, at + 1)) >= 0:
        if re.compile(signature.pattern, re.S).match(data, at - signature.offset):
            yield at - signature.offset


def _part_at(file: BinaryIO, start: int, size: int) -> Part:
    head = _peek(file, start, HEAD)
    kind = _kind(head)
    if kind in _LAYOUTS:
        return _chunked_part(file, start, size, kind)
    if kind == "au":
        first = start + max(int.from_bytes(head[_AU_OFFSET:_AU_SIZE]), _AU_SIZE)
        return _sized_part(file, start, size, kind, first, _Size(start + _AU_SIZE, 4, "big"))
    if kind == "mp4":
        return _mp4_part(file, start, size)
    if kind == "matroska":
        return _matroska_part(file, start, size)
    if kind == "flac":
        return _flac_part(file, start, size)
    if kind == "ogg":
        return _ogg_part(file, start, size)
    if kind is not None:
        return Part(start, _next_header(file, start + 1, size, [kind]))
    if (xing := _XING.match(head)) and (length := int.from_bytes(xing[1])) > HEAD:
        return Part(start, min(start + length, size), stated=True, cut=start + length > size + _SCRAP)
    in_mpeg_audio = head.startswith(b"\xff")
    return Part(start, _next_header(file, start + 1, size, _SIGNATURES) if in_mpeg_audio else size)


class _Size(NamedTuple):
    """The field of a header that gives the size of the samples."""

    at: int
    width: int
    order: Literal["little", "big"]
    counted: int = 0  # bytes that it counts besides the samples

    def saying(self, size: int) -> tuple[int, bytes]:
        return self.at, min(size + self.counted, 256**self.width - 1).to_bytes(self.width, self.order)


def _chunks(file: BinaryIO, at: int, start: int, layout: _Layout) -> Iterator[tuple[bytes, int, int]]:
    """The name of each chunk from `at` on, and where its body begins and ends, for as long as they look like chunks."""
    width = layout.name_width + layout.size_width
    while True:
        for place in (at + (start - at) % layout.alignment, at):  # some programs leave the padding out
            header = _peek(file, place, width)
            if len(header) == width and re.match(rb"[A-Za-z_][ -~]{3}", header):
                break
        else:
            return
        if _begins_file(_peek(file, place, HEAD)):
            return
        length = int.from_bytes(header[layout.name_width :], layout.order)
        at = place + width + max(length - layout.counted, 0)
        yield header[:4], place + width, at
        if at >= _PIPED[8]:
            return


def _chunked_part(file: BinaryIO, start: int, size: int, kind: str) -> Part:
    layout = _LAYOUTS[kind]
    for name, body, _ in _chunks(file, start + layout.first, start, layout):
        if name == layout.sound:
            field = _Size(body - layout.size_width, layout.size_width, layout.order, layout.counted)
            if kind == "rf64":
                field = _Size(start + _RF64_SIZE, 8, "little")
            return _sized_part(file, start, size, kind, body, field)
    return Part(start, _next_header(file, start + 1, size, [kind]))


def _sized_part(file: BinaryIO, start: int, size: int, kind: str, first: int, field: _Size) -> Part:
    """A part whose samples begin at `first`. Whatever follows them that is no chunk, tag or file is more samples."""
    claimed = max(int.from_bytes(_peek(file, field.at, field.width), field.order) - field.counted, 0)
    if (end := first + claimed) <= size:
        for _, _, chunk_end in _chunks(file, end, start, _LAYOUTS[kind]) if kind in _LAYOUTS else ():
            if chunk_end > size:
                break
            end = chunk_end
        if claimed and size - end <= _SCRAP:
            return Part(start, size, stated=True)
        for place in range(end, end + (_LAYOUTS[kind].alignment if kind in _LAYOUTS else 1)):
            if _begins_file(_peek(file, place, HEAD)) or size - _SCRAP <= _after_tags(file, place) <= size:
                return Part(start, place, stated=True)
    end = _next_header(file, first, size, [kind])
    there = max(end - first, 0)
    mends = [field.saying(there)]
    if kind == "aiff":
        mends.append(_Size(start + 4, 4, "big").saying(end - start - 8))  # FFmpeg reads no chunk past the whole's size
    cut = there + 16 < claimed < _PIPED[field.width]
    return Part(start, end, stated=claimed >= max(there, 1), cut=cut, mends=tuple(mends))


def _matroska_part(file: BinaryIO, start: int, size: int) -> Part:
    """Its one segment has a size, unless it was written as a stream."""
    segment = re.search(rb"\x18\x53\x80\x67\x01(.{7})", _peek(file, start, HEAD), re.S)
    if segment and (length := int.from_bytes(segment[1])):
        end = start + segment.end() + length
        if end == size or (end < size and _begins_file(_peek(file, end, HEAD))):
            return Part(start, end)
    return Part(start, _next_header(file, start + 1, size, ["matroska"]))


def _mp4_part(file: BinaryIO, start: int, size: int) -> Part:
    """Its boxes, each a size and a name, up to the first that begins another file."""
    at = start
    while at < size and len(head := _peek(file, at, HEAD)) >= 8:
        if at > start and _begins_file(head):
            return Part(start, at)
        length = int.from_bytes(head[:4])
        length = int.from_bytes(head[8:16]) if length == 1 else length
        if length < 8:  # 0 is "to the end of the file"
            break
        at += length
    return Part(start, size if at == size else _next_header(file, start + 1, size, ["mp4"]))


def _flac_part(file: BinaryIO, start: int, size: int) -> Part:
    """The header can be believed if the frame that it makes the last one is at the end."""
    info = _peek(file, start + 8, 18)
    block, total = int.from_bytes(info[2:4]), int.from_bytes(info[10:18]) % 2**36
    largest_frame = int.from_bytes(info[7:10]) or _WINDOW
    end = _next_header(file, start + 1, size, ["flac"])
    tail = max(start, end - largest_frame - _SCRAP)
    last = re.escape(_flac_number((total - 1) // block)) if block and total else None
    if last and re.search(rb"\xff\xf8.." + last, _peek(file, tail, end - tail), re.S):
        return Part(start, end, stated=True)
    frames, more = start + 4, True
    while more and len(header := _peek(file, frames, 4)) == 4:  # metadata may hold a WAV's header, or a tag
        frames, more = frames + 4 + int.from_bytes(header[1:]), header[0] < 0x80
    return Part(start, _next_header(file, frames, end, _SIGNATURES))


def _flac_number(number: int) -> bytes:
    """A frame's number, which FLAC writes as UTF-8 writes a character."""
    return chr(min(number, 0x10FFFF)).encode(errors="surrogatepass")


def _ogg_part(file: BinaryIO, start: int, size: int) -> Part:
    """Its pages, up to one that begins a new stream."""
    begins, ends = 2, 4  # a page's flags
    at, flags = start, begins
    while len(head := _peek(file, at, 27 + 255)) > 27 and head.startswith(b"OggS"):
        if head[5] & begins and not flags & begins:
            break
        flags, segments = head[5], head[26]
        at += 27 + segments + sum(head[27 : 27 + segments])
    if flags & ends and at <= size:
        return Part(start, at, stated=True)
    end = _next_header(file, start + HEAD, size, ["ogg"])
    return Part(start, end, cut=at >= end - 27)  # or else a page is damaged, which the decoder will find
