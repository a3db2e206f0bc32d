"""What the `piano` preset is built from. It also learns strange instruments, to trust templates that were taught."""

from collections.abc import Iterator
from itertools import islice

from numpy.random import Generator

from lab.synth.material import MUSESCORE, Material, pedalled
from lab.synth.pitched.inharmonic import inharmonic_notes, plain_tones
from lab.synth.pitched.modal_strings import model_notes
from lab.synth.scores.keyboard import excerpt, performance
from lab.train.tracker import struck
from lab.train.tracker.clips import Setup
from lab.train.tracker.struck import SampleSet
from notewire.core.notes import Note, NoteSample

KEYS = range(21, 109)
SOURCE = (  # of the templates
    "Salamander Grand (Alexander Holm, CC BY 3.0); University of Iowa Musical Instrument Samples; "
    "Upright Piano KW (FreePats, CC0); VSCO-2 by way of tonejs-instruments (Brosowsky, CC BY 3.0); "
    "FluidR3 (Frank Wen, MIT)"
)
_CHANCES = (0.2, 0.16, 0.16, 0.11, 0.05)  # of `sample_sets`
_PLAYED = 0.27  # the share of the music that is played songs; the rest is generated
# General MIDI programs, from 0, and their keys. The marimba and the steel pan are left for measuring.
_KEYBOARDS = {
    4: range(28, 100, 3),
    5: range(28, 100, 3),
    6: range(29, 90, 3),
    7: range(29, 90, 3),
    46: range(26, 102, 3),
}
_STRANGE = {
    **dict.fromkeys((8, 9, 10, 13, 112), range(57, 100, 3)),  # celesta, glockenspiel, music box, xylophone, small bells
    **dict.fromkeys((14, 15, 104, 105, 107), range(48, 86, 3)),  # tubular bells, dulcimer, sitar, banjo, koto
}
_STRANGE_ASIDE = {11: range(53, 90, 2), 108: range(53, 90, 2)}  # vibraphone, kalimba


def sample_sets(material: Material) -> list[list[NoteSample]]:
    recorded = [material.notes(f"piano-{name}") for name in ("salamander", "iowa", "upright", "vsco")]
    return [*recorded, material.soundfont(0, KEYS[::2])]


def _invented(rng: Generator, count: int, chance: float) -> list[SampleSet]:
    lowest = rng.integers(40, 66, count)
    return [
        SampleSet(inharmonic_notes(rng, range(low, low + rng.integers(20, 42))), chance / count, 1) for low in lowest
    ]


def setups(material: Material, rng: Generator) -> Iterator[Setup]:
    bundled, songs = sample_sets(material), list(map(pedalled, material.song_files()))
    if material.training:
        sets = [SampleSet(notes, chance) for notes, chance in zip(bundled, _CHANCES, strict=True)]
        sets += [SampleSet(material.notes("cp80"), 0.03, 0.3)]
        sets += [SampleSet(model_notes(rng, KEYS[::3]), 0.18 / 40) for _ in range(material.few(40))]
        sets += [SampleSet(plain_tones(rng, KEYS[6:-6:4]), 0.03 / 14) for _ in range(material.few(14))]
        sets += [
            SampleSet(material.soundfont(number, keys), 0.01, 0.6)
            for number, keys in islice(_KEYBOARDS.items(), material.variety)
        ]
        sets += [
            SampleSet(material.soundfont(number, keys, seconds=3), 0.007, 1)
            for number, keys in islice(_STRANGE.items(), material.variety)
        ]
        sets += _invented(rng, material.few(70), 0.12)
    else:
        sets = [SampleSet(material.notes("piano-upright-yamaha"), 0.6)]
        sets += [SampleSet(model_notes(rng, KEYS[::3]), 0.05) for _ in range(material.few(3))]
        sets += [SampleSet(material.soundfont(n, keys, font=MUSESCORE), 0.07, 1) for n, keys in _STRANGE_ASIDE.items()]
        sets += _invented(rng, material.few(4), 0.08)

    def music(rng: Generator, seconds: float) -> list[Note]:
        return excerpt(rng, songs, seconds) if rng.random() < _PLAYED else performance(rng, seconds)

    return struck.setups(rng, material, sets, bundled, KEYS, music)
