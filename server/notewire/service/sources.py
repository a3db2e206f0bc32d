"""Where the audio comes from. A source fills a bounded queue of blocks, which the daemon empties."""

import logging
import math
import os
import socket
import subprocess
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from notewire.band.lineup import Channel
from notewire.core.arrays import Matrix
from notewire.core.errors import NotewireError
from notewire.io import children
from notewire.io.audio.capture import BLOCK, Assembler, request
from notewire.io.audio.devices import CAPTURE, Device
from notewire.io.audio.files import SUFFIXES, AudioFile
from notewire.io.osc.network import LOOPBACK, Place, bind

STALLED_AFTER = 0.3  # seconds without a block
_REOPEN_AFTER = 1.0  # seconds without a block; a short freeze passes without a new stream
_OPENING_PATIENCE = 10.0  # seconds; a frozen server holds the child until it thaws, and then all goes on at once
_ANSWER_PATIENCE = 3.0  # seconds
_RETRY = 0.25  # seconds
_SERVERS = ("pulse", "pipewire", "jack", "system", "default")  # devices that exist only while their server runs
log = logging.getLogger("notewire")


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
        if channels == self.channels:
            return self.samples
        rows = np.zeros((len(channels), self.samples.shape[1]), np.float32)
        for row, channel in zip(rows, channels, strict=True):
            if channel in self.channels:
                row[:] = self.samples[self.channels.index(channel)]
        return rows


class Source(ABC):
    MAX_LAG: float  # seconds that a block may wait before it is dropped
    DEFAULT_CHANNEL: Channel = None  # for a soloist who names none; only a file has a mix
    link: socket.socket | None = None  # if blocks arrive on a socket, the daemon calls `collect` when it is readable

    def __init__(self, name: str, rate: int, channels: int = 1) -> None:
        self.name, self.rate, self.channels = name, rate, channels
        self.wanted: tuple[Channel, ...] = (None,)
        self.blocks: deque[Block] = deque(maxlen=math.ceil(4 * self.MAX_LAG / BLOCK))
        self.fault: tuple[str, str] | None = None  # the state and the reason, while no audio can come
        self.ended = False
        self._wake: Callable[[], None] | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="source", daemon=True)

    def check(self) -> None:  # noqa: B027
        """Raises if this source is not worth waiting for."""

    def want(self, channels: tuple[Channel, ...]) -> None:
        """The rows that blocks are to have, as soon as can be."""
        self.wanted = channels

    def collect(self) -> None:  # noqa: B027
        """Moves some of what has arrived on `link` to `blocks`."""

    def catch_up(self) -> None:  # noqa: B027
        """Moves all that has arrived."""

    def watch(self) -> None:  # noqa: B027
        """Called often by the daemon, while no block is waiting."""

    def start(self, wake: Callable[[], None]) -> None:
        """From now on `blocks` fills, and `wake` is called whenever there is something new."""
        self._wake = wake
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        if self._thread.ident is not None:
            self._thread.join(2)

    def _deliver(self, block: Block) -> None:
        if self._wake is not None:
            self.blocks.append(block)
            self._wake()

    @abstractmethod
    def _run(self) -> None: ...


class FileSource(Source):
    """A file, paced in real time."""

    MAX_LAG = 1.0  # nobody is playing along, so catching up is better than losing notes

    def __init__(self, path: Path, askers: Mapping[int, str], loop: bool = False) -> None:
        self._file, self._loop = AudioFile(path), loop
        for channel, asker in askers.items():
            self._file.check_channel(channel, asker)
        super().__init__(path.name, self._file.rate, self._file.channels)

    def _run(self) -> None:
        began, read, number = time.perf_counter(), 0, 0
        every = (*range(1, self.channels + 1), *[None] * (None in self.wanted))
        try:
            while True:
                before = read
                for samples in self._file.channel_blocks(every, math.ceil(self.rate * BLOCK)):
                    read, number = read + len(samples), number + 1
                    if not self._pace(due := began + read / self.rate):
                        return
                    self._deliver(Block(np.array(samples.T, order="C"), every, self.rate, due, number))
                if not self._loop or read == before:
                    break
            if self._file.damage:
                log.warning("%s", self._file.damage)
        except NotewireError as error:
            log.error("%s", error)
        finally:
            self.ended = True

    def _pace(self, due: float) -> bool:
        time.sleep(max(0.0, due - time.perf_counter()))  # on Windows, Event.wait is only good to 16 ms
        return not self._closed.is_set()


class DeviceSource(Source):
    """A device, captured by a child process that the thread replaces whenever it fails. It starts to open at once."""

    MAX_LAG = 0.2
    DEFAULT_CHANNEL = 1
    link: socket.socket

    def __init__(self, wanted: str | None, askers: Mapping[int, str] | None = None, wait: bool = False) -> None:
        super().__init__(wanted or "the default input", 48000)
        (self.link,) = bind([LOOPBACK], 0)
        self._device, self._askers = wanted, dict(askers or {1: "--channel 1"})
        self._named = bool(askers)
        self.wanted, self.channels = tuple(self._askers), max(self._askers)
        self._open_channels = 0  # the child has opened this many, from the first
        self._reopening = False  # for more of them
        self._assembler, self._streams = Assembler(), 0
        self._patient = wait or (wanted or "").casefold().startswith(_SERVERS)
        self._child: subprocess.Popen[bytes] | None = None
        self._sender: Place | None = None  # the child's socket, while its device is open
        self._streaming: Place | None = None  # the socket that the last block came from
        self._absence: str | None = None
        self._opened = self._stalled = False
        self._reopen_after = _REOPEN_AFTER
        self._last_sign = time.perf_counter()
        self._number = self._offset = 0  # the offset leads from a child's block numbers to ours
        self._answered = threading.Event()
        self._refusal: str | None = None
        self._thread.start()

    def check(self) -> None:
        self._answered.wait(_ANSWER_PATIENCE)
        if self._refusal is not None:
            raise NotewireError(self._refusal)

    def start(self, wake: Callable[[], None]) -> None:
        self.catch_up()
        self.blocks.clear()

    def collect(self) -> None:
        """One datagram: to ask for a second would nearly always cost a system call and an exception."""
        with suppress(OSError):
            self._receive()

    def catch_up(self) -> None:
        with suppress(OSError):
            while True:
                self._receive()

    def _receive(self) -> None:
        data, sender = self.link.recvfrom(2**16)
        if sender != self._sender or (whole := self._assembler.add(data)) is None:
            return
        arrival, number, channels, audio = whole
        if sender != self._streaming:
            self._streaming, self._offset, self._streams = sender, self._number + 1 - number, self._streams + 1
        self._number, self._last_sign, self._stalled = number + self._offset, time.perf_counter(), False
        samples = np.frombuffer(audio, np.float32).reshape(len(channels), -1)
        if channels != self.wanted:
            self._ask_for(self._numbers(), sender)
        self.blocks.append(Block(samples, channels, self.rate, arrival, self._number, self._streams))

    def _numbers(self) -> tuple[int, ...]:
        return tuple(filter(None, self.wanted))

    def _ask_for(self, channels: tuple[int, ...], child: Place) -> None:
        if max(channels) <= self._open_channels:
            self.link.sendto(request(channels), child)
        elif max(channels) <= self.channels and not self._reopening:
            self._reopening = True
            self._kill()

    def watch(self) -> None:
        """A frozen server gives no sign at all, so only the clock can tell."""
        now = time.perf_counter()
        if now - self._last_sign > STALLED_AFTER:
            self.catch_up()  # it may be this process that stood still
        quiet, streaming = now - self._last_sign, self._sender is not None and self._sender == self._streaming
        self._stalled |= quiet > (STALLED_AFTER if streaming else _ANSWER_PATIENCE)
        if self._absence is not None:
            self.fault = ("no-device", f"{self._absence} Waiting for it.")
        else:
            self.fault = ("stalled", f'No audio comes from "{self.name}". Waiting for it.') if self._stalled else None
        if quiet > (self._reopen_after if streaming else _OPENING_PATIENCE):
            self._last_sign = now
            self._kill()

    def close(self) -> None:
        self._closed.set()
        self._kill()
        super().close()
        self.link.close()

    def _kill(self) -> None:
        if (child := self._child) is not None:
            child.kill()

    def _run(self) -> None:
        port = self.link.getsockname()[1]
        while not self._closed.is_set():
            self._last_sign = time.perf_counter()
            try:
                askers = list(self._askers.items()) if self._named else []
                self._child = children.spawn(CAPTURE, (self._device, askers, self._numbers(), port))
            except OSError as error:
                self._take_news({"error": f"Cannot start the capture process: {error.strerror}.", "absent": False})
            else:
                while not self._closed.is_set() and isinstance(news := children.read(self._child.stdout), dict):
                    self._take_news(news)
                self._sender = self._streaming = None
                reopening, self._reopening = self._reopening, False
                if not (self._absence or self._stalled or reopening):
                    self._absence = f'"{self.name}" has gone.'
                children.dismiss(self._child)
                if reopening:
                    continue
            self._closed.wait(_RETRY)

    def _take_news(self, news: dict[str, Any]) -> None:
        self._last_sign = time.perf_counter()
        if "device" in news:
            device = Device(*news["device"])
            self.name, self.rate, self._opened = device.name, device.rate, True
            self._open_channels, self.channels = news["channels"], device.channels
            self._device = device.label  # numbers shift, and the default may become the laptop's microphone
            self._sender, self._absence = (LOOPBACK, news["port"]), None
            # JACK's streams survive a freeze, and a server in synchronous mode waits 5 s for a client that was killed.
            self._reopen_after = _OPENING_PATIENCE if "JACK" in device.api else _REOPEN_AFTER
        else:
            if not (self._answered.is_set() or (news["absent"] and self._patient)):
                self._refusal = news["error"]
            unlisted = f'"{self.name}" has gone.' if self._opened else f'There is no input device "{self.name}" yet.'
            self._absence = unlisted if "unlisted" in news else news["error"]
        self._answered.set()


def open_source(given: str | None, askers: Mapping[int, str], loop: bool, wait: bool) -> Source:
    """What exists on disk or is named like a recording is a file, and anything else a device.

    `askers` are the channels that it must have, each with the words for it in a refusal.
    """
    if given is not None:
        path = Path(os.path.expanduser(given))
        if os.path.isfile(path) or path.suffix.lower() in SUFFIXES or given == "-" or given.startswith(("/", ".")):
            return FileSource(path, askers, loop)
    if loop:
        raise NotewireError("--loop repeats a file: give one with --input, or use --demo.")
    return DeviceSource(given or None, askers, wait)
