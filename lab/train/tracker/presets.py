"""The tracker presets, and the templates of `dessein2010`, which come from the same pianos."""

from dataclasses import replace
from functools import partial

import numpy as np

from lab.train.run import Run, TrainingConfig
from lab.train.tracker import bass, guitar, piano, strings, struck, winds
from lab.train.tracker.build import TrackerPreset
from notewire.core.params import Params
from notewire.engines.base import EngineConfig
from notewire.learn import learn_templates
from notewire.papers.dessein2010 import Dessein2010

_training = partial(TrainingConfig, weight_decay=0.03, max_gradient_norm=3.0, warm_up_steps=60)

PIANO = TrackerPreset(
    "piano",
    piano.sample_sets,
    piano.SOURCE,
    piano.setups,
    struck.INTERFERERS,
    clips=8000,
    keys=piano.KEYS,
    training=_training(steps=31000, learning_rate=0.004),
    validation_clips=130,
    least_onsets=84,
)
GUITAR = TrackerPreset(
    "guitar",
    guitar.sample_sets,
    guitar.SOURCE,
    guitar.setups,
    struck.INTERFERERS,
    clips=800,
    keys=guitar.KEYS,
    training=_training(steps=1250, learning_rate=0.002),
    validation_clips=70,
    least_onsets=86,
    parent=PIANO,
)
STRINGS = TrackerPreset(
    "strings",
    strings.sample_sets,
    strings.SOURCE,
    strings.setups,
    strings.INTERFERERS,
    clips=2200,
    keys=strings.KEYS,
    training=_training(steps=10000, learning_rate=0.003),
    swells=True,
    validation_clips=70,
    least_onsets=84,
    parent=PIANO,
)
WINDS = replace(
    STRINGS,
    name="winds",
    setups=winds.setups,
    clips=920,
    training=_training(steps=750, learning_rate=0.001),
    validation_clips=40,
    least_onsets=80,
    parent=STRINGS,
)
BASS = TrackerPreset(
    "bass",
    bass.sample_sets,
    bass.SOURCE,
    bass.setups,
    struck.INTERFERERS,
    clips=900,
    keys=bass.KEYS,
    training=_training(steps=2500, learning_rate=0.002),
    validation_clips=50,
    least_onsets=88,
    parent=PIANO,
)


def build_dessein2010(run: Run) -> None:
    """The mean over the pianos of each one's rank-one templates."""
    config = EngineConfig("dessein2010", Dessein2010, Params(Dessein2010.PARAMS))
    pianos = piano.sample_sets(run.material())
    each = [learn_templates(notes, config, source=piano.SOURCE) for notes in pianos]
    total = np.sum([templates.spectra for templates in each], axis=0)
    replace(each[0], spectra=total / total.max(axis=1, keepdims=True), notes=()).save(run.out / "dessein2010.npz")
