"""What the `piano` preset is built from. The Splendid Grand is in none of it."""

from collections.abc import Iterator
from pathlib import Path

from numpy.random import Generator

from lab.sampler import recorded_notes
from lab.soundfonts import soundfont_notes
from lab.training.keyboard_music import performance
from lab.training.model_strings import model_notes
from lab.training.scenes import Scene, scenes_of
from notewire.core.notes import NoteSample

KEYS = range(21, 109)
HOURS, STEPS = 13.0, 50000
START_FROM = None
SOURCE = (
    "Salamander Grand (Alexander Holm, CC BY 3.0); University of Iowa Musical Instrument Samples; "
    "Upright Piano KW (FreePats, CC0); VSCO-2 by way of tonejs-instruments (Brosowsky, CC BY 3.0); "
    "FluidR3 (Frank Wen, MIT)"
)
_CHANCES = (0.22, 0.18, 0.2, 0.12, 0.08)


def sample_sets(data: Path) -> list[list[NoteSample]]:
    recorded = [recorded_notes(data, f"piano-{name}") for name in ("salamander", "iowa", "upright", "vsco")]
    return [*recorded, soundfont_notes(0, KEYS[::2])]


def scenes(data: Path, rng: Generator) -> Iterator[Scene]:
    sets = [(notes, chance, True) for notes, chance in zip(sample_sets(data), _CHANCES, strict=True)]
    sets += [(model_notes(rng, KEYS[::3]), 0.2 / 12, False) for _ in range(12)]
    return scenes_of(rng, sets, KEYS, performance)
