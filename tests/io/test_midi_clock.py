"""When the pulses of MIDI clock fall."""

import math
from itertools import repeat
from types import SimpleNamespace

import numpy as np
from pytest import approx

from notewire.io.midi.child import _Writer
from notewire.io.midi.clock import Pulses
from notewire.music.steering import Downbeats


def pulsed(beats, counts=None):
    """(time, type) of all that is sent for (time, tempo) beats, each of which is told 3 ms late with its /bar.

    A song position stands as its number. Without `counts`, each beat is a bar.
    """
    pulses, downbeats, sent, counts = Pulses(), Downbeats(), [], iter(counts or repeat((1, 1, 1.0)))
    for beat, tempo in [*beats, (math.inf, 0)]:
        while pulses.due < beat + 0.003:
            time = pulses.due
            sent += [(time, getattr(message, "pos", message.type)) for message in pulses.take()]
        if tempo:
            pulses.follow(beat, tempo, downbeats.meter_from(beat, tempo, *next(counts)))
    return sent


def test_every_24th_pulse_is_on_the_beat_as_the_tempo_moves():
    tempi = np.linspace(90, 120, 30)
    beats = np.cumsum([1, *60 / tempi[:-1]]) + np.random.default_rng(0).normal(0, 0.005, 30)
    times, kinds = zip(*pulsed(zip(beats, tempi, strict=True)), strict=True)
    assert (kinds[0], set(kinds[1:-1]), kinds[-1]) == ("start", {"clock"}, "stop")
    assert times[1::24][:30] == approx(beats, abs=0.025)
    assert 1 < (times[-1] - beats[-1]) / 0.5 < 2.5


def test_a_jump_of_the_beat_is_made_up_without_a_burst_of_pulses():
    beats = [0.5 * n + 0.2 * (n >= 4) for n in range(12)]
    times = np.array([time for time, kind in pulsed([(beat, 120) for beat in beats]) if kind == "clock"])
    assert times[::24][8:12] == approx(beats[8:], abs=0.01)
    assert np.diff(times).min() * 48 > 0.7 and np.diff(times).max() * 48 < 1.5


def test_it_starts_again_after_a_pause():
    sent = [(time, kind) for time, kind in pulsed([(0, 120), (0.5, 120), (9.3, 90)]) if kind != "clock"]
    assert [kind for _, kind in sent] == ["start", "stop", "start", "stop"] and sent[2][0] == 9.3


def transport(counts):
    """The beat on which each message but a pulse is sent."""
    sent = pulsed([(n / 2, 120) for n in range(len(counts))], counts)
    assert sent[0][0] == 0, "the pulses wait for no downbeat"
    return [(round(2 * time, 2), kind) for time, kind in sent[:-1] if kind != "clock"]


def bars(confidence, beats, first=1):
    return [((first - 1 + n) % 4 + 1, 4, confidence) for n in range(beats)]


def test_it_starts_on_the_first_downbeat_that_is_known_or_else_after_four_bars():
    assert transport(bars(0.4, 4, first=3) + bars(0.7, 9, first=3)) == [(6, "start")]
    assert transport(bars(0.4, 30, first=3)) == [(18, "start")]
    assert {kind for _, kind in pulsed([(0, 120), (0.5, 120)], bars(1, 2, first=2))} == {"clock"}


def test_only_a_sure_downbeat_moves_the_receiver_to_its_nearest_bar_line():
    assert transport(bars(0.9, 9) + bars(0.7, 12)) == [(0, "start")]
    assert transport(bars(0.9, 9) + bars(0.9, 12)) == [(0, "start"), (9, "stop"), (9, 32), (9, "continue")]


def test_the_midi_process_passes_pulses_between_notes_and_stops_a_clock_that_was_left_running():
    sent = []
    writer = _Writer(SimpleNamespace(send_message=sent.append))
    writer.write(bytes([0xFA, 0xF8, 0x90, 60, 80, 0xFC, 0xF2, 32, 0, 0xFB, 0xF8]))
    writer.stop_clock()
    writer.stop_clock()
    assert sent == [[0xFA], [0xF8], [0x90, 60, 80], [0xFC], [0xF2, 32, 0], [0xFB], [0xF8], [0xFC]]
