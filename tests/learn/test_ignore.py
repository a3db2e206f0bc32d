"""Sounds to ignore, from the recording to the notes that are not sent."""

from dataclasses import replace

import numpy as np
import pytest

from lab.harness.measuring import changed, transcribe
from notewire.core.errors import NotewireError
from notewire.core.templates import Templates
from notewire.engines.tracker.ignoring import ignored
from notewire.learn.ignore import check_ignoring, ignoring, keep_ignoring, learn_ignored
from notewire.learn.playing_fit import fit
from notewire.learn.playing_frames import FrameStore
from notewire.offline.method import offline_config
from notewire.presets import load_preset
from support.sounds import beeps, play

RATE = 16000
BEEPS = beeps(880, 2.0)
TUNE = [60, 64, 67, 72]


def taught(config, sound=BEEPS):
    return replace(config, templates=ignoring(check_ignoring(config), learn_ignored(config, [([sound], RATE)])))


def pitches(config, audio):
    return [note.pitch for note in transcribe(config, audio, RATE)]


@pytest.mark.parametrize("name", ["piano", "strings", "best"])
def test_a_metronome_gives_no_note_once_it_is_ignored(name):
    config = offline_config(load_preset()) if name == "best" else load_preset(name)
    assert 81 in pitches(config, BEEPS[:RATE])
    assert pitches(taught(config), BEEPS) == []


@pytest.mark.parametrize("tuning", [440, 415])
def test_the_instrument_is_heard_through_it_at_any_tuning(tuning):
    audio = BEEPS + play([(0.2 + 0.4 * i, 0.35, pitch) for i, pitch in enumerate(TUNE)], 2, tuning=tuning)
    assert pitches(changed(taught(load_preset()), tuning=tuning), audio) == TUNE


def test_playing_that_is_softer_than_an_ignored_drone_is_heard():
    time = np.arange(3 * RATE) / RATE
    drone = sum(np.sin(2 * np.pi * n * hertz * time) / n for hertz in (110, 165) for n in range(1, 16))
    playing = play([(1.2 + 0.4 * i, 0.35, pitch) for i, pitch in enumerate(TUNE)], 3)
    drone = (drone * 2 * playing[int(1.2 * RATE) :].std() / drone.std()).astype(np.float32)
    assert pitches(taught(load_preset(), drone), drone + playing) == TUNE


def test_it_leaves_the_activations():
    plain, deaf = (
        np.max([frame.activations for frame in config.engine(RATE).process(BEEPS)[50:]])
        for config in (load_preset(), taught(load_preset()))
    )
    assert deaf < plain / 5


def test_a_second_sound_is_added_and_both_survive_a_file_adapting_and_new_templates(tmp_path):
    piano, other = load_preset(), beeps(1319, 2.0)
    taught(taught(piano), other).templates.save(tmp_path / "t.npz")
    templates = keep_ignoring(piano.templates, fit(FrameStore(Templates.load(tmp_path / "t.npz"))).templates)
    assert pitches(replace(piano, templates=templates), np.concatenate([BEEPS[:RATE], other[:RATE]])) == []
    assert templates.source == piano.templates.source + "; with sounds to ignore"
    assert len(ignored(piano.templates)) == 0


def test_what_cannot_be_ignored_is_explained():
    for sound in (0 * BEEPS, BEEPS[:1000]):
        with pytest.raises(NotewireError, match="nothing to ignore"):
            learn_ignored(load_preset(), [([sound], RATE)])
    with pytest.raises(NotewireError, match="lin2014 cannot learn sounds to ignore"):
        check_ignoring(load_preset("lin2014"))
    with pytest.raises(NotewireError, match="limit of 1024"):
        ignoring(load_preset().templates, np.ones((900, 256), np.float32))
