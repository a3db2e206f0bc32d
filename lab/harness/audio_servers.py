"""Private audio servers, which give PortAudio a real capture device without a sound card.

with Pulse() as pulse, Daemon("--input", "pulse", env=pulse.env) as daemon:
    pulse.play(path).wait()
"""

import ctypes.util
import os
import shutil
import signal
import socket
import subprocess
import tempfile
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from lab.harness.daemon import until
from notewire.core.errors import NotewireError

RATE = 44100  # what PortAudio takes PulseAudio's rate to be
_ALSA_POSITIONS = (
    "front-left",
    "front-right",
    "rear-left",
    "rear-right",
    "front-center",
    "lfe",
    "side-left",
    "side-right",
)


class _Server(ABC):
    """Made stopped; `with` starts it. Its clients need `env`."""

    PROGRAMS: tuple[str, ...]
    process: subprocess.Popen

    def __init__(self) -> None:
        if missing := [program for program in self.PROGRAMS if shutil.which(program) is None]:
            self.unavailable(f"{missing[0]} is not installed")
        if ctypes.util.find_library("portaudio") is None:
            self.unavailable("PortAudio is not installed")
        self.folder = Path(tempfile.mkdtemp(prefix="nw"))  # short, since a socket's path is limited to 108 bytes
        self.env = {
            "HOME": str(self.folder),
            "XDG_RUNTIME_DIR": str(self.folder),
            "PULSE_SERVER": f"unix:{self.folder}/pulse.sock",
            "JACK_DEFAULT_SERVER": self.folder.name,
            "JACK_NO_START_SERVER": "1",
            "JACK_NO_AUDIO_RESERVATION": "1",
        }
        self._started: list[subprocess.Popen] = []

    @staticmethod
    def unavailable(reason: str) -> None:
        raise NotewireError(f"{reason}.")

    @abstractmethod
    def start(self) -> None: ...

    def run(self, *command: object, **options: Any) -> Any:
        """Starts a client and returns its `Popen`. It is ended with the server at the latest."""
        quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self._started.append(subprocess.Popen(list(map(str, command)), env=os.environ | self.env, **quiet | options))
        return self._started[-1]

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def freeze(self) -> None:
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self.process.send_signal(signal.SIGCONT)

    def close(self) -> None:
        for process in reversed(self._started):
            process.send_signal(signal.SIGCONT)
            process.terminate()
        for process in self._started:
            try:
                process.wait(2)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


class Pulse(_Server):
    """What is played into its null sink comes back from the device "pulse"."""

    PROGRAMS = ("pulseaudio", "paplay", "pactl")

    def __init__(self, rate: int = RATE, channels: int = 1) -> None:
        super().__init__()
        self._sink = f"module-null-sink sink_name=rig rate={rate} channels={channels} format=float32le norewinds=1"
        self._in_order = ["--no-remap"] * (channels > 2)  # or a file's channels are taken for surround, and mixed
        if channels > 2:  # the server matches channels by position, so these are in ALSA's order, as PortAudio's are
            positions = [*_ALSA_POSITIONS, *(f"aux{n}" for n in range(channels))]
            self._sink += f" channel_map={','.join(positions[:channels])}"

    def start(self) -> None:
        (socket := self.folder / "pulse.sock").unlink(missing_ok=True)
        flags = "-n --daemonize=no --exit-idle-time=-1 --use-pid-file=no --realtime=no --high-priority=no"
        protocol = f"module-native-protocol-unix socket={socket} auth-anonymous=1"
        self.process = self.run("pulseaudio", *flags.split(), "--disable-shm=yes", "-L", self._sink, "-L", protocol)
        until(lambda: socket.exists() and self.run("pactl", "info").wait() == 0, "PulseAudio")

    def play(self, path: Path) -> subprocess.Popen:
        """Returns the player's process at once."""
        return self.run("paplay", "--latency-msec=200", *self._in_order, "-d", "rig", path)


class Jack(_Server):
    """Its dummy driver is the silent device "system". It waits for a late client, which then loses no MIDI."""

    PROGRAMS = ("jackd", "jack_lsp")

    def __init__(self) -> None:
        super().__init__()
        # A machine has eight places for servers, and one that was killed keeps its place until its name is used again.
        self._claim = socket.socket(socket.AF_UNIX)
        for number in range(8):
            with suppress(OSError):
                self._claim.bind(f"\0notewire-test-jack-{os.getuid()}-{number}")
                self.env["JACK_DEFAULT_SERVER"] = f"notewire-test-{number}"
                break

    def close(self) -> None:
        super().close()
        self._claim.close()

    def start(self) -> None:
        flags = ["-r", "-S", "-d", "dummy", "-r", "48000", "-p", "480"]
        self.process = self.run("jackd", "-n", self.env["JACK_DEFAULT_SERVER"], *flags)
        until(lambda: "system:capture_1" in self.ports(), "JACK")

    def ports(self) -> list[str]:
        return self.run("jack_lsp", stdout=subprocess.PIPE, text=True).communicate()[0].splitlines()
