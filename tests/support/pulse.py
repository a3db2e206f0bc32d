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
from contextlib import suppress
from pathlib import Path

from support.daemon import until
from support.tools import require, unavailable


class _Server:
    """Made stopped; `with` starts it. Its clients need `env`."""

    def __init__(self, *programs):
        require(*programs)
        if ctypes.util.find_library("portaudio") is None:
            unavailable("PortAudio is not installed")
        self.folder = Path(tempfile.mkdtemp(prefix="nw"))  # short, since a socket's path is limited to 108 bytes
        self.env = {
            "HOME": str(self.folder),
            "XDG_RUNTIME_DIR": str(self.folder),
            "PULSE_SERVER": f"unix:{self.folder}/pulse.sock",
            "JACK_DEFAULT_SERVER": self.folder.name,
            "JACK_NO_START_SERVER": "1",
            "JACK_NO_AUDIO_RESERVATION": "1",
        }
        self.process, self._started = None, []

    def run(self, *command, **options):
        """Starts a client, which is ended with the server at the latest."""
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self._started.append(subprocess.Popen(list(map(str, command)), env=os.environ | self.env, **quiet | options))
        return self._started[-1]

    def kill(self):
        self.process.kill()
        self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def close(self):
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

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *error):
        self.close()


class Pulse(_Server):
    """What is played into its null sink comes back from the device "pulse"."""

    def __init__(self, rate=44100, channels=1):
        super().__init__("pulseaudio", "paplay", "pactl")
        self._sink = f"module-null-sink sink_name=rig rate={rate} channels={channels} format=float32le norewinds=1"

    def start(self):
        (socket := self.folder / "pulse.sock").unlink(missing_ok=True)
        flags = "-n --daemonize=no --exit-idle-time=-1 --use-pid-file=no --realtime=no --high-priority=no"
        protocol = f"module-native-protocol-unix socket={socket} auth-anonymous=1"
        self.process = self.run("pulseaudio", *flags.split(), "--disable-shm=yes", "-L", self._sink, "-L", protocol)
        until(lambda: socket.exists() and self.run("pactl", "info").wait() == 0, "PulseAudio")

    def play(self, path):
        """Returns the player's process at once."""
        return self.run("paplay", "--latency-msec=200", "-d", "rig", path)


class Jack(_Server):
    """Its dummy driver is the silent device "system". It waits for a late client, which then loses no MIDI."""

    def __init__(self):
        super().__init__("jackd", "jack_lsp")
        # A machine has eight places for servers, and one that was killed keeps its place until its name is used again.
        self._claim = socket.socket(socket.AF_UNIX)
        for number in range(8):
            with suppress(OSError):
                self._claim.bind(f"\0notewire-test-jack-{os.getuid()}-{number}")
                self.env["JACK_DEFAULT_SERVER"] = f"notewire-test-{number}"
                break

    def close(self):
        super().close()
        self._claim.close()

    def start(self):
        flags = ["-r", "-S", "-d", "dummy", "-r", "48000", "-p", "480"]
        self.process = self.run("jackd", "-n", self.env["JACK_DEFAULT_SERVER"], *flags)
        until(lambda: "system:capture_1" in self.ports(), "JACK")

    def ports(self):
        return self.run("jack_lsp", stdout=subprocess.PIPE, text=True).communicate()[0].splitlines()
