"""What every source offers to the daemon."""

import math
import socket
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from notewire.band.lineup import Channel
from notewire.band.microphones import pick_rows
from notewire.core.arrays import Matrix
from notewire.core.errors import NotewireError
from notewire.io.audio.capture import BLOCK


class Block(NamedTuple):
    """`samples` has a row for each of `channels`, and may be changed. `arrival` is on the perf_counter clock.

    `number` rises by one a block, so a gap shows what was lost. `stream` rises each time the device is opened.
    """

    samples: Matrix
    channels: tuple[Channel, ...]
    rate: int
    arrival: float
    number: int
    stream: int = 0

    def rows(self, channels: tuple[Channel, ...]) -> Matrix:
        """A channel that was asked for a moment ago may not be here yet, and is silent."""
        return pick_rows(self.samples, self.channels, channels)


class Source:
    """Override what you need."""

    MAX_LAG: float  # seconds that a block may wait before it is dropped
    DEFAULT_CHANNEL: Channel = None  # for a soloist who names none; only a file has a mix
    link: socket.socket | None = None  # if blocks arrive on a socket, the daemon calls `collect` when it is readable

    def __init__(self, name: str, rate: int, channels: int = 1) -> None:
        self.name, self.rate, self.channels = name, rate, channels
        self.wanted: tuple[Channel, ...] = (None,)
        self.blocks: deque[Block] = deque(maxlen=math.ceil(4 * self.MAX_LAG / BLOCK))
        self.fault: tuple[str, str] | None = None  # the state and the reason, while no audio can come
        self.ended = False

    def check(self) -> None:
        """Raises if this source is not worth waiting for."""

    def check_channel(self, channel: int) -> None:
        if not 1 <= channel <= self.channels:
            raise NotewireError(f'"{self.name}" has {self.channels} input channels, and no channel {channel}.')

    def want(self, channels: tuple[Channel, ...]) -> None:
        """The rows that blocks are to have, as soon as can be."""
        self.wanted = channels

    def collect(self) -> None:
        """Moves some of what has arrived on `link` to `blocks`."""

    def catch_up(self) -> None:
        """Moves all that has arrived."""

    def watch(self) -> None:
        """Called often by the daemon, while no block is waiting."""

    def start(self, wake: Callable[[], None]) -> None:
        """From now on `blocks` fills, and `wake` is called whenever there is something new."""

    def close(self) -> None:
        """Ends its thread or its process."""
