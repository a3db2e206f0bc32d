import numpy as np
import pytest

from notewire.core.errors import NotewireError
from notewire.learn.guided import LONGEST_SECONDS, Guide, GuideState, Rejection, keys_to_ask
from support.sounds import play, struck

RATE = 16000


def room(seconds, level=1e-4, seed=0):
    return np.random.default_rng(seed).normal(0, level, round(seconds * RATE)).astype(np.float32)


def in_room(audio, level=1e-4):
    padded = np.pad(audio, (RATE // 2, RATE // 2))
    return padded + room(len(padded) / RATE, level, seed=1)


def listening(keys, level=1e-4):
    guide = Guide(keys, RATE)
    assert guide.progress == GuideState("noise", 0, 0, len(keys))
    assert guide.feed(room(2, level)) == [GuideState("listening", keys[0], 0, len(keys))]
    return guide


@pytest.mark.parametrize(
    ("low", "high", "step", "keys"),
    [
        (21, 108, 3, list(range(21, 109, 3))),
        (0, 127, 1, list(range(21, 109))),
        (40, 47, 3, [40, 43, 46]),
        (40, 48, 3, [40, 43, 46, 48]),
    ],
)
def test_the_keys_asked_for_span_the_range(low, high, step, keys):
    assert keys_to_ask(low, high, step) == keys


@pytest.mark.parametrize(("low", "high", "step"), [(21, 108, 0), (21, 108, 7), (0, 10, 3)])
def test_an_impossible_plan_is_refused(low, high, step):
    with pytest.raises(NotewireError):
        keys_to_ask(low, high, step)


def test_every_third_key_takes_about_ninety_seconds_for_a_player_who_reacts_in_one():
    keys = keys_to_ask(21, 108, 3)
    guide, seconds, coming = listening(keys), 2.0, np.zeros(0, np.float32)
    events = [guide.progress]
    while not guide.finished:
        assert not any(isinstance(item, Rejection) for item in events) and seconds < 100
        coming = np.pad(coming, (0, 4 * RATE - len(coming)))
        if events:
            coming[RATE : RATE + round(2.4 * RATE)] += struck(events[-1].pitch, 2.4)
        events = guide.feed(coming[: RATE // 10] + room(0.1, seed=round(10 * seconds)))
        coming, seconds = coming[RATE // 10 :], seconds + 0.1
    assert [note.pitch for note in guide.notes] == keys
    assert len(guide.room) == 1.5 * RATE


@pytest.mark.parametrize("size", [37, 480, 10**6])
def test_notes_are_cut_at_their_attack_whatever_the_block_size(size):
    audio = play([(2.503, 1.0, 60), (4.011, 1.0, 63)], 6) + room(6)
    guide = Guide([60, 63], RATE)
    events = [item for start in range(0, len(audio), size) for item in guide.feed(audio[start : start + size])]
    assert events == [
        GuideState("listening", 60, 0, 2),
        GuideState("listening", 63, 1, 2),
        GuideState("saving", 0, 2, 2),
    ]
    for note in guide.notes:
        lag = np.correlate(struck(note.pitch)[:900], note.audio[:800]).argmax()
        assert lag < 0.002 * RATE
        assert 0.95 < len(note.audio) / RATE < 1.1


@pytest.mark.parametrize(
    ("sound", "noise", "reason"),
    [
        (struck(61), 1e-4, "That was C#4: play C4."),
        (struck(59), 1e-4, "That was B3: play C4."),
        (struck(72), 1e-4, "That was C5: play C4."),
        (struck(48), 1e-4, "That was C3: play C4."),
        (struck(60, level=0.9).clip(-1, 1), 1e-4, "C4 clipped"),
        (struck(60, level=3e-4), 0, "C4 was too quiet"),
        (struck(60, level=0.008), 1e-2, "C4 was too quiet"),
        (struck(60, seconds=0.25), 1e-5, "C4 was too short"),
        (room(0.3, 0.1) * np.linspace(1, 0, 4800) ** 4, 1e-4, "That had no clear pitch"),
        (struck(60) + 0.6 * struck(61), 1e-4, "That was more than one note: play C4 alone."),
        (struck(60) + 0.8 * struck(59), 1e-4, "That was more than one note"),
        (struck(60) + 0.5 * (struck(64) + struck(67)), 1e-4, "That was more than one note"),
    ],
    ids=[
        "sharp",
        "flat",
        "octave up",
        "octave down",
        "clipped",
        "faint",
        "buried",
        "staccato",
        "clap",
        "+1",
        "-1",
        "triad",
    ],
)
def test_a_bad_note_is_rejected_with_its_reason_and_asked_for_again(sound, noise, reason):
    guide = listening([60], noise)
    [rejection] = guide.feed(in_room(sound, noise))
    assert rejection.pitch == 60 and rejection.reason.startswith(reason)
    assert guide.feed(in_room(struck(60, level=0.15), noise)) == [GuideState("saving", 0, 1, 1)]
    assert np.abs(guide.notes[0].audio).max() == pytest.approx(np.abs(struck(60, level=0.15)).max(), rel=0.15)


def test_a_faint_knock_is_passed_over():
    guide = listening([60, 63])
    guide.feed(in_room(struck(60)))
    assert guide.feed(in_room(room(0.05, 2e-3))) == []


def test_a_note_is_kept_while_it_rings_on_after_the_next_key_is_asked_for():
    guide = listening([36, 39])
    assert guide.feed(in_room(struck(36, 3.5))) == [GuideState("listening", 39, 1, 2)]
    assert len(guide.notes[0].audio) / RATE == pytest.approx(3.5, abs=0.1)


def test_a_note_that_never_dies_is_cut_short():
    guide = listening([69, 72])
    guide.feed(in_room(0.1 * np.sin(2 * np.pi * 440 * np.arange(8 * RATE) / RATE)))
    assert len(guide.notes[0].audio) == LONGEST_SECONDS * RATE


def test_a_player_who_runs_ahead_is_followed_and_no_note_holds_the_next():
    guide = listening([60, 63, 66])
    guide.feed(in_room(play([(0, 1.25, 60), (1.2, 1.25, 63), (2.4, 1.0, 66)], 3.5)))
    assert [note.pitch for note in guide.notes] == [60, 63, 66]
    assert all(1.0 < len(note.audio) / RATE <= 1.2 for note in guide.notes[:2])


def test_the_room_is_measured_only_once_a_ringing_note_has_died():
    guide = Guide([60], RATE)
    events = guide.feed(play([(0, 3.0, 48)], 5) + room(5))
    assert [type(item) for item in events] == [Rejection, GuideState]
    assert guide.room.std() < 2e-4


def test_a_room_that_is_never_still_is_taken_at_its_quietest():
    guide = Guide([60], RATE)
    guide.feed(room(11) + play([(t, 0.2, 48) for t in range(11)], 11))
    assert guide.progress.state == "listening"


def test_skipped_keys_are_left_out_and_finishing_keeps_the_ringing_note():
    guide = listening([57, 60, 63, 66])
    with pytest.raises(NotewireError, match="No key has been heard"):
        guide.finish()
    assert guide.skip() == [GuideState("listening", 60, 1, 4)]
    guide.feed(in_room(struck(60, 3))[: round(1.5 * RATE)])
    assert guide.finish() == [GuideState("saving", 0, 1, 4)]
    assert [note.pitch for note in guide.notes] == [60]


def test_no_recording_spans_a_gap_in_the_input():
    guide = listening([60, 63])
    audio = in_room(struck(60, 3))
    guide.feed(audio[: round(1.5 * RATE)])
    assert guide.interrupt() == [GuideState("listening", 63, 1, 2)]
    assert guide.feed(audio[2 * RATE :]) == []
    assert len(guide.notes[0].audio) <= 1.01 * RATE


def test_samples_that_are_not_numbers_do_not_deafen_it():
    guide = listening([60])
    guide.feed(np.array([np.nan] * 400, np.float32))
    guide.feed(in_room(struck(60)))
    assert guide.finished and np.isfinite(guide.notes[0].audio).all()
