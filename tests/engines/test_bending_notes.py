"""The presets whose notes bend: lin2014 and strings."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

from notewire.presets import load_preset
from support.bowed import GLIDE, MELODY, Bowed, bow

RATE = 16000
both = pytest.mark.parametrize("preset", ["lin2014", "strings"])


def transcribe(preset, audio, rate=RATE, **params):
    config = load_preset(preset, params)
    return config.method.transcribe(config, [audio], rate, lambda done: None)


@cache
def melody_frames(preset):
    return load_preset(preset).engine(RATE).process(bow(MELODY, 5.2))


def cents_off(note, played):
    """Each bend against the pitch at the moment that it was sent: no delay is forgiven."""
    times, bends, _ = np.array(note.curve).T
    return 100 * np.median(np.abs(note.pitch + bends - played.pitch_at(times)))


@both
@pytest.mark.parametrize(
    "played",
    [GLIDE[0], Bowed(0.0, 1.0, 72, glide=9), Bowed(0.2, 2.0, 69, glide=-12, depth=0.3), Bowed(0.2, 4, 64, glide=2)],
)
def test_a_glide_is_one_note(preset, played):
    (note,) = transcribe(preset, bow([played], played.onset + played.length + 0.4))
    assert note.pitch == played.pitch
    assert (note.onset, note.offset) == pytest.approx((played.onset, played.onset + played.length), abs=0.08)
    assert cents_off(note, played) < 10


@both
@pytest.mark.parametrize("rate", [RATE, 44100])
def test_a_melody_with_vibrato_and_a_double_stop_has_one_note_for_each(preset, rate):
    notes = transcribe(preset, bow(MELODY, 5.2, rate), rate)
    notes[-2:] = sorted(notes[-2:], key=lambda note: note.pitch)
    assert [note.pitch for note in notes] == [played.pitch for played in MELODY]
    for note, played in zip(notes, MELODY, strict=True):
        assert note.onset == pytest.approx(played.onset, abs=0.06)
        assert cents_off(note, played) < 10


@both
def test_each_held_note_bends_every_frame(preset):
    held, most = set(), 0
    for frame in melody_frames(preset):
        for event in frame.events:
            assert (event.pitch in held) == (event.velocity == 0)
            held ^= {event.pitch}
        assert sorted(bend.pitch for bend in frame.bends) == sorted(held)
        most = max(most, len(held))
    assert most >= 2 and not held


@both
def test_loudness_and_activations_are_on_the_fortissimo_scale(preset):
    frames, pitches = melody_frames(preset)[35:70], load_preset(preset).engine(RATE).pitches
    assert np.median([frame.bends[0].loudness for frame in frames]) == pytest.approx(0.5, rel=0.15)
    activations = np.median([frame.activations for frame in frames], axis=0)
    assert pitches[activations.argmax()] == 76
    assert activations.max() == pytest.approx(0.5, rel=0.15)


@both
def test_baroque_pitch_is_named_rightly_once_tuning_is_set(preset):
    audio = bow([Bowed(0.2 + 0.5 * i, 0.5, pitch) for i, pitch in enumerate([69, 74, 62])], 2.0, tuning=415)
    assert [note.pitch for note in transcribe(preset, audio)] == [68, 73, 61]
    notes = transcribe(preset, audio, tuning=415)
    assert [note.pitch for note in notes] == [69, 74, 62]
    assert abs(np.median([bend for note in notes for _, bend, _ in note.curve])) < 0.02


@both
@pytest.mark.parametrize(("played", "told"), [(444, 440), (418, 415)])
def test_the_tuning_is_estimated(preset, played, told):
    engine = load_preset(preset, {"tuning": told}).engine(RATE)
    assert engine.tuning_estimate is None
    engine.process(bow([Bowed(0.1, 0.9, 67, depth=0.15)], 1.0, tuning=played))
    assert engine.tuning_estimate == pytest.approx(played, abs=0.7)


@both
def test_silence_and_room_noise_give_no_note(preset):
    rng, times = np.random.default_rng(0), np.arange(2 * RATE) / RATE
    hiss = rng.normal(0, 0.01, len(times))
    rumble = lfilter([0.1], [1, -0.995], hiss)
    hum = 0.0005 * (np.sin(2 * np.pi * 50 * times) + 0.5 * np.sin(2 * np.pi * 100 * times)) + 0.01 * hiss
    for noise in (0 * hiss, 0 * hiss + 0.2, hiss, 10 * hiss, rumble, hum):
        assert transcribe(preset, noise.astype(np.float32)) == []


@both
def test_blocks_of_any_size_give_the_same_frames(preset):
    engine, audio = load_preset(preset).engine(RATE), bow(MELODY, 5.2)[: RATE + 77]
    frames = [frame for start in range(0, len(audio), 211) for frame in engine.process(audio[start : start + 211])]
    assert [(f.events, f.bends) for f in frames] == [(f.events, f.bends) for f in melody_frames(preset)[:100]]


@both
def test_a_note_out_of_range_or_released_leaves_no_bend(preset):
    engine, audio = load_preset(preset).engine(RATE), bow([Bowed(0.1, 2, 69), Bowed(0.1, 2, 61)], 1.5).reshape(3, -1)
    assert {bend.pitch for bend in engine.process(audio[0])[-1].bends} == {61, 69}
    engine.set("low", 65)
    assert 61 not in {bend.pitch for frame in engine.process(audio[1]) for bend in frame.bends}
    assert 69 in [event.pitch for event in engine.release()]
    assert engine.process(audio[2][:160])[0].bends == ()


@both
def test_a_cluster_of_more_notes_than_voices_ends_cleanly(preset):
    engine = load_preset(preset, {"threshold": 0.02, "release_threshold": 0.01}).engine(RATE)
    engine.decoder.bending.follower.capacity = 3
    played = [Bowed(0.1 + 0.15 * i, 1.2 - 0.15 * i, 60 + 7 * i % 25, level=0.02) for i in range(7)]
    frames = engine.process(bow(played, 3.0))
    assert max(len(frame.bends) for frame in frames) == 3
    assert np.isfinite([bend for frame in frames for bend in frame.bends]).all()
    assert engine.notes.unmuted == []


def test_lin2014_removes_a_note_at_a_tenth_of_its_peak():
    audio = bow([Bowed(0.1, 3, 69, level=0.1)], 2.0) * 10 ** -np.maximum(np.arange(2 * RATE) / RATE - 0.5, 0)
    (note,) = transcribe("lin2014", audio.astype(np.float32))
    assert note.offset == pytest.approx(1.5, abs=0.06)


def test_strings_hears_repeated_bow_strokes_and_slurs():
    played = [Bowed(0.2 + 0.4 * i, 0.37, 69) for i in range(4)]
    played += [Bowed(1.8 + 0.15 * i, 0.15, pitch) for i, pitch in enumerate([71, 72, 74, 76, 77, 76, 64])]
    notes = transcribe("strings", bow(played, 3.2))
    assert [note.pitch for note in notes] == [note.pitch for note in played]
    assert [note.onset for note in notes] == pytest.approx([note.onset for note in played], abs=0.05)
    assert np.median([note.emitted - true.onset for note, true in zip(notes, played, strict=True)]) <= 0.0801


def test_winds_sends_one_note_at_a_time_where_a_line_overlaps():
    played = [Bowed(0.1 + 0.4 * i, 0.55, pitch, depth=0.1) for i, pitch in enumerate([62, 67, 71])]
    notes = transcribe("winds", bow(played, 1.7))
    assert [note.pitch for note in notes] == [62, 67, 71]
    assert notes[0].offset <= notes[1].onset and notes[1].offset <= notes[2].onset
