"""What the live daemon costs, with all its processes, against Basic Pitch on one player's file in the same run.

Real pianos are played into a private audio server. The monitor is on, and one --send destination gets every stream that
it would, chords and beat too. Use an idle machine.
"""

import sys
import time
from pathlib import Path

import numpy as np
import soundfile

from lab.bench.basic_pitch import basic_pitch
from lab.bench.daemon import SUBSCRIBERS
from lab.bench.stage import material
from lab.bench.stage.cost import INPUT_RATE, full_stage
from lab.harness.audio_servers import RATE, Pulse
from lab.harness.daemon import Daemon
from lab.harness.measuring import READ, header, row
from lab.harness.processes import usage
from notewire.core.arrays import Matrix
from notewire.dsp.spectrum.framer import resample

_BAND = 8


def _basic_pitch_share(path: Path) -> float:
    """Of a core: the fastest of three turns."""
    turns = []
    for _ in range(3):
        began = time.process_time()
        basic_pitch(path)
        turns.append(time.process_time() - began)
    return min(turns) / float(soundfile.info(path).duration)


def _measure(name: str, channels: Matrix, players: int, subscribers: bool = False) -> None:
    """The channels after the players' are the loudspeakers' feeds."""
    flags = [f"--player=p{n}:{n}" for n in range(1, players + 1)] if players > 1 else []
    first = "/p1" * bool(flags)
    if feeds := ",".join(map(str, range(players + 1, len(channels) + 1))):
        flags += ["--speakers", feeds]
    with Pulse(RATE, len(channels)) as pulse:
        soundfile.write(clip := pulse.folder / "band.wav", channels.T, RATE, "FLOAT")
        soundfile.write(solo := pulse.folder / "solo.wav", channels[0], RATE, "FLOAT")
        yardstick = _basic_pitch_share(solo)
        with Daemon("--input", "pulse", *flags, env=pulse.env, monitor=True) as daemon:
            daemon.out.unread = b"/activations"
            if subscribers:
                pulse.run(sys.executable, "-c", SUBSCRIBERS, daemon.port)
            for preset in ("guitar", "piano"):  # so that the other presets are not loaded during the measuring
                daemon.out.ask(f"{first}/preset/load", preset, answer=f"{first}/channel")
            daemon.out.wait("/status", "silent", since=daemon.out.mark())
            before, dropped, began = usage(daemon.process.pid), daemon.out.got("/status")[-1][3], time.perf_counter()
            pulse.play(clip).wait()
            after, seconds = usage(daemon.process.pid), time.perf_counter() - began
            dropped = daemon.out.got("/status")[-1][3] - dropped
    share = (after.seconds - before.seconds) / seconds
    row(name, [100 * share, share / yardstick, f"{after.megabytes:.0f}", str(dropped)])


def live(data: Path) -> None:
    sounds = material.measuring(data)
    pianos = np.stack([resample(piano.audio, material.RATE, RATE) for piano in sounds.pianos[:_BAND]])
    stage = np.stack([resample(channel, INPUT_RATE, RATE) for channel in full_stage(sounds, _BAND, 0, READ)])
    header("live", "% of a core", "times Basic Pitch", "memory, MB", "blocks dropped")
    _measure("one piano", pianos[:1], 1)
    _measure("one, with 8 subscribers", pianos[:1], 1, subscribers=True)
    _measure("eight pianos", pianos, _BAND)
    _measure("eight, with a stereo feed that they all hear", stage, _BAND)
