"""Measures bends and slides on plucked presets.

Recorded notes are resampled to move 0.3 s after the pluck. With `bends=1` a move is right if it is one note whose last
bends are within 20 cents. With `bends=0` it is right if it gives its first key, and besides that only keys it rests on.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from scipy.ndimage import uniform_filter1d

from lab.harness.measuring import changed, chosen, header, row, transcribe
from lab.synth.sampler import recorded_notes
from notewire.core.arrays import Samples
from notewire.core.notes import Note, NoteSample
from notewire.engines.base import EngineConfig
from notewire.presets import load_preset

SETS = {
    "guitar": (("guitar-electric", "guitar-steel", "guitar-nylon"), (45, 52, 60, 67, 74)),
    "bass": (("bass-growly", "upright-bass-meat", "upright-bass-rubner"), (30, 35, 40, 45, 50)),
}
SECONDS = 1.2
# The moments of each move, the semitones reached at them, and whether it steps from fret to fret.
MOVES = {
    "none": ((0,), (0,), False),
    "a semitone in 100 ms": ((0.3, 0.4), (0, 1), False),
    "a tone in 150 ms": ((0.3, 0.45), (0, 2), False),
    "a tone in 500 ms": ((0.3, 0.8), (0, 2), False),
    "a tone, and back": ((0.3, 0.42, 0.65, 0.77), (0, 2, 2, 0), False),
    "a slide up a fourth in 200 ms": ((0.3, 0.5), (0, 5), False),
    "down four frets in 200 ms": ((0.3, 0.5), (0, -4), True),
}


def moved(note: NoteSample, move: str) -> Samples:
    moments, semitones, fretted = MOVES[move]
    time = np.arange(round(SECONDS * note.rate)) / note.rate
    path = np.interp(time, moments, semitones)
    path = uniform_filter1d(path.round(), note.rate // 200) if fretted else path
    audio = np.interp(np.cumsum(2 ** (path / 12)), np.arange(len(note.audio)), note.audio, right=0)
    audio *= 0.3 / np.abs(audio).max() * np.minimum(1, (SECONDS - time) / 0.03)
    return np.pad(audio, note.rate // 4).astype(np.float32)


def is_right(notes: list[Note], key: int, move: str, bends: int) -> bool:
    rests, pitches = [key + step for step in dict.fromkeys(MOVES[move][1])], [note.pitch for note in notes]
    if not bends:
        return pitches[:1] == [key] and set(pitches) <= set(rests) and len(pitches) <= len(MOVES[move][1])
    late = [bend for note in notes for time, bend, _ in note.curve if time > 0.25 + 0.9]
    return pitches == [key] and bool(late) and abs(float(np.median(late)) - MOVES[move][1][-1]) < 0.2


def plucks(data: Path, preset: str) -> Iterator[NoteSample]:
    names, keys = SETS[preset]
    for name in names:
        notes = recorded_notes(data, name)
        yield from (min(notes, key=lambda note: (abs(note.pitch - key), -note.layer)) for key in keys)


def _share(config: EngineConfig, notes: list[NoteSample], move: str, bends: int) -> float:
    config = changed(config, bends=bends)
    heard = [transcribe(config, moved(note, move), note.rate) for note in notes]
    return 100 * float(np.mean([is_right(h, note.pitch, move, bends) for h, note in zip(heard, notes, strict=True)]))


def main(data: Path, presets: Annotated[list[str] | None, typer.Argument()] = None) -> None:
    for preset in chosen(presets, SETS):
        notes = list(plucks(data, preset))
        header(f"{preset}, % right of {len(notes)}", "bends=1", "bends=0")
        for move in MOVES:
            row(move, [_share(load_preset(preset), notes, move, bends) for bends in (1, 0)], 0)
