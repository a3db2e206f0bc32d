"""A real `notewire serve` in a process of its own, on ports that nobody else has.

with Daemon("--input", recording(tmp_path, [(0.2, 0.5, 60)], 1.0), "--loop") as daemon:
    daemon.out.wait("/note", 60)          # `out` is its --send destination, so it has everything
    daemon.out.send("/param/beta", 1.0)
    daemon.port                           # UDP, and TCP too if monitor=True
"""

import os
import re
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import NamedTuple

import soundfile
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder

from support.sounds import play

LOOPBACK = "127.0.0.1"
PATIENCE = 30  # seconds
_START_PATIENCE = 300  # a first start compiles, perhaps beside other tests


def until(condition, what="a condition", patience=PATIENCE):
    """The first true value of `condition`."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


def free_port():
    """Free for both UDP and TCP, for a daemon that must come back on the same port."""
    while True:
        with socket.create_server((LOOPBACK, 0)) as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            try:
                udp.bind(tcp.getsockname())
            except OSError:
                continue
            return udp.getsockname()[1]


def recording(folder, notes, seconds, rate=16000, name="played.wav"):
    """A file of `sounds.play`, for (onset, duration, pitch) triples."""
    soundfile.write(path := folder / name, play(notes, seconds, rate), rate, subtype="FLOAT")
    return path


def osc(address, *args):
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

    def __init__(self, daemon_port=None, prefix="/notewire"):
        self.daemon_port, self.prefix = daemon_port, prefix
        self.packets, self._read, self._closed, self._stalled = [], [], False, False
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
        self.socket.bind((LOOPBACK, 0))
        self.socket.settimeout(0.02)
        self.port = self.socket.getsockname()[1]
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        while not self._stalled:
            try:
                packet = self.socket.recv(65536)
                self.packets.append((time.perf_counter(), packet))
            except (TimeoutError, ConnectionError):
                if self._closed:
                    return

    @property
    def messages(self):
        for at, packet in self.packets[len(self._read) :]:
            message = OscMessage(packet)
            self._read.append(Received(at, message.address.removeprefix(self.prefix), message.params))
        return self._read

    def got(self, address, *start, since=0):
        """The arguments of each message to `address` that begins with `start`, from the `since`th message on."""
        return [m.args for m in self.messages[since:] if m.address == address and m.args[: len(start)] == list(start)]

    def wait(self, address, *start, since=0):
        return until(lambda: self.got(address, *start, since=since), f"{address} {start}")[0]

    def mark(self):
        """A value for `since` that leaves out all that has come so far."""
        return len(self.packets)

    def send(self, address, *args):
        """Returns the mark from just before."""
        mark = self.mark()
        self.send_bytes(osc(self.prefix + address, *args))
        return mark

    def send_bytes(self, packet):
        self.socket.sendto(packet, (LOOPBACK, self.daemon_port))

    def ask(self, address, *args, answer=None):
        """Sends, and returns the arguments of the next message to `answer`, or to the same address."""
        return self.wait(answer or address, since=self.send(address, *args))

    def stall(self):
        """Stops reading, as a hung program does, and lets its buffer fill at once."""
        self._stalled = True
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)

    def close(self):
        self._closed = True
        self._thread.join()
        self.socket.close()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()


class Daemon:
    """Returns once the daemon is ready. `env` is laid over ours; `before` goes before the command, such as nsenter."""

    def __init__(self, *flags, port=None, monitor=False, env=None, prefix="/notewire", before=(), wait=True):
        self.out, self.lines = Listener(prefix=prefix), []
        port = port or (free_port() if monitor else 0)
        ours = ["--port", port, "--send", f"{LOOPBACK}:{self.out.port}", "--prefix", prefix]
        command = [*before, sys.executable, "-m", "notewire", "serve", *ours, *["--no-monitor"] * (not monitor), *flags]
        self.process = subprocess.Popen(
            list(map(str, command)),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | {"PYTHONUTF8": "1"} | (env or {}),
            encoding="utf-8",
        )
        self._reader = threading.Thread(target=lambda: [self.lines.append(n) for n in self.process.stdout], daemon=True)
        self._reader.start()
        if wait:
            try:
                self.wait_until_ready()
            except BaseException:
                self.close()
                raise

    def wait_until_ready(self):
        until(lambda: "Ready:" in self.log or not self._reader.is_alive(), "the daemon", _START_PATIENCE)
        ready = re.search(r"takes OSC at \S+:(\d+) ", self.log)
        assert ready, f"the daemon did not start:\n{self.log}"
        self.port = self.out.daemon_port = int(ready[1])

    @property
    def log(self):
        return "".join(self.lines)

    def wait_log(self, text):
        until(lambda: text in self.log, f'"{text}" in the log')

    def listener(self):
        return Listener(self.port, self.out.prefix)

    def finish(self):
        """Waits for it to end by itself, and returns its exit code."""
        code = self.process.wait(_START_PATIENCE)
        self._reader.join()
        return code

    def stop(self):
        self.process.terminate()
        return self.finish()

    def close(self):
        self.process.kill()
        self.finish()
        self.process.stdout.close()
        self.out.close()

    def __enter__(self):
        return self

    def __exit__(self, kind, *error):
        self.close()
        if kind:
            print(self.log[-4000:])
        assert kind or not re.search("Traceback|bug in notewire", self.log), self.log


def assert_paired(notes):
    """Of the arguments of /note messages: each note-on is followed by exactly one note-off."""
    sounding = set()
    for pitch, velocity, channel, _ in notes:
        assert ((pitch, channel) in sounding) == (velocity == 0), f"note {pitch} came out of turn"
        sounding ^= {(pitch, channel)}
    assert notes and not sounding, f"{sounding} never ended"


def children_of(pid):
    """Linux only."""
    stats = {int(path.name): _stat(path.name) for path in Path("/proc").glob("[0-9]*")}
    return [child for child, stat in stats.items() if stat and int(stat[1]) == pid]


def is_running(pid):
    return _stat(pid)[:1] not in ([], ["Z"])


def _stat(pid):
    """The fields of /proc/PID/stat from the state on, or none if the process has gone."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return []
