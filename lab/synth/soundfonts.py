"""Single notes and hits from a soundfont, played by fluidsynth."""

import shutil
import subprocess
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import mido
import numpy as np
import soundfile

from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.core.notes import NoteSample

FLUID = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
_RATE = 22050
_SOUND_OFF = 120  # the MIDI controller


def play_keys(
    font: Path, program: int, strokes: Sequence[tuple[int, int]], seconds: float, rate: int, channel: int = 0
) -> list[Samples]:
    """A recording of each (key, velocity), from 0.1 s before it is struck. `program` counts from 0."""
    if not (font.exists() and shutil.which("fluidsynth")):
        raise NotewireError(f"This needs fluidsynth and {font}. docs/development.md names the packages.")
    track = mido.MidiTrack([mido.Message("program_change", channel=channel, program=program)])
    for key, velocity in strokes:  # 1000 ticks a second
        track.append(mido.Message("note_on", channel=channel, note=key, velocity=velocity, time=500))
        track.append(mido.Message("control_change", channel=channel, control=_SOUND_OFF, time=int(seconds * 1000)))
    with TemporaryDirectory() as folder:
        score, sound = Path(folder, "keys.mid"), Path(folder, "keys.wav")
        mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(score)
        options = f"-niq -R0 -C0 -g1 -O float -r {rate} -o synth.dynamic-sample-loading=1 -F".split()
        subprocess.run(["fluidsynth", *options, sound, font, score], check=True, capture_output=True)
        audio = soundfile.read(sound, dtype="float32")[0].mean(axis=1)
    return [audio[round((n * (seconds + 0.5) + 0.4) * rate) :][: int(seconds * rate)] for n in range(len(strokes))]


def soundfont_notes(
    program: int, pitches: Iterable[int], velocities: tuple[int, ...] = (50, 110), seconds: int = 5, font: Path = FLUID
) -> list[NoteSample]:
    strokes = list(product(pitches, velocities))
    return [
        NoteSample(key, take[np.argmax(np.abs(take) > 0.01 * np.abs(take).max()) :], _RATE, velocities.index(velocity))
        for (key, velocity), take in zip(strokes, play_keys(font, program, strokes, seconds, _RATE), strict=True)
        if take.any()
    ]
