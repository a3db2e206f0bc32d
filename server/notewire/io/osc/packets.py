"""OSC 1.0 packets, out and in.

python-osc is not used here: it takes 250 times as long to build a frame of activations, and it loops for ever, or pads
and delivers, on some damaged packets. The tests hold both directions to it.
"""

import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from notewire.core.errors import NotewireError
from notewire.core.params import Value

MAX_SENT_BYTES = 1400  # one Ethernet frame
MAX_PACKET_BYTES = 4096
MAX_MESSAGES = 64  # in one packet
MAX_DEPTH = 4  # of bundles within bundles
MAX_VALUES = 256
_MAX_TEXT_BYTES = 600  # so that two strings and an address fit in MAX_SENT_BYTES
_BUNDLE = b"#bundle\0"
_NUMBERS = {"i": struct.Struct(">i"), "f": struct.Struct(">f"), "h": struct.Struct(">q"), "d": struct.Struct(">d")}
_SWITCHES = {"T": 1, "F": 0}


class Message(NamedTuple):
    address: str
    args: tuple[Value, ...]


def _string(text: str) -> bytes:
    data = text.encode(errors="replace").replace(b"\0", b"?")
    if len(data) > _MAX_TEXT_BYTES:
        data = data[:_MAX_TEXT_BYTES].decode(errors="ignore").encode()
    return data + bytes(4 - len(data) % 4)


@lru_cache(maxsize=1024)
def _header(address: str, tags: str) -> bytes:
    return _string(address) + _string("," + tags)


def fitting(address: str, names: Sequence[str]) -> list[str]:
    """As many of `names`, from the first, as one message can carry."""
    size = len(_string(address)) + 4
    for count, name in enumerate(names):
        size += len(_string(name)) + 1
        if size > MAX_SENT_BYTES - 4 or count == MAX_VALUES:
            return list(names[:count])
    return list(names)


def encode(address: str, args: Sequence[Any] | Any) -> bytes:
    """A plain message of `i`, `f` and `s`. `args` is a sequence of Python or numpy values, or an array of floats."""
    if hasattr(args, "astype"):
        return _header(address, "f" * len(args)) + args.astype(">f4").tobytes()
    tags, body = "", b""
    for value in args:
        tag = "s" if isinstance(value, str) else "i" if hasattr(value, "__index__") else "f"
        tags += tag
        body += _string(value) if tag == "s" else _NUMBERS[tag].pack(value)
    return _header(address, tags) + body


def decode(packet: bytes) -> list[Message]:
    """The messages of a packet, in order, or none of them if any part is damaged. Time tags are ignored."""
    if len(packet) > MAX_PACKET_BYTES:
        raise NotewireError(f"A packet may have up to {MAX_PACKET_BYTES} bytes.")
    messages: list[Message] = []
    _read_element(packet, 0, messages)
    return messages


def _read_element(data: bytes, depth: int, messages: list[Message]) -> None:
    if not data.startswith(_BUNDLE):
        if len(messages) == MAX_MESSAGES:
            raise NotewireError(f"A bundle may hold up to {MAX_MESSAGES} messages.")
        messages.append(_read_message(data))
        return
    if depth == MAX_DEPTH:
        raise NotewireError(f"Bundles may be nested up to {MAX_DEPTH} deep.")
    at = len(_BUNDLE) + 8
    while at != len(data):
        size, at = int.from_bytes(data[at : at + 4], signed=True), at + 4
        if size <= 0 or at + size > len(data):
            raise NotewireError("This bundle is cut short, or gives a wrong size for one of its parts.")
        _read_element(data[at : at + size], depth + 1, messages)
        at += size


def _read_message(data: bytes) -> Message:
    if not data.startswith(b"/"):
        raise NotewireError("This is not OSC: a message starts with an address, and an address with /.")
    address, at = _read_string(data, 0)
    tags, at = _read_string(data, at) if at < len(data) else (",", at)  # early senders leave out an empty tag string
    if not tags.startswith(","):
        raise NotewireError("This message has no type tags.")
    if len(tags) - 1 > MAX_VALUES:
        raise NotewireError(f"A message may have up to {MAX_VALUES} values.")
    args: list[Value] = []
    for tag in tags[1:]:
        if tag in "sS":
            text, at = _read_string(data, at)
            args.append(text)
        elif tag in _NUMBERS:
            if at + _NUMBERS[tag].size > len(data):
                raise NotewireError("This message is cut short.")
            args += _NUMBERS[tag].unpack_from(data, at)
            at += _NUMBERS[tag].size
        elif tag in _SWITCHES:
            args.append(_SWITCHES[tag])
        elif tag not in "NI":  # nil and impulse are how some controllers say "bang"
            raise NotewireError(f"The type {tag!r} is not understood: send i, f or s.")
    if at != len(data):
        raise NotewireError("This message is longer than its type tags say.")
    return Message(address, tuple(args))


def _read_string(data: bytes, at: int) -> tuple[str, int]:
    end = data.find(b"\0", at)
    after = end + 4 - end % 4
    if end < 0 or after > len(data):
        raise NotewireError("This message is cut short.")
    try:
        return data[at:end].decode(), after
    except UnicodeDecodeError:
        raise NotewireError("This message holds text that is not UTF-8.") from None
