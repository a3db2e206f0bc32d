"""/beat and /tap."""

import numpy as np
import pytest
from pytest import approx

from notewire.music.beat_filter import STRAY, BeatFilter
from support.music import C, F, G, Heard, comping, evenly, rock, struck


def assert_on(heard, beats, within=0.011):
    """Exactly these beats were sent, from the first of them to the last."""
    assert heard.beats(beats[0] - 0.1, beats[-1] + 0.1) == approx(beats, abs=within)


@pytest.mark.parametrize("tempo", [66, 97, 120, 144])
def test_beats_are_sent_on_time_although_the_notes_come_late(tempo):
    beats = evenly(tempo, 32)
    for heard in (Heard(comping(beats)), Heard(hits=rock(beats))):
        assert_on(heard, beats[8:])
        assert heard.tempo == approx(tempo, rel=0.005)


@pytest.mark.parametrize("lead", [80, 500])
def test_beat_lead_sends_them_earlier(lead):
    beats = evenly(132, 24)
    assert_on(Heard(comping(beats), beat_lead=lead), [time - lead / 1000 for time in beats[10:]])


def test_rubato_is_followed():
    beats = np.cumsum(0.6 * (1 + 0.15 * np.sin(np.arange(48) * 2 * np.pi / 32))).tolist()
    assert_on(Heard(comping(beats)), beats[10:], within=0.06)


def test_a_new_tempo_is_taken_up():
    first = evenly(90, 24)
    second = evenly(126, 32, first[-1] + 60 / 90)
    assert_on(Heard(comping(first + second)), second[12:], within=0.02)


def test_it_coasts_through_a_bars_rest_and_stops_after_the_playing():
    beats = evenly(100, 32)
    heard = Heard(comping(beats[:16]) + comping(beats[20:]), more=15)
    assert_on(heard, beats[8:])
    assert 4 <= len(heard.beats(beats[-1] + 0.1)) <= 6


def test_a_note_that_hangs_does_not_keep_it_going():
    beats = evenly(100, 16)
    assert len(Heard(comping(beats) + struck(beats[-1], [36], 30)).beats(beats[-1] + 0.1)) <= 8


@pytest.mark.parametrize(("low", "high", "every"), [(40, 80, 2), (80, 160, 1), (160, 300, 0.5), (110, 110, 1)])
def test_the_tempo_range_settles_half_and_double_time(low, high, every):
    wanted = evenly(110 / every, round(40 / every))
    heard = Heard(comping(evenly(110, 41)), tempo_low=low, tempo_high=high)
    assert_on(heard, wanted[len(wanted) // 2 :], within=0.02)


def test_the_range_can_be_changed_while_playing():
    heard = Heard(comping(evenly(110, 48)), changes={10.0: {"tempo_high": 70}})
    assert heard.labels("/beat")[5] == approx(110, abs=1) and heard.tempo == approx(55, abs=1)


def test_taps_count_in_and_die_away():
    beats = evenly(84, 8)
    heard = Heard(taps=beats[:4], more=10)
    assert_on(heard, beats[1:], within=0.02)
    assert heard.tempo == approx(84, abs=1) and len(heard.beats()) < 10


@pytest.mark.parametrize(("tempo", "start"), [(50, 10.1), (200, 10.1), (100, 10.4)])
def test_taps_overrule_the_tempo_and_the_phase_for_as_long_as_the_playing_lasts(tempo, start):
    wanted = evenly(tempo, round(tempo / 3), start)
    heard = Heard(hits=rock(evenly(100, 52)), taps=wanted[:4], tempo_low=60)
    assert_on(heard, wanted[4:], within=0.025)


def test_one_tap_moves_the_phase_alone():
    wanted = evenly(100, 12, 10.4)
    assert_on(Heard(hits=rock(evenly(100, 32)), taps=wanted[:1]), wanted[1:], within=0.025)


def test_two_lone_taps_some_seconds_apart_set_no_tempo():
    assert Heard(hits=rock(evenly(100, 32)), taps=[10.1, 12.5]).tempo == approx(100, abs=1)


def test_taps_that_have_nothing_to_do_with_the_playing_are_given_up():
    beats = evenly(100, 64)
    assert_on(Heard(hits=rock(beats), taps=evenly(123, 4, 5)), beats[48:], within=0.02)


def test_the_drums_weigh_most():
    beats = evenly(104, 40)
    dragging = comping([time + 0.14 for time in beats], (C, F, G, C))
    assert_on(Heard(dragging, hits=rock(beats)), beats[12:], within=0.02)


def test_one_hypothesis_moves_as_a_kalman_filter_does():
    beat_filter, on_the_beat = BeatFilter(), np.eye(STRAY + 1)[0] + 1e-12
    beat_filter.impose(0.0, 0.5, 0.025)
    beat_filter.observe(0.52, on_the_beat, 1.0, (50, 180), births=False)
    beat = beat_filter.likeliest(np.ones(32), None, 1.0)
    motion = np.array([[1, 0.52], [0, 1]])
    state, spread = motion @ (0, 2), motion @ np.diag([0.05**2, 0.1**2]) @ motion.T
    phase, rate = state + spread[0] / (spread[0, 0] + 0.03**2) * (1 - state[0])
    assert (beat.time + 0.25) % beat.period - 0.25 == approx(
        (0.52 - (phase - 1) / rate + 0.25) % (1 / rate) - 0.25, abs=1e-3
    )
    assert beat.period == approx(1 / rate, abs=1e-3)


def test_any_notes_at_all_give_sound_messages():
    random = np.random.default_rng(0)
    times = np.cumsum(random.choice([0, 0.003, 0.04, 0.2, 1, 9], 400, p=[0.3, 0.2, 0.2, 0.26, 0.03, 0.01]))
    notes = [
        struck(t, [int(random.integers(128))], random.uniform(0.001, 2), int(random.integers(1, 128)))[0] for t in times
    ]
    heard = Heard(notes[::2], hits=notes[1::2], taps=times[::37])
    assert all(0 <= args[-1] <= 1 for _, address, args in heard.sent if address != "/phrase")
    assert all(args[1] >= 0 and 1 <= args[-1] <= 127 for _, address, args in heard.sent if address == "/phrase")
    assert all(20 <= tempo <= 400 for tempo in heard.labels("/beat")) and np.diff(heard.beats()).min() > 0.05
