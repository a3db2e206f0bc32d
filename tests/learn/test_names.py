import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from notewire.learn.names import named_dynamic, named_pitches

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=200)
NAMES = {
    "60": 60, "060": 60, "note_60_v100": 60, "vel100_60": 60, "C#4": 61, "Cs4": 61, "Db4": 61, "db4": 61, "DB4": 61,
    "C♯4": 61, "D♭4": 61, "Cis4": 61, "C sharp 4": 61, "Ds2v11": 39, "FF B-1": 11, "Piano.mf.Ab5": 80, "D#5vL": 75,
    "A2_mf_d": 45, "Eb3_f_d": 51, "bb2": 46, "b2": 47, "As6": 94, "Cb4": 59, "GrandC4": 60, "C-4": 60, "C_4": 60,
    "mp3_C4": 60, "take2 G3": 55, "f 2 E4": 64, "07 - A4": 69, "Ｃ４": 60, "MAPS_ISOL_NO_F_S0_M60_ENSTDkCl": 60,
    "flügel A0": 21, unicodedata.normalize("NFD", "café4 G4"): 67,
}  # fmt: skip


def test_names_are_read_as_people_write_them():
    assert {name: named_pitches(name)[0] for name in NAMES} == NAMES


@pytest.mark.parametrize("name", ["", "piano", "take 12", "rr2", "sample3", "mic2_v100", "44100", "2024"])
def test_other_words_and_numbers_are_no_pitch(name):
    assert named_pitches(name) == []


@pytest.mark.parametrize(
    "names",
    [
        ["C4v2", "C4v11", "C4v14"],
        ["PP F4", "Mp F4", "MF F4", "FF F4"],
        ["F2_p_d", "F2_mf_d", "F2_f_d"],
        ["A0vL", "A0vH"],
        ["60 soft", "60 medium", "60 loud"],
    ],
)
def test_dynamics_rank_soft_to_loud(names):
    ranks = [named_dynamic(name) for name in names]
    assert ranks == sorted(set(ranks))


@SEEDED
@given(
    pitch=st.integers(12, 119),
    sign=st.sampled_from(["#", "s", "♯", "b", "♭"]),
    before=st.sampled_from(["", "Piano.ff.", "Mp ", "my piano - ", "f_", "03_", "Flügel_"]),
    after=st.sampled_from(["", "v11", "_f_d", " (2)", "vL", ".rr1", "-100"]),
    case=st.sampled_from([str, str.lower, str.upper]),
)
def test_any_spelling_of_any_pitch_is_read_back(pitch, sign, before, after, case):
    letters = "C D EF G A B"
    natural = pitch if letters[pitch % 12] != " " else pitch + (1 if sign in "b♭" else -1)
    name = f"{before}{letters[natural % 12]}{sign * (natural != pitch)}{natural // 12 - 1}{after}"
    assert named_pitches(case(name))[0] == pitch


@SEEDED
@given(st.text() | st.text("ABCbcsfh#♭-_ .0189v٣²İſK"))
def test_any_text_gives_only_midi_pitches(name):
    assert all(0 <= pitch <= 127 for pitch in named_pitches(name))
    assert (named_dynamic(name) or 0) >= 0
