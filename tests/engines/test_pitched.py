"""Notes that must not start, and plain tones that must."""

from dataclasses import replace

import numpy as np
import pytest

from lab.harness.measuring import transcribe
from notewire.offline.method import offline_config
from notewire.presets import load_preset
from support.bowed import Bowed, bow
from support.sounds import play

RATE = 16000


def config_of(name, **params):
    config = offline_config(load_preset()) if name == "best" else load_preset(name)
    return replace(config, params=config.params.updated(params))


def sound(preset, notes, seconds, level=0.05):
    if preset in ("strings", "lin2014"):
        return bow([Bowed(*note, depth=0.2, level=level) for note in notes], seconds)
    return play(notes, seconds, level=level)


def started(frames):
    return [event.pitch for frame in frames for event in frame.events if event.velocity]


@pytest.mark.parametrize("preset", ["strings", "lin2014"])
def test_a_bow_that_plays_on_through_a_fault_is_sent_again(preset):
    engine, audio = load_preset(preset).engine(RATE), sound(preset, [(0.1, 1.4, 64)], 1.2)
    assert started(engine.process(audio[:8000])) == [64]
    assert [(event.pitch, event.velocity) for event in engine.reset()] == [(64, 0)]
    assert started(engine.process(audio[8000:])) == [64]


@pytest.mark.parametrize(
    ("preset", "stop"), [("piano", "release"), ("piano", "reset"), ("strings", "release"), ("lin2014", "release")]
)
def test_a_note_that_was_stopped_stays_silent_until_it_is_played_again(preset, stop):
    engine, audio = load_preset(preset).engine(RATE), sound(preset, [(0.1, 1.0, 64), (1.4, 0.4, 64)], 1.8)
    assert started(engine.process(audio[:8000])) == [64]
    assert [(event.pitch, event.velocity) for event in getattr(engine, stop)()] == [(64, 0)]
    assert not any(frame.events or frame.bends for frame in engine.process(audio[8000:22000]))
    assert engine.notes.unmuted == []
    assert started(engine.process(audio[22000:])) == [64]


@pytest.mark.parametrize("knows_the_input", [True, False])
@pytest.mark.parametrize("preset", ["piano", "guitar", "strings"])
def test_a_new_engine_does_not_strike_a_held_chord_again(preset, knows_the_input):
    audio = sound(preset, [(0.1, 1.4, 55), (0.1, 1.4, 64), (1.0, 0.5, 70)], 1.4)
    after = load_preset(preset).engine(RATE)
    after.preroll(audio[3200:9600] if knows_the_input else audio[:0])
    assert started(after.process(audio[9600:])) == [70]


def test_a_note_that_is_played_at_the_change_of_engine_is_not_lost():
    audio = play([(0.49, 0.5, 62)], 0.8)
    before, after = load_preset().engine(RATE), load_preset("guitar").engine(RATE)
    assert started(before.process(audio[:8000])) == []
    after.preroll(audio[1600:8000])
    assert started(after.process(audio[8000:])) == [62]


@pytest.mark.parametrize("preset", ["piano", "strings", "best"])
def test_no_note_starts_under_the_gate_whatever_the_gain(preset):
    audio = sound(preset, [(0.1, 0.4, 60)], 1.3, level=0.004) + sound(preset, [(0.8, 0.4, 67)], 1.3)
    for params, pitches in (({}, [60, 67]), ({"gate": -30, "gain": 20}, [67])):
        assert [note.pitch for note in transcribe(config_of(preset, **params), audio, RATE)] == pitches


def test_offline_no_note_is_shorter_than_min_duration():
    audio = play([(0.1, 0.15, 60), (0.3, 0.4, 60), (0.9, 0.1, 65)], 1.05)
    notes = transcribe(config_of("best", min_duration=300), audio, RATE)
    assert [note.pitch for note in notes] == [60, 65]
    assert [note.offset - note.onset for note in notes] == pytest.approx([0.6, 0.3], abs=0.06)
    assert min(note.offset - note.onset for note in notes) > 0.2999


@pytest.mark.parametrize(
    ("preset", "hertz", "partials", "pitch"),
    [
        ("piano", 440, 1, 69),
        ("guitar", 1000, 1, 83),
        ("strings", 440, 1, 69),
        ("strings", 110, 40, 45),
        ("best", 440, 1, 69),
    ],
)
def test_a_test_tone_is_one_note_for_as_long_as_it_lasts(preset, hertz, partials, pitch):
    time = np.arange(round(0.7 * RATE)) / RATE
    tone = sum(0.3 / n * np.sin(2 * np.pi * n * hertz * time) for n in range(1, partials + 1))
    tone *= np.minimum(1, np.minimum(time, 0.7 - time) / 0.005)
    notes = transcribe(config_of(preset), np.tile(np.pad(tone, (0, 1600)), 2).astype(np.float32), RATE)
    assert [note.pitch for note in notes] == [pitch, pitch]
    assert np.ravel([(note.onset, note.offset) for note in notes]) == pytest.approx([0, 0.7, 0.8, 1.5], abs=0.06)


def test_strings_holds_a_double_stop_without_vibrato():
    notes = transcribe(load_preset("strings"), bow([Bowed(0.1, 1.2, 62), Bowed(0.1, 1.2, 71)], 1.6), RATE)
    assert sorted(note.pitch for note in notes) == [62, 71]
    assert [note.offset for note in notes] == pytest.approx([1.3, 1.3], abs=0.08)
