"""What the daemon's benchmarks share. They run on Linux, on the tests' private audio servers."""

import csv
import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from notewire.core.folders import DEMO_CLIP
from notewire.dsp.spectrum.framer import resample
from notewire.io.audio.files import read_audio

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from support.daemon import Daemon, Listener, children_of, until
from support.pulse import Jack, Pulse

__all__ = ["RATE", "Daemon", "Jack", "Listener", "Pulse", "Usage", "demo_onsets", "until", "usage", "write_demo"]

RATE = 44100  # what PortAudio takes PulseAudio's rate to be


class Usage(NamedTuple):
    seconds: float  # of CPU
    megabytes: float  # resident; what the processes share counts once for each


def usage(pid: int) -> Usage:
    """Of a process and its children together."""
    stats = [Path(f"/proc/{each}/stat").read_text().rpartition(")")[2].split() for each in (pid, *children_of(pid))]
    ticks, pages = sum(int(field) for stat in stats for field in stat[11:15]), sum(int(stat[21]) for stat in stats)
    return Usage(ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6)


def write_demo(path: Path, times: int = 1) -> float:
    """The demo clip at RATE, `times` over. Returns the length of one, which is a whole number of seconds.

    Its first sample is not zero, so that a recording shows where it began.
    """
    audio, rate = read_audio(DEMO_CLIP)
    clip = resample(audio, rate, RATE)
    clip = np.pad(clip, (0, -len(clip) % RATE))
    clip[0] = 1e-4
    with soundfile.SoundFile(path, "w", RATE, 1, "FLOAT") as file:
        for _ in range(times):
            file.write(clip)
    return len(clip) / RATE


def demo_onsets() -> list[tuple[float, int]]:
    with DEMO_CLIP.with_suffix(".csv").open(encoding="utf-8") as file:
        return [(float(row["onset"]), int(row["pitch"])) for row in csv.DictReader(file)]
