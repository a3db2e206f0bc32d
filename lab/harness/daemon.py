"""A real `notewire serve` in a process of its own, on ports that nobody else has.

with Daemon("--input", path, "--loop") as daemon:
    daemon.out.wait("/note", 60)          # `out` is its --send destination, so it has everything
    daemon.out.send("/param/beta", 1.0)
    daemon.port                           # UDP, and TCP too if monitor=True
"""

import atexit
import os
import random
import re
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeVar

from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder

LOOPBACK = "127.0.0.1"
TIMEOUT_SECONDS = 30
_START_TIMEOUT_SECONDS = 300  # a first start compiles, perhaps on a busy machine
# These and their claims lie under the ports that the patches draw, and under those that a system gives out unasked.
_PORTS = range(10000, 15000)

T = TypeVar("T")


def until(condition: Callable[[], T], what: str = "a condition", timeout: float = TIMEOUT_SECONDS) -> T:
    """The first true value of `condition`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


def free_port() -> int:
    """Free for both UDP and TCP, and stays so, for a daemon that is yet to start or must come back on the same port.

    Until this process ends it holds another port as a claim, so that no other caller is given the same one.
    """
    for port in random.sample(_PORTS, len(_PORTS)):
        claim = socket.socket(type=socket.SOCK_DGRAM)
        try:
            claim.bind((LOOPBACK, port + len(_PORTS)))
            with socket.create_server((LOOPBACK, port)), socket.socket(type=socket.SOCK_DGRAM) as udp:
                udp.bind((LOOPBACK, port))
        except OSError:
            claim.close()
        else:
            atexit.register(claim.close)
            return port
    raise OSError(f"No port from {_PORTS[0]} to {_PORTS[-1]} is free.")


def osc(address: str, *args: Any) -> bytes:
    builder = OscMessageBuilder(address)
    for value in args:
        builder.add_arg(value)
    return builder.build().dgram


class Received(NamedTuple):
    time: float  # perf_counter
    address: str  # without the prefix
    args: list


class Listener:
    """A UDP socket that keeps all that it gets, as python-osc reads it, and can send to the daemon at `daemon_port`."""

    def __init__(self, daemon_port: int | None = None, prefix: str = "/notewire") -> None:
        self.daemon_port, self.prefix = daemon_port, prefix
        self.packets: list[tuple[float, bytes]] = []
        self.unread: bytes | None = None  # packets that hold this are dropped
        self._read: list[Received] = []
        self._closed = self._stalled = False
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
        self.socket.bind((LOOPBACK, 0))
        self.socket.settimeout(0.02)
        self.port = self.socket.getsockname()[1]
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        while not self._stalled:
            try:
                packet = self.socket.recv(65536)
                if self.unread is None or self.unread not in packet:
                    self.packets.append((time.perf_counter(), packet))
            except (TimeoutError, ConnectionError):
                if self._closed:
                    return

    @property
    def messages(self) -> list[Received]:
        for at, packet in self.packets[len(self._read) :]:
            message = OscMessage(packet)
            self._read.append(Received(at, message.address.removeprefix(self.prefix), message.params))
        return self._read

    def got(self, address: str, *start: Any, since: int = 0) -> list[list]:
        """The arguments of each message to `address` that begins with `start`, from the `since`th message on."""
        return [m.args for m in self.messages[since:] if m.address == address and m.args[: len(start)] == list(start)]

    def wait(self, address: str, *start: Any, since: int = 0) -> list:
        return until(lambda: self.got(address, *start, since=since), f"{address} {start}")[0]

    def mark(self) -> int:
        """A value for `since` that leaves out all that has come so far."""
        return len(self.packets)

    def send(self, address: str, *args: Any) -> int:
        """Returns the mark from just before."""
        mark = self.mark()
        self.send_bytes(osc(self.prefix + address, *args))
        return mark

    def send_bytes(self, packet: bytes) -> None:
        self.socket.sendto(packet, (LOOPBACK, self.daemon_port))

    def ask(self, address: str, *args: Any, answer: str | None = None) -> list:
        """Sends, and returns the arguments of the next message to `answer`, or to the same address."""
        return self.wait(answer or address, since=self.send(address, *args))

    def stall(self) -> None:
        """Stops reading, as a hung program does, and lets its buffer fill at once."""
        self._stalled = True
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)

    def close(self) -> None:
        self._closed = True
        self._thread.join()
        self.socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


class Daemon:
    """Returns once the daemon is ready. `env` is laid over ours; `before` goes before the command, such as nsenter."""

    def __init__(
        self,
        *flags: object,
        port: int | None = None,
        monitor: bool = False,
        env: Mapping[str, str] | None = None,
        prefix: str = "/notewire",
        before: Sequence[object] = (),
        wait: bool = True,
    ) -> None:
        self.out = Listener(prefix=prefix)
        self.lines: list[str] = []
        port = port or (free_port() if monitor else 0)
        ours = ["--port", port, "--send", f"{LOOPBACK}:{self.out.port}", "--prefix", prefix]
        command = [*before, sys.executable, "-m", "notewire", "serve", *ours, *["--no-monitor"] * (not monitor), *flags]
        self.process = subprocess.Popen(
            list(map(str, command)),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={**os.environ, "PYTHONUTF8": "1", **(env or {})},
            encoding="utf-8",
        )
        self._reader = threading.Thread(target=self._read_log, daemon=True)
        self._reader.start()
        if wait:
            try:
                self.wait_until_ready()
            except BaseException:
                self.close()
                raise

    def _read_log(self) -> None:
        assert self.process.stdout
        with self.process.stdout as output:
            for line in output:
                self.lines.append(line)

    def wait_until_ready(self) -> None:
        until(lambda: "Ready:" in self.log or not self._reader.is_alive(), "the daemon", _START_TIMEOUT_SECONDS)
        ready = re.search(r"takes OSC at \S+:(\d+) ", self.log)
        assert ready, f"the daemon did not start:\n{self.log}"
        self.port = self.out.daemon_port = int(ready[1])

    @property
    def log(self) -> str:
        return "".join(self.lines)

    def wait_log(self, text: str) -> None:
        until(lambda: text in self.log, f'"{text}" in the log')

    def listener(self) -> Listener:
        return Listener(self.port, self.out.prefix)

    def finish(self) -> int:
        """Waits for it to end by itself, and returns its exit code."""
        code = self.process.wait(_START_TIMEOUT_SECONDS)
        self._reader.join()
        return code

    def stop(self) -> int:
        self.process.terminate()
        return self.finish()

    def close(self) -> None:
        self.process.kill()
        self.finish()
        self.out.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, *error: object) -> None:
        self.close()
        if kind:
            print(self.log[-4000:])
        assert kind or not re.search("Traceback|bug in notewire", self.log), self.log
