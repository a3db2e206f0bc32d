"""OSC packets. python-osc pads a truncated float and hangs on some bundles, so framing is checked before it parses."""

import math
import re
import struct
from typing import NamedTuple

from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder

from notewire_client._events import Value

_ADDRESS = re.compile(rb"/[^\0]*\0")
_TAGS = re.compile(rb",([ifs]*)\0")
_STRING = re.compile(rb"[^\0]*\0")


class Message(NamedTuple):
    address: str
    tags: str
    args: tuple[Value, ...]


def encode(address: str, *args: Value) -> bytes:
    builder = OscMessageBuilder(address)
    for arg in args:
        builder.add_arg(arg)
    return builder.build().dgram


def decode(packet: bytes) -> Message | None:
    """None for anything but one whole message of ints, finite floats and UTF-8 strings: all that the daemon sends."""
    if (tags := _framed_tags(packet)) is None:
        return None
    try:
        message = OscMessage(packet)
    except UnicodeDecodeError:
        return None
    args = tuple(message.params)
    if not all(math.isfinite(arg) for arg in args if isinstance(arg, float)):
        return None
    return Message(message.address, tags, args)


def shortest(number: float) -> float:
    """The decimal that a 32-bit float stands for: 0.1, not 0.10000000149."""
    return float(f"{struct.unpack('f', struct.pack('f', number))[0]:.7g}")


def _framed_tags(packet: bytes) -> str | None:
    def after(match: re.Match[bytes] | None) -> int:
        """Where the next field starts, or past the packet if this string has no end or its padding is not zeros."""
        if match is None or any(packet[match.end() : (end := match.end() + -match.end() % 4)]):
            return len(packet) + 1
        return end

    position = after(_ADDRESS.match(packet))
    if position == len(packet):  # old senders leave the tags out when there is no argument
        return ""
    if (tags := _TAGS.match(packet, position)) is None:
        return None
    position = after(tags)
    for tag in tags[1].decode():
        position = after(_STRING.match(packet, position)) if tag == "s" else position + 4
    return tags[1].decode() if position == len(packet) else None
