from dataclasses import replace

import numpy as np
import pytest

from notewire.core.notes import NoteSample, frequency
from notewire.engines.tracker import struck
from notewire.engines.tracker.overtones import lone_overtones
from notewire.learn import learn_templates
from notewire.presets import load_preset

RATE = 16000


def bar(pitch, overtone=0.5):
    """A marimba's, with its overtone two octaves up at that share of the fundamental."""
    time = np.arange(RATE // 2) / RATE
    turns = 2 * np.pi * frequency(pitch) * time
    tone = np.sin(turns) * np.exp(-5 * time) + overtone * np.sin(4 * turns) * np.exp(-12 * time)
    return (0.05 * tone * np.minimum(time / 0.002, 1) * np.minimum(time[::-1] / 0.1, 1)).astype(np.float32)


@pytest.fixture(scope="module")
def marimba():
    piano = load_preset()
    bars = [NoteSample(pitch, bar(pitch), RATE) for pitch in range(54, 83, 2)]
    return replace(piano, templates=learn_templates(bars, piano, source="a test"))


def overtones_of(config):
    keys = config.weights["keys"]
    return keys[lone_overtones(config.templates.spectra, config.templates.pitches, keys)].tolist()


def test_a_bar_has_one_lone_overtone_and_the_bundled_strings_have_none(marimba):
    assert [overtone for key, overtone in overtones_of(marimba) if key == 60] == [84]
    assert not any(overtones_of(load_preset(name)) for name in ("piano", "guitar", "bass"))


def test_a_stroke_that_is_brighter_than_the_lesson_is_still_one_note(marimba, monkeypatch):
    def pitches():
        audio = np.concatenate([np.zeros(RATE // 4), bar(55, 1), bar(57, 1), bar(79)]).astype(np.float32)
        return [note.pitch for note in marimba.method.transcribe(marimba, [audio], RATE, lambda done: None)]

    assert pitches() == [55, 57, 79]
    monkeypatch.setattr(struck, "discount", lambda outputs, overtones: outputs)
    assert len(pitches()) > 3
