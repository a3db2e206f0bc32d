"""What every live engine owes its callers."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from lab.harness.measuring import transcribe
from notewire.core.errors import NotewireError
from notewire.core.folders import DEMO_CLIP
from notewire.core.notes import NoteSample
from notewire.io.audio.files import read_audio
from notewire.io.labels.metrics import score
from notewire.io.labels.read import read_notes
from notewire.learn import learn_templates
from notewire.learn.ignore import ignoring, learn_ignored
from notewire.presets import load_preset
from support.sounds import play, struck

LIVE = ["piano", "guitar", "strings", "dessein2010", "lin2014"]
CLIP, RATE = read_audio(DEMO_CLIP, 3)


def events(frames):
    return [(frame.time, event) for frame in frames for event in frame.events]


@pytest.mark.parametrize("size", [1, 64, 221, 4096])
@pytest.mark.parametrize("preset", LIVE)
def test_any_block_size_gives_what_the_whole_file_gives(preset, size):
    config, audio = load_preset(preset), CLIP[: 25000 if size == 1 else None]
    whole, engine = config.engine(RATE).process(audio), config.engine(RATE)
    pieces = [frame for start in range(0, len(audio), size) for frame in engine.process(audio[start : start + size])]
    assert events(whole)
    assert events(pieces) == events(whole)
    np.testing.assert_array_equal([frame.activations for frame in pieces], [frame.activations for frame in whole])


@pytest.mark.parametrize("preset", LIVE)
def test_cutting_a_file_short_changes_no_note_on_sent_before_the_cut(preset):
    config, cut = load_preset(preset), 39871
    sent = [
        [(n.onset, n.pitch, n.velocity, n.emitted) for n in transcribe(config, audio, RATE) if n.emitted <= cut / RATE]
        for audio in (CLIP, CLIP[:cut])
    ]
    assert sent[0] and sent[0] == sent[1]


@pytest.mark.parametrize("preset", LIVE)
def test_an_onset_that_was_pending_at_a_reset_is_never_sent(preset):
    config, audio = load_preset(preset), play([(0.3, 0.5, 64)], 1.0, 16000)
    sent_at = events(config.engine(16000).process(audio))[0][0]
    engine = config.engine(16000)
    assert not events(engine.process(audio[: round((sent_at - 0.01) * 16000)]))
    engine.reset()
    assert not events(engine.process(np.zeros(8000, np.float32)))
    assert 64 in [event.pitch for _, event in events(engine.process(audio))]


@pytest.mark.parametrize("preset", LIVE)
def test_every_on_gets_one_off_whatever_is_set_while_playing(preset):
    engine, rng, sent = load_preset(preset).engine(RATE), np.random.default_rng(0), []
    for block in np.array_split(np.tile(CLIP, 2), 60):
        param = rng.choice(list(engine.params.table.values()))
        value = rng.choice(param.choices or [param.low, param.high, param.default, param.default])
        if param.name == "gate":  # at its highest it would let no note through
            value = rng.uniform(-100, -40)
        with suppress(NotewireError):  # the low end of a range cannot pass its high end
            engine.set(param.name, value)
        frames = engine.process(block)
        assert all(np.isfinite(frame.activations).all() and frame.activations.min() >= 0 for frame in frames)
        sent += [event for _, event in events(frames)] + (engine.release() if rng.random() < 0.1 else [])
    sent += engine.release()
    assert sent
    for pitch in {event.pitch for event in sent}:
        ons = [event.velocity > 0 for event in sent if event.pitch == pitch]
        assert ons == [True, False] * (len(ons) // 2)


@pytest.mark.parametrize("preset", LIVE)
def test_nan_and_infinite_samples_poison_nothing(preset):
    config, broken = load_preset(preset), CLIP.copy()
    broken[1000:1300] = [np.nan, np.inf, -np.inf] * 100
    clean = transcribe(config, CLIP, RATE)
    assert clean and score(clean, transcribe(config, broken, RATE))["onset_f1"] == 100


@pytest.mark.parametrize(("preset", "least"), [("piano", 97), ("dessein2010", 75)])
def test_the_demo_comes_out_right_on_a_piano_that_was_never_learned(preset, least):
    notes = transcribe(load_preset(preset), *read_audio(DEMO_CLIP))
    assert score(read_notes(DEMO_CLIP.with_suffix(".csv")), notes)["onset_f1"] >= least


@pytest.mark.parametrize(
    ("preset", "params"),
    [
        *(("piano", {"beta": beta}) for beta in (0, 0.5, 1, 2)),
        *(("piano", {"solver": solver}) for solver in ("hellinger", "asna")),
        *(("dessein2010", {"beta": beta, "threshold": 0.1}) for beta in (0, 0.5, 1, 2)),
        ("dessein2010", {"solver": "hoyer", "sparsity": 0.8, "threshold": 0.1}),
        ("guitar", {}),
    ],
)
def test_templates_learned_from_every_third_key_hear_a_chord_on_the_keys_between(preset, params):
    config = load_preset(preset, params)
    samples = [NoteSample(pitch, struck(pitch), 16000) for pitch in range(48, 85, 3)]
    config = replace(config, templates=learn_templates(samples, config, source="a test"))
    notes = transcribe(config, play([(0.5, 0.6, pitch) for pitch in (61, 65, 68)], 1.6), 16000)
    assert {note.pitch for note in notes} == {61, 65, 68}
    assert sorted(note.pitch for note in notes if abs(note.onset - 0.5) < 0.05) == [61, 65, 68]
    assert len(notes) == 3 or preset == "dessein2010"  # a bare threshold may flicker as a note dies


@pytest.mark.parametrize("preset", ["piano", "dessein2010"])
def test_a_fortissimo_note_has_an_activation_of_about_one(preset):
    engine = load_preset(preset).engine(16000)
    peaks = np.max([frame.activations for frame in engine.process(play([(0.2, 0.6, 69)], 1, level=0.1))], axis=0)
    assert engine.pitches[peaks.argmax()] == 69
    assert 0.6 < peaks.max() < 1.4


def test_the_papers_pruning_drops_a_note_shorter_than_min_duration():
    audio = play([(0.2, 0.15, 72), (0.7, 0.6, 76)], 1.5)
    for milliseconds, pitches in ((50, [72, 76]), (300, [76])):
        config = load_preset("dessein2010", {"min_duration": milliseconds, "threshold": 0.06})
        assert [note.pitch for note in transcribe(config, audio, 16000)] == pitches


def test_a_refused_value_leaves_the_old_one():
    engine = load_preset().engine(RATE)
    with pytest.raises(NotewireError, match=r"beta must be a number from 0 to 2, not 2\.5"):
        engine.set("beta", 2.5)
    assert engine.params["beta"] == 0.5


def test_templates_of_another_preset_are_refused_with_the_cause():
    with pytest.raises(NotewireError, match="made for another preset"):
        load_preset().engine(RATE).set_templates(load_preset("dessein2010").templates)


@pytest.mark.parametrize(("preset", "beta"), [("piano", 0), ("piano", 0.5), ("piano", 2), ("dessein2010", 0.5)])
def test_sparsity_leaves_fewer_keys_and_does_not_lower_the_peak(preset, beta):
    keys, peaks = [], []
    for sparsity in (0, 0.3, 1):
        frames = load_preset(preset, {"beta": beta, "sparsity": sparsity}).engine(RATE).process(CLIP)[100:]
        activations = np.array([frame.activations for frame in frames])
        peak = activations.max(axis=1, keepdims=True)
        keys.append((activations > peak / 100).sum(axis=1).mean())
        peaks.append(np.median(peak))
    assert keys[0] > keys[1] > keys[2] and keys[2] < 0.7 * keys[0]
    assert min(peaks) > 0.98 * peaks[0]


def test_prepared_templates_are_right_whatever_was_set_before_they_are_installed():
    config = load_preset("piano", {"follow_tuning": 0})
    templates = ignoring(config.templates, learn_ignored(config, [([CLIP[:RATE]], RATE)]))
    early, late = config.engine(RATE), config.engine(RATE)
    prepared = early.prepare_templates(templates)
    for engine in (early, late):
        engine.set("tuning", 425)
    early.install_templates(prepared)
    late.set_templates(templates)
    wanted = replace(config.with_params({"tuning": 425}), templates=templates).engine(RATE).process(CLIP)
    for engine in (early, late):
        np.testing.assert_array_equal([f.activations for f in engine.process(CLIP)], [f.activations for f in wanted])


@pytest.mark.parametrize("preset", ["piano", "guitar", "strings", "dessein2010"])
def test_preparing_templates_leaves_a_running_engine_alone(preset):
    config = load_preset(preset)
    engine, other = config.engine(RATE), replace(config.templates, spectra=config.templates.spectra[::-1])
    frames = engine.process(CLIP[:RATE])
    engine.prepare_templates(other)
    assert events(frames + engine.process(CLIP[RATE:])) == events(config.engine(RATE).process(CLIP))


def test_engines_of_one_config_share_their_templates_and_no_state():
    config = load_preset()
    one, other = config.engine(RATE), config.engine(RATE)
    assert one.front_end.observer.decomposer.templates is other.front_end.observer.decomposer.templates
    frames = []
    for block in np.array_split(CLIP, 30):
        other.process(block[::-1])
        frames += one.process(block)
    assert events(frames) == events(config.engine(RATE).process(CLIP))
