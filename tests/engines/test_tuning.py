"""Following an instrument that is not at the pitch it was said to be."""

from dataclasses import replace

import numpy as np
import pytest

from lab.harness.measuring import transcribe
from notewire.core.notes import NoteSample
from notewire.engines.prepass import tuned_to
from notewire.engines.tuning import Tuner
from notewire.offline.method import offline_config
from notewire.presets import load_preset
from support.bowed import Bowed, bow
from support.sounds import play, struck

RATE = 16000
TUNE = [60, 64, 67, 72, 65, 69, 62, 71, 57, 66, 63, 68]
LINE = [(0.1 + 0.35 * i, 0.3, pitch) for i, pitch in enumerate(TUNE)]


def played(preset, tuning):
    if preset in ("strings", "lin2014"):
        return bow([Bowed(*note, depth=0.1) for note in LINE], 4.5, tuning=tuning)
    return play(LINE, 4.5, tuning=tuning)


def tuner_after(pitches, **params):
    tuner = Tuner()
    tuner.configure(load_preset("piano", params).params)
    for pitch in pitches:
        tuner.add_note(round(pitch)).append(pitch)
        tuner.decide()
    tuner.arrive()
    return tuner


@pytest.mark.parametrize(
    ("preset", "tuning"), [("piano", 432), ("piano", 452), ("guitar", 452), ("strings", 452), ("dessein2010", 430)]
)
def test_the_tuning_is_followed_within_three_seconds(preset, tuning):
    engine, audio = load_preset(preset).engine(RATE), played(preset, tuning)
    engine.process(audio[: 3 * RATE])
    assert engine.tuner.hertz == pytest.approx(tuning, abs=1.5)
    events = [event for frame in engine.process(audio[3 * RATE :]) for event in frame.events]
    assert [event.pitch for event in events if event.velocity][-3:] == TUNE[-3:]


def test_bends_still_count_from_the_tuning_that_was_set():
    flat, even = (transcribe(load_preset("strings"), played("strings", hertz), RATE)[-1] for hertz in (432, 440))
    assert flat.pitch == TUNE[-1]
    lowered, in_tune = (np.median([bend for _, bend, _ in note.curve]) for note in (flat, even))
    assert lowered - in_tune == pytest.approx(12 * np.log2(432 / 440), abs=0.03)  # so short a vibrato is not centred


@pytest.mark.parametrize("name", ["best", "ohanlon2015"])
def test_a_whole_recording_is_followed_from_its_first_note(name):
    config = offline_config(load_preset()) if name == "best" else load_preset(name, {"bands": 250})
    audio = played("piano", 452)[: round(2.2 * RATE)]
    told = replace(config, params=config.params.updated({"tuning": 452, "follow_tuning": 0}))
    followed, expected = ({note.pitch for note in transcribe(one, audio, RATE)} for one in (config, told))
    assert followed == expected >= set(TUNE[:6])


def test_an_instrument_that_is_nearly_in_tune_or_held_is_estimated_and_left_alone():
    for tuner, estimate in (
        (tuner_after(np.add(TUNE, 0.08)), 442),
        (tuner_after(np.add(TUNE, -0.32), follow_tuning=0), 432),
    ):
        assert tuner.hertz == 440
        assert tuner.estimate == pytest.approx(estimate, abs=0.2)


@pytest.mark.parametrize(
    "pitches",
    [[64.4] * 40, [*TUNE, *[67.45, 72.4] * 20], np.tile(TUNE, 4) + np.random.default_rng(0).uniform(-0.5, 0.5, 48)],
    ids=["one note", "two bends over and over", "a wayward singer"],
)
def test_notes_that_are_off_do_not_drag_it(pitches):
    assert tuner_after(pitches).hertz == 440


def test_the_first_reading_of_a_note_does_not_move_a_key_that_is_known():
    tuner = tuner_after([])
    tuner.add_note(67).extend([67.0] * 3)
    tuner.add_note(67).append(67.3)
    tuner.decide()
    assert tuner.estimate == pytest.approx(440)


def test_a_quarter_tone_sharp_never_turns_into_a_quarter_tone_flat():
    assert tuner_after([*np.add(TUNE, 0.47), *np.tile(TUNE, 3) + 0.57]).offset > 0.5


def test_it_comes_back_with_the_instrument_and_keeps_near_the_tuning_that_was_set():
    assert tuner_after([*np.add(TUNE, -0.3), *TUNE * 2]).hertz == 440
    assert tuner_after(np.add(TUNE, -2.3), tuning=392).hertz == pytest.approx(385.3, abs=0.2)


def test_recorded_notes_are_learned_at_their_own_tuning():
    notes = [NoteSample(pitch, struck(pitch, 0.4, tuning=432), RATE) for pitch in TUNE]
    assert tuned_to(notes, load_preset()).params["tuning"] == pytest.approx(432, abs=0.7)
    assert tuned_to(notes, load_preset("piano", {"follow_tuning": 0})).params["tuning"] == 440


def test_the_next_engine_starts_at_the_tuning_that_was_followed():
    before, after = load_preset().engine(RATE), load_preset("guitar").engine(RATE)
    before.process(played("piano", 432)[: 3 * RATE])
    after.inherit(before)
    assert after.tuner.hertz == pytest.approx(432, abs=1.5)
