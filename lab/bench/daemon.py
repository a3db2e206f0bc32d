"""Benchmarks of the running daemon: `python -m lab daemon [start] [datagram] [changes] [delay] [faults]`.

Use an idle machine. All but `start` capture from a private audio server, with the default preset and the monitor on.
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np
import soundfile

from lab.harness.audio_servers import Jack, Pulse
from lab.harness.daemon import Daemon, Listener, until
from lab.harness.demo import RATE, demo_onsets, write_demo

_FIRST_STARTS = 3
_BLEED = 0.1  # of a neighbour in each microphone
_TRIES = 3
_CHANGES: tuple[tuple[str, list[Any], str], ...] = (  # each command, its arguments, and what answers it
    ("/scene/switch", ["guitars"], "/scene"),
    ("/*/preset/switch", ["guitar"], "/p8/preset"),
    ("/p1/templates/load", ["guitar"], "/p1/templates"),
    ("/p1/param/gain", [-3.0], "/p1/param/gain"),
    ("/p1/channel", [2], "/p1/channel"),
    ("/p1/learn/ignore", [0.5], "/p1/templates"),
    ("/config/save", ["now"], "/saved"),
    ("/record/start", [], "/recording"),
    ("/subscribe", [], "/p8/channel"),
)
SUBSCRIBERS = """
import select, socket, sys, time
links, renewed = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(8)], 0
while True:
    if time.monotonic() > renewed + 1:
        renewed = time.monotonic()
        for link in links:
            link.sendto(b"/notewire/subscribe\\0,\\0\\0\\0", ("127.0.0.1", int(sys.argv[1])))
    for link in select.select(links, [], [], 1)[0]:
        link.recv(2048)
"""


def _timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


@contextmanager
def _playing(times: int) -> Iterator[tuple[Any, Path, float]]:
    """A server, the demo clip `times` over, and the length of one."""
    with Pulse(RATE) as pulse:
        yield pulse, pulse.folder / "demo.wav", write_demo(pulse.folder / "demo.wav", times)


def _start(pulse: Pulse, cache: Path, *, compiles: bool) -> tuple[float, float]:
    """Seconds to the first note, and until a command is answered."""
    began = time.perf_counter()
    with Daemon("--input", "pulse", env=pulse.env | {"NUMBA_CACHE_DIR": str(cache)}, monitor=True) as daemon:
        daemon.out.wait("/note")
        note = time.perf_counter() - began
        assert ("Compiling" in daemon.log) == compiles, daemon.log
        daemon.out.ask("/players")
        return note, time.perf_counter() - began


def start() -> None:
    command = [sys.executable, "-m", "notewire", "--help"]
    print(f"--help: {median(_timed(lambda: subprocess.run(command, capture_output=True)) for _ in range(7)):.2f} s")
    with _playing(15) as (pulse, clip, _), tempfile.TemporaryDirectory() as caches:
        pulse.play(clip)
        firsts = [_start(pulse, Path(caches, str(run)), compiles=True) for run in range(_FIRST_STARTS)]
        later = [_start(pulse, Path(caches, "0"), compiles=False)[0] for _ in range(5)]
    print(f"to the first note: {median(later):.2f} s")
    for note, commands in firsts:
        print(f"on a first start, which compiles: {note:.1f} s, and {commands:.1f} s until it takes commands")


def _write_band(path: Path, players: int) -> None:
    """Each player has the demo clip from another starting point, and a little of the next player's."""
    write_demo(path)
    clip = soundfile.read(path, dtype="float32")[0]
    own = np.stack([np.roll(clip, n * len(clip) // players) for n in range(players)])
    audio = own + _BLEED * np.roll(own, (1, RATE // 100), (0, 1)) if players > 1 else own
    soundfile.write(path, audio.T, RATE, "FLOAT")


def datagram() -> None:
    """From PortAudio's callback in the capture process until the frame's last datagram has left for 8 subscribers."""
    from notewire.core.addresses import Args
    from notewire.io.config import load_settings
    from notewire.service.extension import Extension
    from notewire.service.launch import launch
    from notewire.service.loop import Loop
    from notewire.service.sources import Block, DeviceSource

    class Watched(deque[Block]):
        def popleft(self) -> Block:
            self.last = super().popleft()
            return self.last

    class Stopwatch(Extension):
        def sent(self, player: str, address: str, args: Args) -> None:
            if address == "/activations" and self.daemon.hub.subscribers == 8:
                delays.append(time.perf_counter() - blocks.last.arrival)

    def play_and_stop() -> None:
        pulse.play(clip).wait()
        daemon.stop()

    delays: list[float] = []
    with _playing(3) as (pulse, clip, _):
        ours = os.environ.copy()
        os.environ.update(pulse.env)
        with launch(replace(load_settings(), serve={"port": 0, "send": []}), lambda: DeviceSource("pulse")) as daemon:
            daemon.source.blocks = blocks = Watched()
            daemon.add(Stopwatch(daemon))
            pulse.run(sys.executable, "-c", SUBSCRIBERS, daemon.hub.port)
            threading.Thread(target=play_and_stop).start()
            Loop(daemon).run()
        os.environ.clear()
        os.environ.update(ours)
    figures = 1000 * np.percentile(delays, [50, 99, 100])
    print(
        "block to datagram, {} blocks: median {:.2f} ms, p99 {:.2f} ms, worst {:.2f} ms".format(len(delays), *figures)
    )


def changes() -> None:
    """The CPU time for which a command holds the audio thread at a stretch, while eight players play."""
    from notewire.io.config import load_settings
    from notewire.io.store import save_scene
    from notewire.service.launch import launch
    from notewire.service.loop import Loop
    from notewire.service.sources import FileSource

    def timed(step: Callable[[], None]) -> Callable[[], None]:
        def run() -> None:
            began = time.thread_time()
            step()
            stretches.append(time.thread_time() - began)

        return run

    def command() -> None:
        try:
            out.wait("/status", "running")
            daemon.warming.wait_for("guitar")
            for address, args, answer in _CHANGES:
                worst = []
                for _ in range(_TRIES):
                    out.ask("/scene/load", "pianos", answer="/scene")
                    for undoing in (["/unsubscribe"], ["/record/stop"], ["/p1/channel", 1]):
                        out.send(*undoing)
                    time.sleep(0.5)
                    stretches.clear()
                    out.ask(address, *args, answer=answer)
                    time.sleep(0.5)
                    worst.append(1000 * max(stretches))
                sent = " ".join(map(str, (address, *args)))
                print(f"{sent:32} median {median(worst):.1f} ms, worst {max(worst):.1f} ms")
            print(f"{out.got('/status')[-1][3]} blocks dropped")
        finally:
            daemon.stop()

    stretches: list[float] = []
    with tempfile.TemporaryDirectory() as home, patch.dict(os.environ, NOTEWIRE_HOME=home), Listener() as out:
        _write_band(clip := Path(home, "band.wav"), 8)
        for name, preset in (("guitars", "guitar"), ("pianos", "piano")):
            settings = load_settings(players=[f"p{n}:{n}:{preset}" for n in range(1, 9)])
            save_scene(name, settings)
        settings.serve.update(port=0, send=[str(out.port)])
        with launch(settings, lambda: FileSource(clip, {}, loop=True)) as daemon:
            out.daemon_port = daemon.hub.port
            out.unread = b"/activations"  # python-osc would take a core to read eight players'
            for owner, step in ((daemon.calls, "run_next"), (daemon.router, "take_next")):
                setattr(owner, step, timed(getattr(owner, step)))
            threading.Thread(target=command).start()
            Loop(daemon).run()


def delay() -> None:
    """From when a second recorder on the same device gets a note's first sample, until /note arrives."""
    with _playing(3) as (pulse, clip, length), Daemon("--input", "pulse", env=pulse.env, monitor=True) as daemon:
        flags = f"-d rig.monitor --raw --format=float32le --channels=1 --rate={RATE} --latency-msec=2"
        ear = pulse.run("parec", *flags.split(), stdout=subprocess.PIPE)
        arrivals: list[tuple[float, bytes]] = []

        def overhear() -> None:
            while data := ear.stdout.read1():
                arrivals.append((time.perf_counter(), data))

        threading.Thread(target=overhear, daemon=True).start()
        until(lambda: arrivals)
        daemon.out.wait("/activations")
        pulse.play(clip).wait()
        times, chunks = zip(*arrivals, strict=True)
        ons = [(m.time, m.args[0]) for m in daemon.out.messages if m.address == "/note" and m.args[1]]
    ends, heard = np.cumsum([len(chunk) for chunk in chunks]) / 4, b"".join(chunks)
    first = np.flatnonzero(np.frombuffer(heard, np.float32, len(heard) // 4))[0]
    notes = [(onset + n * length, pitch) for n in range(3) for onset, pitch in demo_onsets()]
    delays = []
    for onset, pitch in notes:
        sounded = float(np.interp(first + onset * RATE, ends, times))
        delays += [at - sounded for at, found in ons if found == pitch and 0 < at - sounded < 0.25][:1]
    figures = 1000 * np.percentile(delays, [50, 95])
    print("sound to /note, {} of {} notes: median {:.0f} ms, p95 {:.0f} ms".format(len(delays), len(notes), *figures))


def faults() -> None:
    """The worst of three tries. The daemon ends its notes just before the status that names the fault."""
    for make, device in ((Pulse, "pulse"), (Jack, "system")):
        with make() as server, Daemon("--input", device, env=server.env) as daemon:
            for fail, mend in ((server.freeze, server.thaw), (server.kill, server.start)):
                tries = [_outage(daemon.out, fail, mend, seconds) for seconds in (0.5, 2.0, 4.0)]
                noticed, resumed = np.max(tries, axis=0)
                print(f"{make.__name__}, {fail.__name__}: notes end in {noticed:.2f} s, back in {resumed:.2f} s")


def _outage(out: Any, fail: Callable[[], None], mend: Callable[[], None], seconds: float) -> tuple[float, float]:
    def named() -> list[Any]:
        return out.got("/status", "stalled", since=mark) + out.got("/status", "no-device", since=mark)

    mark = out.mark()
    until(lambda: len(out.got("/activations", since=mark)) > 100)
    mark = out.mark()
    fail()
    noticed = _timed(lambda: until(named))
    time.sleep(seconds)
    mend()
    mark = out.mark()
    return noticed, _timed(lambda: out.wait("/activations", since=mark))


if __name__ == "__main__":
    benchmarks = {benchmark.__name__: benchmark for benchmark in (start, datagram, changes, delay, faults)}
    for name in sys.argv[1:] or benchmarks:
        benchmarks[name]()
