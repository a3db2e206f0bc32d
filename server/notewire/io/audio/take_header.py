"""The header of a show's WAV file. It holds only the inputs that were in use, so its comment gives their numbers."""

import re
import struct
from collections.abc import Sequence
from pathlib import Path

SAMPLE_BYTES = 3
_PCM = 1
_COMMENT = "notewire inputs: "
_NAME = re.compile(r"\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d")


def wav_header(rate: int, channels: int, inputs: Sequence[int], size: int) -> bytes:
    """All that stands before `size` bytes of audio."""
    frame = channels * SAMPLE_BYTES
    chunks = _chunk(b"fmt ", struct.pack("<HHIIHH", _PCM, channels, rate, rate * frame, frame, 8 * SAMPLE_BYTES))
    if inputs:
        comment = (_COMMENT + " ".join(map(str, inputs))).encode()
        chunks += _chunk(b"LIST", b"INFO" + _chunk(b"ICMT", comment + bytes(2 - len(comment) % 2)))
    chunks += b"data" + struct.pack("<I", size)
    return b"RIFF" + struct.pack("<I", len(b"WAVE") + len(chunks) + size) + b"WAVE" + chunks


def numbered_inputs(headers: bytes, channels: int) -> tuple[int, ...] | None:
    """The input of each channel. An editor may keep the comment and drop channels, and then it says nothing."""
    found = re.search(_COMMENT.encode() + rb"([1-9]\d{0,3}(?: [1-9]\d{0,3})*)", headers)
    inputs = tuple(map(int, found[1].split())) if found else ()
    return inputs if len(set(inputs)) == len(inputs) == channels else None


def is_unnumbered_take(path: Path, headers: bytes, rate: int, channels: int) -> bool:
    """Whether it looks like a take of a release that kept no numbers. One channel is too common to go by the header."""
    plain = wav_header(rate, channels, (), 0)[8:-4]  # without the two sizes
    return headers.startswith(plain, 8) and (channels > 1 or _NAME.search(path.stem) is not None)


def _chunk(tag: bytes, body: bytes) -> bytes:
    return tag + struct.pack("<I", len(body)) + body
