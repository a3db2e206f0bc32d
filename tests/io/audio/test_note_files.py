import numpy as np
import pytest
import soundfile

from notewire.core.errors import NotewireError
from notewire.core.notes import frequency, note_name
from notewire.io.audio.note_files import collect_notes
from notewire.learn.pitch import estimate_note, find_attack
from support.sounds import play, struck

RATE = 16000


def write(folder, files):
    folder.mkdir(exist_ok=True)
    for name, audio in files.items():
        soundfile.write(folder / name, audio, RATE)
    return folder


def test_the_pitch_is_heard_across_the_keyboard():
    pitches = [*range(21, 108, 7), 108]
    assert [estimate_note(struck(pitch), RATE).pitch for pitch in pitches] == pitches


@pytest.mark.parametrize("partials", [[1], [2, 3, 4, 5, 6, 7], [1, 3, 5, 7]], ids=["sine", "no fundamental", "odd"])
def test_missing_partials_do_not_move_the_pitch(partials):
    tone = sum(np.sin(2 * np.pi * n * frequency(50) * np.arange(RATE) / RATE) / n for n in partials)
    noise = np.random.default_rng(0).normal(0, 1e-3, RATE)
    assert estimate_note((0.1 * tone + noise).astype(np.float32), RATE).pitch == 50


def test_the_attack_is_found_after_hiss_hum_an_offset_and_a_click():
    audio = np.concatenate([np.zeros(RATE), struck(60)])
    audio += np.random.default_rng(0).normal(0, 1e-3, len(audio)) + 0.2
    audio += 0.01 * np.sin(2 * np.pi * 50 * np.arange(len(audio)) / RATE)
    audio[RATE // 2] += 0.04
    assert find_attack(audio.astype(np.float32), RATE) == pytest.approx(RATE, abs=0.004 * RATE)


def test_each_folder_is_corrected_by_its_own_octave(tmp_path):
    write(tmp_path / "low", {f"{note_name(pitch - 12)}.wav": struck(pitch) for pitch in (48, 55, 62)})
    write(tmp_path / "right", {f"{pitch}.wav": struck(pitch) for pitch in (70, 72)})
    found = collect_notes([tmp_path])
    assert [note.pitch for note in found.notes] == [48, 55, 62, 70, 72]
    assert found.remarks == [f"The notes in {tmp_path / 'low'} sound an octave above their names; corrected."]


def test_layers_rank_by_their_names_and_else_by_loudness(tmp_path):
    levels = {"C4v10": 0.04, "C4v9": 0.05, "D4 one": 0.05, "D4 two": 0.01}
    write(tmp_path, {f"{name}.wav": struck(60 + 2 * (name[0] == "D"), level=x) for name, x in levels.items()})
    found = [(note.name, note.layer) for note in collect_notes([tmp_path]).notes]
    assert found == [("C4v9.wav", 0), ("C4v10.wav", 1), ("D4 two.wav", 0), ("D4 one.wav", 1)]


def test_every_bad_file_is_named_and_the_rest_are_learned(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.05, RATE)
    files = {"C4": struck(60), "D4": struck(65), "take": struck(67), "E4": noise, "room": noise, "A4": np.zeros(RATE)}
    write(tmp_path, {f"{name}.wav": audio for name, audio in (files | {"B4": struck(71)[:100]}).items()})
    for name in ("G3.wav", "._C4.wav", ".DS_Store"):
        (tmp_path / name).write_bytes(b"junk")
    found = collect_notes([tmp_path])
    assert [note.pitch for note in found.notes] == [60, 65, 67]
    causes = {
        "D4": "should be D4 by its name, but sounds F4",
        "take": "no pitch in its name, and sounds G4",
        "E4": "does not sound like the note in its name",
        "room": "no pitch in its name or its sound",
        "A4": "is silent",
        "B4": "under 0.1 s",
        "G3": "not audio",
    }
    assert len(found.remarks) == len(causes)
    for name, cause in causes.items():
        assert any(f"{name}.wav" in remark and cause in remark for remark in found.remarks)


@pytest.mark.parametrize("tuning", [415, 432, 466])
def test_another_tuning_is_reported_and_keeps_the_names(tmp_path, tuning):
    pitches = [55, 60, 64, 69]
    write(tmp_path, {f"{note_name(pitch)}.wav": struck(pitch, tuning=tuning) for pitch in pitches})
    found = collect_notes([tmp_path])
    assert [note.pitch for note in found.notes] == pitches
    assert len(found.remarks) == 1
    assert int(found.remarks[0].rstrip(".").rpartition("tuning=")[2]) == pytest.approx(tuning, abs=1)
    assert collect_notes([tmp_path], tuning).remarks == []


@pytest.mark.parametrize("held", [0.6, 1.0], ids=["detached", "overlapping"])
def test_a_recording_of_several_keys_is_split_whatever_its_name(tmp_path, held):
    pitches = [48, 49, 55, 67, 72]
    write(tmp_path, {"C3.wav": play([(0.3 + 0.9 * n, held, pitch) for n, pitch in enumerate(pitches)], 5)})
    found = collect_notes([tmp_path])
    assert [note.pitch for note in found.notes] == pitches
    assert len(found.remarks) == 1 and "split into 5: C3 C#3 G3 G4 C5" in found.remarks[0]
    for note in found.notes:
        assert len(note.audio) < 1.2 * RATE and note.audio[: RATE // 20].std() > 0.03


def test_a_key_struck_twice_gives_two_layers_and_a_chord_is_left_out(tmp_path):
    audio = play([(0.2, 0.8, 60), (2.2, 0.8, 62), (2.2, 0.8, 63), (3.2, 0.8, 65)], 4)
    write(tmp_path, {"keys.wav": audio + play([(1.2, 0.8, 60)], 4, level=0.02)})
    found = collect_notes([tmp_path])
    assert [(note.pitch, note.layer) for note in found.notes] == [(60, 0), (60, 1), (65, 0)]
    assert "at 2.2 s" in found.remarks[1]


def test_music_is_not_taken_for_a_key(tmp_path):
    write(tmp_path, {"take.wav": play([(0.2 * n, 0.3, 55 + 2 * n) for n in range(10)], 2.2)})
    with pytest.raises(NotewireError, match=r"several notes.*--from-playing"):
        collect_notes([tmp_path])


def test_a_folder_without_one_usable_note_is_an_error(tmp_path):
    write(tmp_path, {"C4.wav": np.zeros(RATE)})
    with pytest.raises(NotewireError, match=r"No file gave a note.*C4\.wav is silent"):
        collect_notes([tmp_path])
