"""What the `guitar` preset is built from."""

from collections.abc import Iterator

from numpy.random import Generator

from lab.synth.material import MUSESCORE, Material
from lab.synth.pitched.inharmonic import plain_tones
from lab.synth.pitched.modal_strings import model_notes
from lab.synth.scores.guitar import performance
from lab.train.tracker import struck
from lab.train.tracker.clips import Setup
from lab.train.tracker.struck import SampleSet
from notewire.core.notes import NoteSample

KEYS = range(35, 89)  # a seventh string to the 24th fret
SOURCE = (  # of the templates
    "Spanish classical guitar (FreePats, CC0); Iowa and Karoryfer guitars by way of tonejs-instruments "
    "(Brosowsky, CC BY 3.0); FluidR3 (Frank Wen, MIT)"
)
_CHANCES = (0.27, 0.18, 0.08, 0.06, 0.12)  # of `sample_sets`
_MORE = (25, 26, 27)  # General MIDI's steel, jazz and clean electric guitars


def sample_sets(material: Material) -> list[list[NoteSample]]:
    recorded = [material.notes(f"guitar-{name}") for name in ("steel", "nylon", "electric")]
    return [*recorded, *(material.soundfont(program, KEYS[2::2], seconds=4) for program in (24, 25))]


def setups(material: Material, rng: Generator) -> Iterator[Setup]:
    bundled = sample_sets(material)
    if material.training:
        sets = [SampleSet(notes, chance) for notes, chance in zip(bundled, _CHANCES, strict=True)]
        sets += [SampleSet(material.soundfont(number, KEYS[::3], seconds=4, font=MUSESCORE), 0.03) for number in _MORE]
        sets += [SampleSet(model_notes(rng, KEYS[::3], plucked=True), 0.2 / 10) for _ in range(material.few(10))]
        sets += [SampleSet(plain_tones(rng, KEYS[::4]), 0.04 / 10) for _ in range(material.few(10))]
    else:
        sets = [SampleSet(material.notes("guitar-electric-emily"), 0.7)]
        sets += [SampleSet(model_notes(rng, KEYS[::3], plucked=True), 0.1) for _ in range(material.few(3))]
    return struck.setups(rng, material, sets, bundled, KEYS, performance, fretted=True)
