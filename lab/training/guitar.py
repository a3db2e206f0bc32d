"""What the `guitar` preset is built from."""

from collections.abc import Iterator
from pathlib import Path

from numpy.random import Generator

from lab.sampler import recorded_notes
from lab.soundfonts import soundfont_notes
from lab.training.guitar_music import performance
from lab.training.model_strings import model_notes
from lab.training.scenes import Scene, scenes_of
from notewire.core.notes import NoteSample

KEYS = range(37, 89)  # a dropped low string to the 24th fret
HOURS, STEPS = 3.0, 3000
START_FROM = "piano"
SOURCE = (
    "Spanish classical guitar (FreePats, CC0); Iowa and Karoryfer guitars by way of tonejs-instruments "
    "(Brosowsky, CC BY 3.0); FluidR3 (Frank Wen, MIT)"
)
_CHANCES = (0.25, 0.18, 0.1, 0.08, 0.14)


def sample_sets(data: Path) -> list[list[NoteSample]]:
    recorded = [recorded_notes(data, f"guitar-{name}") for name in ("steel", "nylon", "electric")]
    return [*recorded, *(soundfont_notes(program, KEYS[::2], seconds=4) for program in (24, 25))]


def scenes(data: Path, rng: Generator) -> Iterator[Scene]:
    sets = [(notes, chance, True) for notes, chance in zip(sample_sets(data), _CHANCES, strict=True)]
    sets += [(model_notes(rng, KEYS[::3], plucked=True), 0.25 / 8, False) for _ in range(8)]
    return scenes_of(rng, sets, KEYS, performance, fretted=True)
