"""What the `bass` preset is built from: electric and upright basses, plucked."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from lab.synth.material import MUSESCORE, Material
from lab.synth.pitched.inharmonic import plain_tones
from lab.synth.pitched.modal_strings import model_notes
from lab.synth.scores.guitar import bend_some
from lab.synth.scores.harmony import Harmony, step
from lab.train.tracker import struck
from lab.train.tracker.clips import Setup
from lab.train.tracker.struck import SampleSet
from notewire.core.notes import Note, NoteSample

KEYS = range(23, 68)  # a fifth string to the 24th fret
SOURCE = "Electric and upright bass (Karoryfer Samples, CC0); FluidR3 (Frank Wen, MIT)"  # of the templates
_CHANCES = (0.2, 0.2, 0.06, 0.06, 0.05)  # of `sample_sets`
_MORE = range(32, 40)  # General MIDI's basses: upright, fingered, picked, fretless, two slapped and two synthetic


def sample_sets(material: Material) -> list[list[NoteSample]]:
    recorded = [material.notes(name) for name in ("bass-growly", "upright-bass-meat")]
    return [*recorded, *(material.soundfont(program, KEYS[::3], seconds=4) for program in (32, 33, 34))]


def _next_pitch(rng: Generator, harmony: Harmony, style: str, time: float, pitch: int, centre: float) -> int:
    root = harmony.root_near(time, centre)
    if style == "roots":
        return root + int(rng.choice([0, 0, 0, 0, 0, 7, 12, -5]))
    if style == "riff":
        return root + int(rng.choice([0, 0, 12, 12, 7, 10, 3, 5, -2, -1]))
    ladder = (harmony.scale, harmony.chord(time), np.arange(128))[rng.choice(3, p=[0.5, 0.3, 0.2])]
    return step(ladder, pitch, int(rng.choice([-2, -1, -1, 1, 1, 2]) + round((centre - pitch) / 10)))


def line(rng: Generator, seconds: float) -> list[Note]:
    """Repeated roots, riffs and walking lines, one note at a time but for a few double stops."""
    harmony, time, notes = Harmony(rng, seconds), rng.uniform(0, 0.8), []
    while time < seconds:
        style, centre = str(rng.choice(["roots", "riff", "walk", "walk"])), rng.triangular(26, 34, 58)
        pulse, touch = max(harmony.beat / rng.choice([1, 1, 2, 2, 3, 4]), 0.1), rng.choice([0.5, 0.8, 0.95, 1.0])
        lengths, pitch = rng.choice([1, 1, 1, 1, 2, 2, 3, 6], rng.integers(1, 6)), int(centre)
        for count in range(rng.integers(6, 24)):
            length = pulse * lengths[count % len(lengths)] * rng.uniform(0.95, 1.05)
            pitch = _next_pitch(rng, harmony, style, time, pitch, centre)
            velocity = int(np.clip(harmony.velocity(time) + 20 + rng.normal(0, 10), 30, 127))
            pitches = [pitch, pitch + int(rng.choice([7, 12, 16]))][: rng.choice(3, p=[0.07, 0.91, 0.02])]
            notes += [Note(time, time + max(length * touch, 0.06), one, velocity, time) for one in pitches]
            time += length
    return bend_some(rng, notes)


def setups(material: Material, rng: Generator) -> Iterator[Setup]:
    bundled = sample_sets(material)
    if material.training:
        sets = [SampleSet(notes, chance) for notes, chance in zip(bundled, _CHANCES, strict=True)]
        sets += [
            SampleSet(material.soundfont(number, KEYS[::3], seconds=4, font=MUSESCORE), 0.025)
            for number in _MORE[: material.variety]
        ]
        sets += [SampleSet(model_notes(rng, KEYS[::3], plucked=True), 0.15 / 8) for _ in range(material.few(8))]
        sets += [SampleSet(plain_tones(rng, KEYS[::4]), 0.05 / 8) for _ in range(material.few(8))]
    else:
        sets = [SampleSet(material.notes("upright-bass-rubner"), 0.8)]
        sets += [SampleSet(model_notes(rng, KEYS[::3], plucked=True), 0.1) for _ in range(material.few(2))]
    return struck.setups(rng, material, sets, bundled, KEYS, line, fretted=True, plugged=0.45)
