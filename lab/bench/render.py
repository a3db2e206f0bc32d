"""Renders the performances on the piano that is kept out of training.

OUT gets the first 30 s of each with its labels. OUT-notes gets that piano's loudest layer and OUT-notes-mf its
mezzo-forte one, to calibrate from.
"""

from dataclasses import replace
from pathlib import Path

import soundfile

from lab.synth.material import MEASURING_PIANO
from lab.synth.sampler import Sampler, recorded_notes
from notewire.io.labels.read import read_notes
from notewire.io.labels.table import write_csv

RATE = 22050


def main(data: Path, out: Path, seconds: float = 30.0) -> None:
    recordings = recorded_notes(data, MEASURING_PIANO)
    sampler = Sampler(recordings, RATE)
    out.mkdir(parents=True, exist_ok=True)
    for path in sorted((data / "performances").glob("*.mid")):
        notes = [replace(n, offset=min(n.offset, seconds)) for n in read_notes(path) if n.onset < seconds - 0.001]
        soundfile.write(out / f"{path.stem}.flac", sampler.render(notes, seconds + 0.3), RATE)
        write_csv(out / f"{path.stem}.csv", notes)
    by_layer = sorted(recordings, key=lambda note: note.layer)
    softer = [note for note in by_layer if not Path(note.name).name.startswith("FF")]
    for suffix, layers in (("-notes", by_layer), ("-notes-mf", softer)):
        folder = out.with_name(out.name + suffix)
        folder.mkdir(exist_ok=True)
        for note in {note.pitch: note for note in layers}.values():
            soundfile.write(folder / f"{note.pitch}.flac", note.audio.clip(-1, 1), note.rate)
