"""Renders the bundled demo on a piano that no template or weight comes from.

The music is the opening of J. S. Bach's Prelude in C, BWV 846, closed with a chord.
"""

from pathlib import Path

import numpy as np
import soundfile

from lab.synth.material import MEASURING_PIANO
from lab.synth.sampler import Sampler, recorded_notes
from notewire.core.folders import DEMO_CLIP
from notewire.core.notes import Note
from notewire.io.labels.table import write_csv

RATE = 22050
_BARS = ((60, 64, 67, 72, 76), (60, 62, 69, 74, 77), (59, 62, 67, 74, 77), (60, 64, 67, 72, 76), (60, 64, 69, 76, 81))
_CADENCE = ((50, 57, 62, 66, 72), (55, 59, 62, 65, 71), (48, 55, 64, 67, 72))
_SIXTEENTH = 0.2


def prelude() -> list[Note]:
    rng, notes, time = np.random.default_rng(846), [], 0.5
    for index, (bass, tenor, *upper) in enumerate(bar for bar in _BARS for _ in range(2)):
        for place, pitch in enumerate([bass, tenor, *upper, *upper]):
            onset = time + place * _SIXTEENTH + rng.normal(0, 0.004)
            offset = time + 7.8 * _SIXTEENTH if place < 2 else onset + 1.3 * _SIXTEENTH
            notes.append(Note(onset, offset, pitch, int(64 + 1.5 * index + rng.normal(0, 4)), onset))
        time += 8 * _SIXTEENTH
    for chord, length in zip(_CADENCE, (0.9, 0.9, 1.8), strict=True):
        notes += [Note(time, time + length - 0.12, pitch, int(rng.normal(84, 4)), time) for pitch in chord]
        time += length
    return notes


def main(data: Path) -> None:
    notes = prelude()
    audio = Sampler(recorded_notes(data, MEASURING_PIANO), RATE).render(notes, notes[-1].offset + 0.6)
    soundfile.write(DEMO_CLIP, audio, RATE, compression_level=0.2)
    write_csv(DEMO_CLIP.with_suffix(".csv"), notes)
