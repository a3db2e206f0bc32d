"""Bends and slides on the guitar."""

import numpy as np
import pytest

from lab.harness.measuring import changed, transcribe
from notewire.offline.method import offline_config
from notewire.presets import load_preset
from support.sounds import play, struck

RATE = 16000
TIME = np.arange(RATE) / RATE
MOVES = {
    "bend": (np.interp(TIME, [0.3, 0.45], [0, 2]), 62),
    "slow bend": (np.interp(TIME, [0.2, 0.7], [0, 2]), 62),
    "slide over frets": (np.interp(TIME, [0.3, 0.5], [0, -4]).round(), 56),
}


def moved(path, key=60):
    pluck = struck(key, 1.3)
    audio = np.interp(np.cumsum(2 ** (path / 12)), np.arange(len(pluck)), pluck) * np.minimum(1, (1 - TIME) / 0.03)
    return np.pad(audio, 3200).astype(np.float32)


@pytest.mark.parametrize(("move", "best"), [*((move, False) for move in MOVES), ("bend", True)])
def test_a_move_is_one_note_that_bends_or_else_its_two_ends(move, best):
    (path, end), config = MOVES[move], offline_config(load_preset("guitar")) if best else load_preset("guitar")
    assert [note.pitch for note in transcribe(config, moved(path), RATE)] == [60, end]
    (note,) = transcribe(changed(config, bends=1), moved(path), RATE)
    times, bends, _ = np.array(note.curve).T
    assert note.pitch + np.interp([0.35, 1.05], times, bends) == pytest.approx([60, end], abs=0.15)
    assert note.offset == pytest.approx(1.2, abs=0.1)


def test_a_bass_note_that_dies_quickly_is_still_followed_through_a_slide():
    audio = moved(MOVES["bend"][0], 36)
    audio *= np.exp(-5 * np.arange(len(audio)) / RATE)
    (note,) = transcribe(load_preset("bass"), audio, RATE)
    assert (note.pitch, note.curve[-1][1]) == (36, pytest.approx(2, abs=0.2))


def test_plucked_neighbours_stay_notes_of_their_own():
    line = [(0.1 + 0.2 * i, 0.2, pitch) for i, pitch in enumerate([57, 58, 59, 59, 58])]
    notes = transcribe(load_preset("guitar", {"bends": 1}), play(line, 1.3), RATE)
    assert [note.pitch for note in notes] == [57, 58, 59, 59, 58]
    assert max(abs(bend) for note in notes for _, bend, _ in note.curve) < 0.3


def test_only_with_bends_does_each_note_bend():
    audio = play([(0.1, 0.5, 52), (0.1, 0.5, 61)], 0.4)
    for bends in (0, 1):
        config = load_preset("guitar", {"bends": bends})
        frames = config.engine(RATE).process(audio)
        assert config.bends == bool(frames[-1].bends) == bends


def test_the_activations_reach_below_the_released_range_only_once_low_does():
    engine = load_preset("guitar").engine(RATE)
    assert engine.pitches.tolist() == list(range(37, 89))
    engine.set("low", 28)
    assert engine.pitches[0] == engine.front_end.keys[0]
    assert len(engine.process(np.zeros(160, np.float32))[0].activations) == len(engine.pitches)
