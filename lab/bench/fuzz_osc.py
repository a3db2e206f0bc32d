"""Fuzzes the daemon's packet checks.

Valid packets are damaged at random. Each must then be refused with a sentence, or be read as python-osc reads it.
"""

import random
import struct
import time
from collections.abc import Iterator
from itertools import islice

from pythonosc.osc_message import OscMessage

from notewire.core.addresses import IN, PARAM, PREFIX
from notewire.core.errors import NotewireError
from notewire.io.osc.packets import MAX_MESSAGES, decode, encode

_VALUES = (0, 1, -1, 2**31 - 1, 0.5, -1e38, float("nan"), float("inf"), "", "notes", "../x", "é" * 90, "*" * 40)
_SIZES = (0, 1, -1, -4, 3, 16, 2**31 - 1, -(2**31))


def bundle(*parts: bytes) -> bytes:
    return b"#bundle\0" + bytes(7) + b"\1" + b"".join(struct.pack(">i", len(part)) + part for part in parts)


def packets(seed: int, without: tuple[str, ...] = ()) -> Iterator[bytes]:
    """An endless run of commands and bundles, most of them damaged. None starts from an address in `without`."""
    dice = random.Random(seed)
    addresses = [a for a in IN if a not in (PARAM, *without)] + ["/param/beta", "/param/*", "/{a,b}/[c-"]

    def valid(depth: int) -> bytes:
        if dice.random() < 0.3 and depth < 6:
            return bundle(*(valid(depth + 1) for _ in range(dice.randrange(4))))
        return encode(PREFIX + dice.choice(addresses), dice.choices(_VALUES, k=dice.randrange(4)))

    while True:
        data = bytearray(valid(0))
        for _ in range(dice.randrange(4)):
            at = dice.randrange(len(data) + 1)
            match dice.randrange(6):
                case 0:
                    del data[at:]
                case 1:
                    data[at : at + 1] = dice.randbytes(1)
                case 2:
                    data[at & ~3 : (at & ~3) + 4] = struct.pack(">i", dice.choice(_SIZES))
                case 3:
                    data[at:at] = dice.randbytes(dice.choice((1, 4, 8)))
                case 4:
                    data[at : at + 1] = dice.choice("ifsbhdtTFNI[],/#\0").encode()
                case 5:
                    data += data[at:] * dice.choice((1, 50))
        yield bytes(data[:9000])  # macOS sends nothing longer


def check(packet: bytes) -> bool:
    """Whether the packet was accepted. Anything but a right answer or a refusal raises."""
    try:
        messages = decode(packet)
    except NotewireError as error:
        assert str(error).endswith("."), packet
        return False
    assert len(messages) <= MAX_MESSAGES and all(message.address[0] == "/" for message in messages), packet
    fits = all(not isinstance(value, int) or -(2**31) <= value < 2**31 for m in messages for value in m.args)
    if not fits:  # a 64-bit number, which notewire reads and never sends
        return True
    if packet.startswith(b"/") and packet.startswith(encode(*messages[0])[: len(packet) - 4 * len(messages[0].args)]):
        peer = OscMessage(packet)  # only a packet in plain form: python-osc misreads stray bytes in the padding
        params = tuple(int(value) if isinstance(value, bool) else value for value in peer.params)  # T and F
        assert repr((peer.address, params)) == repr(tuple(messages[0])), packet
    return True


def main(cases: int = 1_000_000, seed: int = 0) -> None:
    accepted, slowest = 0, 0.0
    for packet in islice(packets(seed), cases):
        began = time.thread_time()
        accepted += check(packet)
        slowest = max(slowest, time.thread_time() - began)
    print(f"{cases} packets, {accepted} accepted, no fault; the slowest took {1000 * slowest:.2f} ms")
