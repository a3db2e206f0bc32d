"""Isolated notes from Debian's fluid-soundfont-gm (Frank Wen, MIT), played by fluidsynth."""

import subprocess
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import mido
import numpy as np
import soundfile

from notewire.core.notes import NoteSample

FLUID = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
_RATE = 22050


def soundfont_notes(
    program: int, pitches: Iterable[int], velocities: tuple[int, ...] = (50, 110), seconds: int = 5, font: Path = FLUID
) -> list[NoteSample]:
    """`program` is a General MIDI number, from 0."""
    plan = [(pitch, layer) for pitch in pitches for layer in range(len(velocities))]
    track = mido.MidiTrack([mido.Message("program_change", program=program)])
    for pitch, layer in plan:  # 1000 ticks a second
        track.append(mido.Message("note_on", note=pitch, velocity=velocities[layer], time=500))
        track.append(mido.Message("control_change", control=120, time=seconds * 1000))
    with TemporaryDirectory() as folder:
        score, sound = Path(folder, "notes.mid"), Path(folder, "notes.wav")
        mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(score)
        options = f"-niq -R0 -C0 -g1 -O float -r {_RATE} -o synth.dynamic-sample-loading=1 -F".split()
        subprocess.run(["fluidsynth", *options, sound, font, score], check=True, capture_output=True)
        audio = soundfile.read(sound, dtype="float32")[0].mean(axis=1)
    notes = []
    for index, (pitch, layer) in enumerate(plan):
        piece = audio[round((index * (seconds + 0.5) + 0.4) * _RATE) :][: seconds * _RATE]
        if piece.any():
            notes.append(
                NoteSample(pitch, piece[np.argmax(np.abs(piece) > 0.01 * np.abs(piece).max()) :], _RATE, layer)
            )
    return notes
