"""Measures the preset `bass`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from lab.bench.accuracy import performances, played, within
from lab.bench.curves import raw_chroma_accuracy, raw_pitch_accuracy, sent_curve, true_curve
from lab.bench.render import RATE
from lab.harness.measuring import header, recordings, row, transcribe
from lab.synth.sampler import Sampler, recorded_notes
from lab.synth.soundfonts import soundfont_notes
from notewire.core.notes import Note
from notewire.io.audio.files import read_audio
from notewire.presets import load_preset

_PROGRAMS = {"fretless": 35, "slapped": 36}  # of FluidR3, from 0


def _line(piece: list[Note]) -> list[Note]:
    """The left hand's lowest notes, an octave down and one at a time."""
    line: list[Note] = []
    for note in sorted(piece, key=lambda note: (round(note.onset, 1), note.pitch)):
        if note.pitch < 60 and (not line or note.onset > line[-1].onset + 0.12):
            if line:
                line[-1].offset = min(line[-1].offset, note.onset)
            line.append(replace(note, pitch=note.pitch - 12, velocity=min(note.velocity + 20, 127)))
    return within(line, 23, 67)


def _lines(data: Path, rendered: Path) -> None:
    """No network is trained on these basses."""
    presets, pieces = ("bass", "piano"), [line for line in map(_line, performances(rendered)) if line]
    basses = {name: soundfont_notes(program, range(23, 68, 2), seconds=4) for name, program in _PROGRAMS.items()}
    basses["upright"] = recorded_notes(data, "upright-bass-rubner")
    header("onset F1", *presets, "delay of bass, median")
    for name, notes in basses.items():
        found = played([load_preset(preset) for preset in presets], Sampler(notes, RATE), pieces)
        row(name, [*(one["onset_f1"] for one in found), found[0]["delay_median_ms"]])


def _recorded(data: Path) -> None:
    header("bass-f0", "raw pitch accuracy", "in any octave")
    for preset in ("bass", "piano"):
        rows = []
        for path in recordings(data / "bass-f0"):
            times, true = true_curve(path)
            curve = sent_curve(transcribe(load_preset(preset), *read_audio(path)), times, from_onset=True)
            rows.append([measure(times, true, curve) for measure in (raw_pitch_accuracy, raw_chroma_accuracy)])
        row(f"`{preset}`", np.mean(rows, axis=0))


def main(data: Path, rendered: Path) -> None:
    _lines(data, rendered)
    _recorded(data)
