"""The demo clip, for playing into a private audio server."""

from pathlib import Path

import numpy as np
import soundfile

from lab.harness.audio_servers import RATE
from notewire.core.folders import DEMO_CLIP
from notewire.dsp.spectrum.framer import resample
from notewire.io.audio.files import read_audio
from notewire.io.labels.read import read_notes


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
    return [(note.onset, note.pitch) for note in read_notes(DEMO_CLIP.with_suffix(".csv"))]
