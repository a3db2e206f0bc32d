"""Which beat of the bar it is, and where phrases begin and end."""

import numpy as np
import pytest

from notewire.core.notes import NoteEvent
from notewire.core.params import MUSIC_PARAMS, Params
from notewire.music.listener import MusicListener
from notewire.music.offline import find_tempo_map
from support.music import HAT, KICK, SNARE, Heard, broken_chords, comping, evenly, rock, slow_rock, struck

BEATS = evenly(110, 48)


def counts(heard, since):
    """Each /bar from that beat on, by the beat that it fell on."""
    nearest = lambda time: min(range(len(BEATS)), key=lambda n: abs(BEATS[n] - time))  # noqa: E731
    found = {
        nearest(time): args[:2] for time, address, args in heard.sent if address == "/bar" and time < BEATS[-1] + 0.1
    }
    return [found.get(n) for n in range(since, len(BEATS))]


def counted(meter, since, first=0):
    return [((n - first) % meter + 1, meter) for n in range(since, len(BEATS))]


def phrases(heard):
    return [(time, *args) for time, address, args in heard.sent if address == "/phrase"]


@pytest.mark.parametrize("meter", [3, 4])
@pytest.mark.parametrize("late", [0, 2])
def test_the_bar_is_found_also_when_the_piece_begins_within_one(meter, late):
    notes = [note for note in comping(BEATS, meter=meter) if note.onset >= BEATS[late]]
    heard = Heard(notes)
    assert counts(heard, 24) == counted(meter, 24)
    assert len(heard.labels("/bar")) == len(heard.labels("/beat"))


def test_a_waltz_on_drums_is_counted_in_three():
    hits = [note for n, time in enumerate(BEATS) for note in struck(time, [SNARE if n % 3 else KICK, HAT], 0.1)]
    assert counts(Heard(hits=hits), 24) == counted(3, 24)


@pytest.mark.parametrize("tempo", [40, 50, 60, 72])
@pytest.mark.parametrize("drums", [True, False])
def test_slow_six_eight_is_counted_in_dotted_quarters_or_in_eighths_and_never_in_pairs(tempo, drums):
    beats = evenly(tempo, 16)
    notes = slow_rock(beats) if drums else broken_chords(beats)
    heard = Heard(hits=notes) if drums else Heard(notes)
    parts = 3 if tempo < 60 else 1
    assert heard.beats(beats[8] - 0.1, beats[-1] + 0.1) == pytest.approx(
        evenly(parts * tempo, 7 * parts + 1, beats[8]), abs=0.02
    )
    bars = [(time, *args[:2]) for time, address, args in heard.sent if address == "/bar" and time > beats[10] - 0.1]
    assert {meter for _, _, meter in bars} <= ({3, 6} if parts == 3 else {2})
    firsts = np.array([time for time, beat, _ in bars if beat == 1])
    assert all(np.abs(firsts - time).min() < 0.02 for time in beats[10::2])
    tempo_map = find_tempo_map([(notes, drums)], Params(MUSIC_PARAMS))
    assert 60 / np.median(tempo_map.lengths) == pytest.approx(parts * tempo, rel=0.01)


def test_a_rock_beat_is_counted_from_its_first_stroke_live_and_in_a_tempo_map():
    assert counts(Heard(hits=rock(BEATS), beat_lead=150), 12) == counted(4, 12)
    tempo_map = find_tempo_map([(rock(BEATS), True)], Params(MUSIC_PARAMS))
    assert tempo_map.meter == 4 and sum(tempo_map.lengths[: tempo_map.pickup]) == pytest.approx(BEATS[0], abs=0.02)


@pytest.mark.parametrize("meter", [2, 5, 6])
def test_meter_fixes_the_bar_from_the_start_or_in_mid_piece(meter):
    notes = comping(BEATS, meter=meter)
    assert counts(Heard(notes, meter=meter), 24) == counted(meter, 24)
    assert counts(Heard(notes, changes={10.0: {"meter": meter}}), 36) == counted(meter, 36)
    assert find_tempo_map([(notes, False)], Params(MUSIC_PARAMS).updated({"meter": meter})).meter == meter


@pytest.mark.parametrize("taps", [1, 3])
def test_a_tap_begins_a_bar_whatever_the_playing_says(taps):
    assert counts(Heard(comping(BEATS), taps=BEATS[13 : 13 + taps]), 16) == counted(4, 16, first=13)


def test_a_phrase_ends_in_its_gap_and_not_between_staccato_notes():
    first = [note for n in range(5) for note in struck(1 + 0.4 * n, [60 + n], 0.05, 60 + 10 * n)]
    found = phrases(Heard([*first, *struck(4.5, [72], 0.3)], more=2))
    assert [each[1] for each in found] == [1, 0, 1, 0]
    assert found[0] == pytest.approx((1.05, 1, 0, 1, 60, 60))
    assert 2.65 < found[1][0] < 3.5 and found[1][2:] == pytest.approx((1.65, 5, 62, 80))


@pytest.mark.parametrize("gaps", [[0.3, 0.3, 0.6, 0.6, 0.3, 0.3, 0.3, 0.6] * 3, [0.15] * 12 + [0.6] * 24])
def test_detached_notes_of_two_lengths_or_at_a_slower_pace_are_not_each_a_phrase(gaps):
    found = phrases(Heard([struck(time, [60], 0.1)[0] for time in np.cumsum([1, *gaps])], more=2))
    assert found[-1][3] > 16, "once the pace is learned, the rest is one phrase"


def test_short_motifs_stay_apart():
    notes = [struck(1 + 1.5 * motif + 0.25 * n, [60 + n], 0.2)[0] for motif in range(8) for n in range(3)]
    assert [each[3] for each in phrases(Heard(notes, more=2)) if not each[1]] == [3] * 8


@pytest.mark.parametrize(("sustained", "sent"), [(False, [1, 0]), (True, [1])])
def test_a_ringing_chord_ends_its_phrase_but_a_bowed_note_does_not(sustained, sent):
    listener = MusicListener(Params(MUSIC_PARAMS))
    listener.hear([NoteEvent(0, 60, 70)], sustained=sustained)
    messages = [message for step in range(600) for message in listener.advance(step / 100)]
    assert [args[0] for address, args in messages if address == "/phrase"] == sent


def test_a_sixth_chord_is_named_from_its_bass():
    chords = [(50, 60, 65, 69), (43, 59, 62, 65), (48, 64, 67, 69), (45, 60, 64, 67)]
    notes = [note for n, chord in enumerate(chords) for note in struck(0.5 + 1.2 * n, chord, 1.1)]
    assert Heard(notes).labels("/chord") == ["D:min7", "G:7", "C:maj6", "A:min7"]
