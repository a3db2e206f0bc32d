"""The default engine on the bundled clip, and on sounds that are no notes."""

import numpy as np
import pytest
from scipy.signal import lfilter, resample_poly
from scipy.special import expit

from lab.harness.measuring import transcribe
from lab.synth.empty_room import NOISES
from notewire.core.folders import BUNDLED_TEMPLATES, DEMO_CLIP
from notewire.core.notes import Note
from notewire.engines.tracker.network import (
    ACTIVE_ONSET,
    ACTIVE_SOUNDING,
    AGES,
    CROWD_FRAMES,
    CROWDED_HOLD,
    GATE_THRESHOLD,
    HARMONICS,
    HOLD,
    RELATIVES,
    SOUNDING,
    VELOCITY,
)
from notewire.io.audio.files import read_audio
from notewire.io.labels.metrics import score
from notewire.io.labels.read import read_notes
from notewire.presets import load_preset
from support.sounds import play

CLIP, RATE = read_audio(DEMO_CLIP, 8)
TRUTH = read_notes(DEMO_CLIP.with_suffix(".csv"))
SECONDS = np.arange(len(CLIP)) / RATE


def hear(audio, rate=RATE, **params):
    return transcribe(load_preset("piano", params), audio.astype(np.float32), rate)


def lstm(gates, cell):
    admit, keep, new, show = np.split(gates, 4, axis=-1)
    cell = expit(keep) * cell + expit(admit) * np.tanh(new)
    return np.array([expit(show) * np.tanh(cell), cell])


def plain_network(w, features, active, keys, context):
    """The network as its docstring tells it. `keys` and `context` are each an LSTM's memory and cell."""

    def around(rows, at, offsets, matrices):
        padded = np.pad(rows, ((50, 50), (0, 0)))
        return sum(padded[50 + at + offset] @ matrix for offset, matrix in zip(offsets, matrices, strict=True))

    rows, own = (features @ w["embed"] + w["row_bias"]).clip(0), w["keys"] - 21
    logits = around(rows, own, HARMONICS, w["sentry"].T) + w["sentry_bias"]
    hidden = (around(rows, own, HARMONICS, w["harmonic"]) + rows.sum(0) @ w["overall"] + w["key_bias"]).clip(0)
    keys = active * lstm(hidden @ w["lstm_input"] + keys[0] @ w["lstm_memory"] + w["lstm_bias"], keys[1])
    messages = active * (keys[0] @ w["message"] + w["message_bias"]).clip(0)
    pooled = rows.sum(0) @ w["scene_rows"] + messages.sum(0) @ w["scene_messages"]
    context = lstm(pooled + context[0] @ w["scene_memory"] + w["scene_bias"][0], context[1])
    related = around(messages, np.arange(len(hidden)), RELATIVES, w["related"]) + messages.sum(0) @ w["chord"]
    mixed = (hidden + keys[0] @ w["own"] + related + context[0] @ w["scene"]).clip(0)
    outputs = (mixed @ w["deep"] + w["deep_bias"]).clip(0) @ w["head"] + w["head_bias"]
    outputs[:, :VELOCITY] = expit(outputs[:, :VELOCITY])
    return logits, active * outputs, keys, context


@pytest.mark.parametrize("preset", ["piano", "guitar"])
def test_the_network_kernel_matches_its_numpy_twin(preset):
    config = load_preset(preset)
    engine = config.engine(RATE)
    network, crowd = engine.front_end.network, engine.front_end.CROWD
    w = {name: x if name in ("keys", "source") else x.astype(np.float32) for name, x in config.weights.items()}
    keys, context = np.zeros((2, len(network.keys), len(w["lstm_memory"]))), np.zeros((2, len(w["scene"])))
    loudest, active, left, borderline, crowds = 0, [], 0, [], [0]
    rumble = lfilter([1], [1, -0.99], np.random.default_rng(0).normal(0, 3e-3, 3 * RATE)).astype(np.float32)
    for block in np.array_split(np.r_[CLIP[: 3 * RATE], rumble], 1800):
        busy = (network.outputs[:, :AGES].sum(axis=1) > ACTIVE_ONSET) | (network.outputs[:, SOUNDING] > ACTIVE_SOUNDING)
        if not engine.process(block):
            continue
        active.append(network.active > 0)
        logits, outputs, keys, context = plain_network(w, network.features, active[-1][:, None], keys, context)
        left = np.where(logits > GATE_THRESHOLD, CROWDED_HOLD if crowds[-1] > crowd else HOLD, left - 1)
        crowds.append(crowds[-1] + (active[-1].sum() - crowds[-1]) / CROWD_FRAMES)
        borderline.append((abs(logits - GATE_THRESHOLD) < 0.05) | (abs(crowds[-2] - crowd) < 1e-4))
        assert (active[-1] == (busy | (left > 0)))[~np.any(borderline[-HOLD:], axis=0)].all()
        np.testing.assert_allclose(network.outputs, outputs, atol=0.02)
        loudest = max(loudest, outputs[:, :VELOCITY].max())
    assert loudest > 0.9
    assert 0.02 < np.mean(active[:300]) < 0.4
    assert (max(crowds) > crowd) == (preset == "piano")


@pytest.mark.parametrize("preset", ["piano", "guitar", "strings", "bass"])
def test_the_weights_are_small_and_credit_their_data(preset):
    path = BUNDLED_TEMPLATES / "weights" / f"{preset}.npz"
    assert path.stat().st_size < 500_000
    assert "CC BY 3.0" in str(np.load(path)["source"])


@pytest.mark.parametrize("latency", [15, 25, 45, 75, 100])
def test_the_latency_dial_is_the_median_delay(latency):
    result = score(TRUTH, hear(CLIP, latency=latency), 7.8)
    assert 1000 * np.median(result.delays) == pytest.approx(latency, abs=8)
    assert result["onset_f1"] > 90


@pytest.mark.parametrize(
    ("audio", "rate"),
    [
        (resample_poly(CLIP, 2, 1), 44100),
        (resample_poly(CLIP, 640, 147), 96000),
        (CLIP / 10, RATE),
        (CLIP + 0.1, RATE),
        (CLIP + 0.005 * np.sin(2 * np.pi * 50 * SECONDS) + 0.002 * np.sin(2 * np.pi * 150 * SECONDS), RATE),
    ],
    ids=["44.1 kHz", "96 kHz", "20 dB quieter", "DC offset", "hum"],
)
def test_the_same_playing_through_another_input_gives_the_same_notes(audio, rate):
    assert score(hear(CLIP), hear(audio, rate))["onset_f1"] >= 97


@pytest.mark.parametrize("level", [0.001, 0.03])
@pytest.mark.parametrize("preset", ["piano", "guitar"])
@pytest.mark.parametrize("noise", NOISES)
def test_an_empty_room_gives_no_note(noise, preset, level):
    audio = level * NOISES[noise](np.random.default_rng(0), np.arange(4 * 48000) / 48000)
    assert transcribe(load_preset(preset), audio.astype(np.float32), 48000) == []


def test_a_key_struck_again_while_it_rings_is_a_new_note():
    audio = play([(0.3, 1.7, 64), (0.7, 1.3, 64), (1.1, 0.9, 64)], 2.2)
    assert [(note.pitch, round(note.onset, 1)) for note in hear(audio, 16000)] == [(64, 0.3), (64, 0.7), (64, 1.1)]


def test_a_note_ends_when_it_is_damped():
    (note,) = hear(play([(0.3, 0.7, 60)], 2), 16000)
    assert note.offset == pytest.approx(1.0, abs=0.1)


def test_louder_playing_gives_higher_velocities():
    levels = (0.006, 0.025, 0.1)  # velocities 31, 64 and 127 by the square law
    audio = sum(play([(0.3 + i, 0.5, 62)], 3.2, level=level) for i, level in enumerate(levels))
    assert [note.velocity for note in hear(audio, 16000)] == pytest.approx([31, 64, 127], rel=0.25)


@pytest.mark.parametrize(("played", "told"), [(415, 415), (466, 466), (446, 440), (418, 415)])
def test_a_retuned_piano_is_followed_and_its_tuning_is_estimated(played, told):
    def run(tuning, rate):
        engine = load_preset("piano", {"tuning": tuning}).engine(rate)
        sent = [event for frame in engine.process(CLIP) for event in frame.events if event.velocity]
        pace = rate / RATE
        return [Note(on.time * pace, on.time * pace, on.pitch, 1, 0) for on in sent], engine.tuning_estimate

    notes, estimate = run(440, RATE)
    assert estimate == pytest.approx(440, abs=2)
    retuned, retuned_estimate = run(told, RATE * played / 440)
    assert score(notes, retuned)["onset_f1"] > 95
    assert retuned_estimate == pytest.approx(estimate * played / 440, abs=0.5)


def test_swapping_templates_under_a_held_note_changes_no_note():
    config = load_preset()
    engine, sent = config.engine(RATE), []
    for block in np.array_split(CLIP, 23):
        sent += [event.pitch for frame in engine.process(block) for event in frame.events if event.velocity]
        engine.set_templates(config.templates)
    assert sent == [note.pitch for note in sorted(hear(CLIP), key=lambda note: note.emitted)]


@pytest.mark.parametrize("preset", ["piano", "guitar"])
def test_a_minute_of_fan_noise_gives_no_note_but_a_soft_note_over_it_is_heard(preset):
    audio = 0.003 * NOISES["fan"](np.random.default_rng(3), np.arange(60 * 16000) / 16000)
    audio += play([(58, 0.8, 67)], 60, level=0.004)
    assert [note.pitch for note in transcribe(load_preset(preset), audio.astype(np.float32), 16000)] == [67]
