"""An audio device as a source."""

import socket
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from notewire.core.errors import NotewireError
from notewire.io.audio.capture import Assembler, request
from notewire.io.audio.devices import CAPTURE, Device
from notewire.io.osc.network import LOOPBACK, Place, bind
from notewire.io.supervisor import Report, Supervisor
from notewire.service.sources.base import Block, Source

STALLED_AFTER = 0.3  # seconds without a block
_REOPEN_AFTER = 1.0  # seconds without a block; a short freeze passes without a new stream
_OPEN_TIMEOUT_S = 10.0  # a frozen server holds the child until it thaws, and then all goes on at once
_ANSWER_TIMEOUT_S = 3.0
_RETRY_FAILURE_S = 2.0
_SERVERS = ("pulse", "pipewire", "jack", "system", "default")  # devices that exist only while their server runs


class DeviceSource(Source, Supervisor):
    """Captured by a child process, which is replaced whenever it fails. It starts to open at once."""

    MODULE, TITLE = CAPTURE, "the capture process"
    RESTART_AFTER_S = 0.25
    MAX_LAG = 0.2
    DEFAULT_CHANNEL = 1
    link: socket.socket

    def __init__(self, wanted: str | None, askers: Mapping[int, str] | None = None, wait: bool = False) -> None:
        Source.__init__(self, wanted or "the default input", 48000)
        Supervisor.__init__(self)
        (self.link,) = bind([LOOPBACK], 0)
        self._port = self.link.getsockname()[1]
        self.device, self._askers = wanted, dict(askers or {1: "--channel 1"})
        self.wanted, self.channels = tuple(self._askers), max(self._askers)
        self._assembler, self._streams = Assembler(), 0
        self._waits = wait or (wanted or "").casefold().startswith(_SERVERS)
        self._sender: Place | None = None  # the child's socket, while its device is open
        self._streaming: Place | None = None  # the socket that the last block came from
        self._absence: str | None = None  # why there is no device
        self._opened = self._stalled = False
        self._reopen_after = _REOPEN_AFTER
        self._last_sign = time.perf_counter()
        self._number = self._offset = 0  # the offset leads from a child's block numbers to ours
        self.launch()

    def check(self, *, now: bool = False) -> None:
        """One that is waited for may have a frozen server, which gives no answer. With `now`, none is waited for."""
        waits = self._waits and not now
        report = self.first_report(_ANSWER_TIMEOUT_S if waits else 3 * _OPEN_TIMEOUT_S)
        if "error" in report and not (report.get("absent") and waits):
            raise NotewireError(report["error"])
        if not report and not waits:
            raise NotewireError(f'The audio system does not answer, so "{self.name}" cannot be opened.')

    def is_open_as(self, wanted: str) -> bool:
        return self.ready and wanted.strip().casefold() in (self.name.casefold(), str(self.device).casefold())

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

    def watch(self) -> None:
        """A frozen server gives no sign at all, so only the clock can tell."""
        now = time.perf_counter()
        if now - self._last_sign > STALLED_AFTER:
            self.catch_up()  # it may be this process that stood still
        quiet, streaming = now - self._last_sign, self._sender is not None and self._sender == self._streaming
        self._stalled |= quiet > (STALLED_AFTER if streaming else _ANSWER_TIMEOUT_S)
        if self._absence is not None:
            self.fault = ("no-device", f"{self._absence} Waiting for it.")
        else:
            self.fault = ("stalled", f'No audio comes from "{self.name}". Waiting for it.') if self._stalled else None
        if quiet > (self._reopen_after if streaming else _OPEN_TIMEOUT_S):
            self._last_sign = now
            self.kill()

    def close(self) -> None:
        Supervisor.close(self)
        self.link.close()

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
            self.link.sendto(request(self._numbers()), sender)
        self.blocks.append(Block(samples, channels, self.rate, arrival, self._number, self._streams))

    def _numbers(self) -> tuple[int, ...]:
        return tuple(filter(None, self.wanted))

    def _settings(self) -> object:
        self._last_sign = time.perf_counter()
        return self.device, list(self._askers.items()), self._numbers(), self._port

    def _reported(self, report: Report) -> None:
        self._last_sign = time.perf_counter()
        if self.ready:
            device = Device(*report["device"])
            self.name, self.rate, self.channels, self._opened = device.name, device.rate, report["channels"], True
            self.device = device.label  # numbers shift, and the default may become the laptop's microphone
            self._sender, self._absence = (LOOPBACK, report["port"]), None
            # JACK's streams survive a freeze, and a server in synchronous mode waits 5 s for a client that was killed.
            self._reopen_after = _OPEN_TIMEOUT_S if "JACK" in device.api else _REOPEN_AFTER
        else:
            unlisted = f'"{self.name}" has gone.' if self._opened else f'There is no input device "{self.name}" yet.'
            self._sender = self._streaming = None
            if not report.get("absent"):  # a new child would most likely fail alike, and each costs a start of Python
                self._closing.wait(_RETRY_FAILURE_S if self._absence else 0)
            self._absence = unlisted if "unlisted" in report else report["error"]

    def _ended(self) -> None:
        self._sender = self._streaming = None
        if not self._stalled:
            self._absence = f'"{self.name}" has gone.'
