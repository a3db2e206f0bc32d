"""Everything that the bundle is built from. An entry is called with the data folder, a work folder and the bundle."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from lab.synth.material import Material
from lab.train.music.build import train as train_music
from lab.train.sounds import build as sounds
from lab.train.tracker import bass, guitar, piano, strings, struck
from lab.train.tracker.build import Tracked
from lab.train.tracker.fit import Course
from lab.train.voice import build as voice
from notewire.core.params import Params
from notewire.engines.base import EngineConfig
from notewire.learn import learn_templates
from notewire.papers.dessein2010 import ThresholdEngine

PIANO = Tracked(
    "piano",
    piano.sample_sets,
    piano.SOURCE,
    piano.setups,
    struck.INTRUSIONS,
    clips=8000,
    course=Course(piano.KEYS, steps=31000, rate=0.004),
    validation_scenes=130,
    least_onsets=84,
    most_strays=20,
)
GUITAR = Tracked(
    "guitar",
    guitar.sample_sets,
    guitar.SOURCE,
    guitar.setups,
    struck.INTRUSIONS,
    clips=800,
    course=Course(guitar.KEYS, steps=1250, rate=0.002),
    validation_scenes=70,
    least_onsets=86,
    most_strays=20,
    parent=PIANO,
)
STRINGS = Tracked(
    "strings",
    strings.sample_sets,
    strings.SOURCE,
    strings.setups,
    strings.INTRUSIONS,
    clips=2200,
    course=Course(strings.KEYS, steps=10000, rate=0.003, swells=True),
    validation_scenes=70,
    least_onsets=84,
    most_strays=20,
    parent=PIANO,
)
BASS = Tracked(
    "bass",
    bass.sample_sets,
    bass.SOURCE,
    bass.setups,
    struck.INTRUSIONS,
    clips=900,
    course=Course(bass.KEYS, steps=2500, rate=0.002),
    validation_scenes=50,
    least_onsets=88,
    most_strays=20,
    parent=PIANO,
)


def _dessein2010(data: Path, work: Path, out: Path) -> None:
    """The mean over the pianos of each one's rank-one templates."""
    config = EngineConfig("dessein2010", ThresholdEngine, Params(ThresholdEngine.PARAMS))
    pianos = piano.sample_sets(Material(data, work / "notes"))
    each = [learn_templates(notes, config, source=piano.SOURCE) for notes in pianos]
    total = np.sum([templates.spectra for templates in each], axis=0)
    replace(each[0], spectra=total / total.max(axis=1, keepdims=True), notes=()).save(out / "dessein2010.npz")


def _music(data: Path, work: Path, out: Path) -> None:
    """Chords, key and beat, learned from the notes that the bundled `piano` hears."""
    (out / "weights").mkdir(exist_ok=True)
    train_music(data, work / "music", out / "weights" / "music.npz")


ENTRIES: dict[str, Callable[[Path, Path, Path], None]] = {
    "dessein2010": _dessein2010,
    **{tracked.name: tracked for tracked in (PIANO, GUITAR, STRINGS, BASS)},
    "sounds": lambda data, work, out: sounds.build(data, work / "sounds", out),  # and drums
    "voice": lambda data, work, out: voice.build(data, work / "voice", out),
    "music": _music,
}
