"""`transcribe --analyse`: curves, vibrato and separated sound."""

import csv

import numpy as np
import pytest
import soundfile

from notewire.core.errors import NotewireError
from notewire.core.notes import Note
from notewire.dsp.pitch.vibrato import measure_vibrato
from notewire.io.labels.note_report import write_analysis
from support.bowed import Bowed, bow

RATE = 22050
PLAYED = [Bowed(0.0, 0.6, 66), Bowed(0.7, 1.0, 69, depth=0.5), Bowed(0.7, 1.0, 71, depth=0.2, speed=5, level=0.03)]
NOTES = [Note(one.onset, one.onset + one.length, one.pitch, 80, one.onset) for one in PLAYED]


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("recording") / "stop.wav"
    soundfile.write(path, bow(PLAYED, 1.8, RATE), RATE)
    return path


@pytest.fixture(scope="module")
def folder(recording):
    write_analysis(recording.with_name("analysis"), recording, NOTES)
    return recording.with_name("analysis")


def test_each_note_of_a_double_stop_has_its_own_vibrato(folder):
    plain, *stopped = table(folder / "notes.csv")
    assert (plain["note"], plain["vibrato_hz"], plain["vibrato_cents"]) == ("0001-Fs4", "", "")
    for row, played in zip(stopped, PLAYED[1:], strict=True):
        assert float(row["vibrato_hz"]) == pytest.approx(played.speed, abs=0.1)
        assert float(row["vibrato_cents"]) == pytest.approx(100 * played.depth, abs=3)


def test_curves_give_pitch_and_level_with_no_delay(folder):
    for row, played in zip(table(folder / "notes.csv"), PLAYED, strict=True):
        times, pitches, levels = np.loadtxt(folder / f"{row['note']}.csv", delimiter=",", skiprows=1).T
        assert (times[0], times[-1]) == pytest.approx((played.onset, played.onset + played.length), abs=0.006)
        assert np.median(np.abs(pitches - played.pitch_at(times))) < 0.03
        assert np.median(levels) == pytest.approx(20 * np.log10(played.level), abs=1.5)


def test_separated_sounds_are_the_notes_in_place(folder):
    for row, played in zip(table(folder / "notes.csv"), PLAYED, strict=True):
        sound, rate = soundfile.read(folder / f"{row['note']}.wav")
        true = played.render(2.0, RATE)
        error = true.copy()
        error[round(float(row["audio_start"]) * rate) :][: len(sound)] -= sound
        assert 20 * np.log10(true.std() / error.std()) > 8


def test_the_chosen_channel_is_analysed_in_its_own_tuning(tmp_path):
    sides = [bow([Bowed(0, 0.6, 66, depth=0.4)], 0.6, RATE), bow(PLAYED[:1], 0.6, RATE, tuning=415)]
    soundfile.write(tmp_path / "two.wav", np.transpose(sides), RATE)
    write_analysis(tmp_path, tmp_path / "two.wav", NOTES[:1], 415, channel=2)
    assert float(table(tmp_path / "notes.csv")[0]["median_pitch"]) == pytest.approx(66, abs=0.01)


def test_a_second_analysis_clears_only_the_first_ones_files(recording, tmp_path):
    write_analysis(tmp_path, recording, NOTES[:1])
    for name in ("take.wav", "2024-A4.wav"):
        (tmp_path / name).write_text("mine")
    write_analysis(tmp_path, recording, [])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["2024-A4.wav", "notes.csv", "take.wav"]
    assert table(tmp_path / "notes.csv") == []


def test_notes_in_silence_past_the_end_or_of_no_length_are_all_listed(recording, tmp_path):
    notes = [Note(0.65, 0.651, 21, 1, 0), Note(1.75, 2.5, 127, 1, 0), Note(1.8, 1.801, 60, 1, 0)]
    write_analysis(tmp_path, recording, notes)
    assert [row["pitch"] for row in table(tmp_path / "notes.csv")] == ["21", "127", "60"]
    assert all(np.isfinite(soundfile.read(path)[0]).all() for path in tmp_path.glob("*.wav"))


def test_a_folder_that_cannot_be_made_is_named(recording):
    with pytest.raises(NotewireError, match=r"Cannot write the analysis in .*stop\.wav"):
        write_analysis(recording / "under", recording, NOTES)


def test_a_glide_or_jitter_is_no_vibrato_and_a_glide_hides_none():
    times = np.arange(200) * 0.005
    assert measure_vibrato(60 + 9 * times, 0.005) is None
    assert measure_vibrato(60 + np.random.default_rng(0).normal(0, 0.2, 200), 0.005) is None
    assert measure_vibrato(60 + 9 * times + 0.3 * np.sin(14 * np.pi * times), 0.005) == pytest.approx(
        (7, 0.3), abs=0.02
    )
