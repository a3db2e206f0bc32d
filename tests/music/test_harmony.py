"""/chord and /key."""

import mir_eval
import pytest

from notewire.music.labels import QUALITIES, Chord
from support.music import A_MINOR, C, F, G, Heard, comping, evenly, rock, struck


@pytest.mark.parametrize("quality", QUALITIES)
def test_every_quality_is_named_at_once_on_any_root(quality):
    for root in (48, 54, 63):
        heard = Heard(struck(0.5, [root + step for step in QUALITIES[quality]], 1))
        ((time, _, (label, *numbers, confidence)),) = (sent for sent in heard.sent if sent[1] != "/phrase")
        assert label == Chord(root % 12, quality, root % 12).label and numbers == [root % 12] * 2
        assert time < 0.58 and 0.3 < confidence <= 1


def test_labels_mean_in_hartes_syntax_what_they_mean_here():
    for quality, steps in QUALITIES.items():
        for step in steps:
            root, notes, bass = mir_eval.chord.encode(Chord(10, quality, (10 + step) % 12).label)
            assert (root, tuple(notes.nonzero()[0]), bass) == (10, steps, step)


def test_one_note_that_moves_changes_the_chord():
    names = ["C:maj", "C:min", "C:dim", "C:sus4", "C:maj", "C:aug", "C:7", "C:maj7", "C:min7", "C:maj"]
    notes = [
        n for i, name in enumerate(names) for n in struck(2 * i, [36, *(60 + s for s in QUALITIES[name[2:]])], 1.9)
    ]
    assert Heard(notes).labels("/chord") == names


def test_the_bass_is_named():
    voicings = [(47, 62, 65, 67), (48, 60, 64, 67), (45, 60, 65, 69), (43, 60, 64, 67)]
    heard = Heard([note for n, pitches in enumerate(voicings) for note in struck(1.5 * n, pitches, 1.4)])
    chords = [args[:3] for _, address, args in heard.sent if address == "/chord"]
    assert chords == [("G:7/3", 7, 11), ("C:maj", 0, 0), ("F:maj/3", 5, 9), ("C:maj/5", 0, 7)]


def test_a_suspension_resolves_over_held_notes():
    notes = struck(0, (43, 55, 62), 4) + struck(0, [60], 2.1) + struck(2, [59], 2)
    assert Heard(notes).labels("/chord") == ["G:sus4", "G:maj"]


@pytest.mark.parametrize("pedal", [False, True])
def test_arpeggios_give_one_chord_each(pedal):
    notes = []
    for bar, pitches in enumerate([(48, 55, 64, 60), (45, 52, 60, 57), (41, 48, 57, 53), (43, 50, 59, 55)]):
        for n in range(8):
            notes += struck(2 * bar + n / 4, [pitches[n % 4]], min(1, 2.1 - n / 4) if pedal else 0.24)
    chords = [(time, args[0]) for time, address, args in Heard(notes).sent if address == "/chord"]
    for bar, name in enumerate(["C:maj", "A:min", "F:maj", "G:maj"]):
        for time in (2 * bar + 0.6, 2 * bar + 1.99):
            assert [label for sent, label in chords if sent < time][-1] == name
    assert len(chords) <= 6


def test_a_chord_holds_through_passing_notes_and_ends_in_silence():
    scale = [72, 74, 76, 77, 79, 77, 76, 74, 72, 71, 72, 74, 76, 74, 72]
    notes = struck(0, (48, 55, 64), 4) + [
        note for n, pitch in enumerate(scale) for note in struck(n / 4, [pitch], 0.25)
    ]
    heard = Heard(notes, more=3)
    assert heard.labels("/chord") == ["C:maj", "N"]
    assert heard.listener.state()[0] == ("/chord", ("N", -1, -1, 1.0))


def test_neither_one_note_nor_drums_make_a_chord():
    heard = Heard(struck(0.5, (48, 60), 3), hits=rock(evenly(120, 16)))
    assert {address for _, address, _ in heard.sent} == {"/beat", "/bar", "/phrase"}


@pytest.mark.parametrize(
    ("chords", "up", "key"),
    [
        ((C, F, G, C), 3, ("Eb:maj", 3)),
        ((C, A_MINOR, F, G), -5, ("G:maj", 7)),
        ((A_MINOR, (38, 62, 65, 69), (40, 59, 64, 68), A_MINOR), -3, ("F#:min", 6)),
    ],
)
def test_the_key_is_found_and_stays(chords, up, key):
    heard = Heard(comping(evenly(120, 48), chords, up=up))
    keys = [(time, args) for time, address, args in heard.sent if address == "/key"]
    assert keys[-1][1][:2] == key and keys[-1][1][2] > 0.6
    assert {args[0] for time, args in keys if time > 9} <= {key[0]} and len(keys) < 6
    assert heard.listener.state()[1] == ("/key", keys[-1][1])


def test_the_key_follows_a_modulation_and_starts_afresh_after_a_pause():
    notes = comping(evenly(120, 48)) + comping(evenly(120, 64, 24.5), up=4) + comping(evenly(120, 16, 70), up=-2)
    labels = Heard(notes).labels("/key")
    assert [label for label in dict.fromkeys(labels) if label in ("C:maj", "E:maj", "Bb:maj")] == [
        "C:maj",
        "E:maj",
        "Bb:maj",
    ]
    assert labels[-1] == "Bb:maj"
