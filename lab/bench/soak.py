"""Long runs of the daemon on the demo clip:
`python -m lab soak fast [HOURS]` and `python -m lab soak live [MINUTES]`.

Each exits 1 unless memory is flat, nothing drifts, and every note-on gets one note-off.
"""

import argparse
import math
import os
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lab.harness.audio_servers import Pulse
from lab.harness.daemon import Daemon
from lab.harness.demo import RATE, write_demo
from lab.harness.processes import usage
from notewire.core.arrays import Samples
from notewire.core.notes import Frame
from notewire.io.audio.files import read_audio
from notewire.io.config import load_settings
from notewire.io.osc.packets import decode
from notewire.service.extension import Extension
from notewire.service.launch import launch
from notewire.service.loop import Loop
from notewire.service.sources import Block, Source

_GROWTH = 5.0  # MB
_DRIFT = 0.02  # seconds


class Ledger:
    """Counts the notes on the wire, and those that came out of turn."""

    def __init__(self) -> None:
        self.ons = self.wrong = 0
        self.sounding: set[int] = set()

    def add(self, pitch: int, velocity: int) -> None:
        self.ons += velocity > 0
        self.wrong += (pitch in self.sounding) == (velocity > 0)
        (self.sounding.add if velocity else self.sounding.discard)(pitch)


class Rush(Source):
    """The clip over and over, as fast as it is taken."""

    MAX_LAG = 30.0

    def __init__(self, clip: Samples, times: int) -> None:
        super().__init__("the demo clip", RATE)
        self._blocks, self._times = clip.reshape(-1, RATE // 100), times

    def start(self, wake: Callable[[], None]) -> None:
        threading.Thread(target=self._run, args=(wake,), daemon=True).start()

    def _run(self, wake: Callable[[], None]) -> None:
        for number in range(self._times * len(self._blocks)):
            while len(self.blocks) > 500:
                time.sleep(0.02)
            samples = self._blocks[number % len(self._blocks)][None]
            self.blocks.append(Block(samples, (None,), RATE, time.perf_counter(), number))
            wake()
        self.ended = True


def _passes(ledger: Ledger, memory: Sequence[float], drift: float, dropped: int) -> bool:
    settled = memory[len(memory) // 10]
    print(f"{ledger.ons} notes, {ledger.wrong} out of turn, {len(ledger.sounding)} never ended")
    print(f"memory {settled:.1f} MB after a tenth of the run, {memory[-1]:.1f} MB at its end")
    print(f"drift {1000 * drift:+.1f} ms, {dropped} blocks dropped")
    paired = ledger.ons > 0 and not ledger.wrong and not ledger.sounding
    return paired and memory[-1] - settled < _GROWTH and abs(drift) < _DRIFT


def fast(hours: float) -> bool:
    """Drift is how much later a note is placed in the clip's last repeat than in its second."""
    with tempfile.TemporaryDirectory() as folder:
        length = write_demo(path := Path(folder, "demo.wav"))
        clip, times = read_audio(path)[0], max(3, math.ceil(hours * 3600 / length))
    ledger, per_clip = Ledger(), round(100 * length)
    memory: list[float] = []
    onsets: dict[int, list[tuple[int, float]]] = {1: [], times - 1: []}

    class Witness(Extension):
        blocks = 0

        def heard(self, player: str, samples: Samples, frames: Sequence[Frame]) -> None:
            repeat, self.blocks = self.blocks // per_clip, self.blocks + 1
            if repeat in onsets:
                onsets[repeat] += [(e.pitch, e.time - repeat * length) for f in frames for e in f.events if e.velocity]
            if self.blocks % per_clip == 0:
                memory.append(usage(os.getpid()).megabytes)
            if self.blocks % 20 == 0:
                self.close()

        def close(self) -> None:
            while True:
                try:
                    packet = wire.recv(2048)
                except BlockingIOError:
                    return
                if packet.startswith(b"/notewire/note\0"):
                    ledger.add(*map(int, decode(packet)[0].args[:2]))

    with socket.socket(type=socket.SOCK_DGRAM) as wire:
        wire.bind(("127.0.0.1", 0))
        wire.setblocking(False)
        settings = replace(load_settings(), serve={"port": 0, "send": [str(wire.getsockname()[1])]})
        with launch(settings, lambda: Rush(clip, times)) as d:
            d.add(witness := Witness(d))
            began = time.perf_counter()
            Loop(d).run()
            witness.close()
    print(f"{times * length / 3600:.2f} hours at {times * length / (time.perf_counter() - began):.0f} times real time")
    early, late = onsets.values()
    print(f"{len(early)} notes in the clip's second repeat, {len(late)} in its last")
    shifts = [min((t - time for p, t in late if p == pitch), key=abs, default=math.inf) for pitch, time in early]
    return _passes(ledger, memory, float(np.median(shifts)), d.status_of().dropped)


def live(minutes: float) -> bool:
    """Drift is how much further the frames trail the wall clock in the last tenth of the run than in the first."""
    ledger, memory = Ledger(), []
    with Pulse(RATE) as pulse, Daemon("--input", "pulse", env=pulse.env, monitor=True) as daemon:
        write_demo(clip := pulse.folder / "demo.wav")
        end = time.monotonic() + 60 * minutes
        while time.monotonic() < end:
            pulse.play(clip).wait()
            memory.append(usage(daemon.process.pid).megabytes)
        daemon.stop()
        dropped = daemon.out.wait("/status", "stopped")[3]
    for pitch, velocity, *_ in daemon.out.got("/note"):
        ledger.add(pitch, velocity)
    lags, heard, lost = [], 0, 0
    for message in daemon.out.messages:
        lost = message.args[3] if message.address == "/status" else lost
        if message.address == "/activations":
            heard += 1
            lags.append(message.time - (heard + lost) / 100)
    print(f"{heard / 6000:.1f} minutes live")
    drift = float(np.median(lags[-heard // 10 :]) - np.median(lags[: heard // 10]))
    return _passes(ledger, memory, drift, dropped)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=("fast", "live"))
    parser.add_argument("length", type=float, nargs="?", help="8 hours, or 20 minutes")
    given = parser.parse_args()
    sys.exit(not (fast(given.length or 8) if given.kind == "fast" else live(given.length or 20)))
