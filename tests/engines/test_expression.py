"""`focus`, and each note's own loudness and brightness, on notes that were rendered apart."""

import numpy as np
import pytest

from notewire.core.notes import frequency
from notewire.presets import load_preset
from support.sounds import play, struck

RATE = 16000
CHORD = (55, 64, 70)


def frames(preset, audio, *, expressive=False, **params):
    engine = load_preset(preset).with_params(params).engine(RATE)
    engine.expressive = expressive
    return engine.pitches, engine.process(audio.astype(np.float32))


def of(frame, pitch):
    return next(np.array([20 * np.log10(n.loudness), n.brightness]) for n in frame.expression if n.pitch == pitch)


def test_focus_leaves_the_played_keys_from_their_attack_and_changes_no_note():
    audio = play([(0.2, 1, pitch) for pitch in CHORD], 1)
    (pitches, free), (_, half), (_, focused) = (frames("piano", audio, focus=focus) for focus in (0, 0.5, 1))
    assert [frame.events for frame in focused] == [frame.events for frame in free]
    played = np.isin(pitches, CHORD)
    assert focused[50].activations[~played].sum() < 0.01 * free[50].activations[~played].sum()
    np.testing.assert_allclose(half[50].activations, (free[50].activations + focused[50].activations) / 2, atol=1e-6)
    sent = next(n for n, frame in enumerate(focused) if frame.events)
    assert focused[sent - 1].activations[played].any()


def test_asking_for_expression_changes_nothing_else_and_nothing_comes_unasked():
    audio = play([(0.2, 1, 60)], 0.6)
    for plain, asked in zip(frames("piano", audio)[1], frames("piano", audio, expressive=True)[1], strict=True):
        assert plain.chroma is None and not plain.expression
        assert np.array_equal(plain.activations, asked.activations) and plain.events == asked.events
    assert np.flatnonzero(asked.chroma).tolist() == [0]
    level = audio[-1200:-400].std() / 0.1  # 1.0 is -20 dBFS
    assert asked.expression[0].loudness == pytest.approx(level, rel=0.3) == asked.chroma[0]


@pytest.mark.parametrize("preset", ["piano", "guitar", "strings"])
def test_when_one_note_of_a_chord_swells_or_darkens_its_own_values_follow_and_the_others_stay(preset):
    def heard(middle):
        notes = [middle if pitch == CHORD[1] else struck(pitch) for pitch in CHORD]
        frame = frames(preset, np.r_[np.zeros(3200), sum(notes)], expressive=True)[1][65]
        return np.array([of(frame, pitch) for pitch in CHORD])

    plain, fade = struck(CHORD[1]), np.clip(np.arange(RATE) / RATE * 8 - 1, 0, 1)
    low = np.fft.irfft(np.fft.rfft(plain) * (np.arange(RATE // 2 + 1) < 1.5 * frequency(CHORD[1])))
    before = heard(plain)
    swelled, darkened = heard(plain * (1 + fade)) - before, heard(plain + 0.7 * fade * (low - plain)) - before
    assert swelled[1, 0] == pytest.approx(6, abs=1.5) and darkened[1, 1] < -3
    assert np.abs(swelled[::2]).max() < 1.5 and np.abs(darkened[::2]).max() < 1.5


@pytest.mark.parametrize("preset", ["bass", "winds", "dessein2010", "lin2014", "voice"])
def test_every_held_note_of_every_pitched_preset_has_its_expression(preset):
    held, seen = set(), 0
    for frame in frames(preset, play([(0.2, 0.8, 52)], 1.2), expressive=True)[1]:
        for event in frame.events:
            (held.add if event.velocity else held.discard)(event.pitch)
        assert {note.pitch for note in frame.expression} == held
        assert all(np.isfinite(note).all() and 0 <= note.brightness < 60 for note in frame.expression)
        seen += any(note.loudness > 0.01 and note.brightness > 2 for note in frame.expression)
    assert seen > 20
