"""A show's take holds only the inputs that were in use, and goes with the flags of that show."""

import wave

import numpy as np
import pytest
import soundfile

from lab.harness.daemon import Daemon
from notewire.io.audio.files import AudioFile
from notewire.io.midi.routing import Route
from notewire.io.record.takes import Take
from support.command import notewire
from support.sounds import play

RATE = 16000
LOW, HIGH = (play([(0.1, 0.5, pitch)], 0.8) for pitch in (60, 67))
SHOW = ("--player", "low:2", "--player", "high:5")


def heard(*arguments):
    """Each note's player and pitch, and the remarks."""
    done = notewire("transcribe", *arguments)
    assert done.code == 0, done.err
    return {(row[-1], int(row[2])) for row in (line.split(",") for line in done.out.splitlines()[1:])}, done.err


def numbered(folder, rows, inputs):
    take = Take(folder, RATE, len(rows), {"": Route((1,))}, inputs)
    take.wav.append(np.array(rows))
    take.close()
    return take.path


def unnumbered(path, rows):
    """As earlier releases wrote it."""
    with wave.open(str(path), "wb") as file:
        file.setparams((len(rows), 3, RATE, 0, "NONE", ""))
        file.writeframes(
            (np.array(rows).T * 2**23).astype("<i4", order="C").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
        )
    return path


def test_a_take_is_transcribed_analysed_and_played_again_with_its_shows_flags(tmp_path):
    soundfile.write(tmp_path / "stage.wav", np.c_[0 * LOW, LOW, 0 * LOW, 0 * LOW, HIGH], RATE)
    with Daemon("--input", tmp_path / "stage.wav", *SHOW, "--record", tmp_path / "takes") as daemon:
        assert daemon.finish() == 0
    (take,) = (tmp_path / "takes").glob("*.wav")
    with soundfile.SoundFile(take) as file:
        assert (file.channels, file.comment) == (2, "notewire inputs: 2 5")
    assert heard(take, *SHOW, "--analyse", tmp_path / "curves") == ({("low", 60), ("high", 67)}, "")
    with Daemon("--input", take, *SHOW) as daemon:
        daemon.out.wait("/high/note", 67)


def test_flags_that_count_a_takes_channels_from_1_still_work_and_an_input_that_it_lacks_is_refused(tmp_path):
    take = numbered(tmp_path, [LOW, HIGH], (2, 5))
    notes, remarks = heard(take, "--player", "low:1", "--player", "high:2")
    assert notes == {("low", 60), ("high", 67)} and "inputs 2, 5, which are read as 1, 2" in remarks
    assert (
        "recorded from inputs 2, 5, so --channel 3 does not exist" in notewire("transcribe", take, "--channel", 3).err
    )


def test_a_take_with_no_numbers_goes_with_its_shows_flags_and_is_told_how(tmp_path):
    take = unnumbered(tmp_path / "encore.wav", [LOW, HIGH])
    notes, remarks = heard(take, *SHOW, "--analyse", tmp_path / "curves")
    assert notes == {("low", 60), ("high", 67)} and "read as the inputs 2, 5, in that order" in remarks
    assert "count those from 1" in notewire("transcribe", take, "--channel", 5).err
    assert notewire("transcribe", unnumbered(tmp_path / "2026-05-01_20-15-00.wav", [LOW]), "--channel", 3).code == 0
    assert notewire("transcribe", unnumbered(tmp_path / "any mono.wav", [LOW]), "--channel", 3).code == 1


def test_numbers_that_an_editor_kept_for_other_channels_are_ignored(tmp_path):
    with soundfile.SoundFile(tmp_path / "cut.wav", "w", RATE, 1) as file:
        file.comment = "notewire inputs: 2 5"
        file.write(LOW)
    assert AudioFile(tmp_path / "cut.wav").inputs == (1,)


def test_a_take_whose_midi_file_cannot_be_replaced_keeps_its_notes_beside_it(tmp_path, caplog):
    take = Take(tmp_path, RATE, 1, {"": Route((1,))})
    (midi := take.path.with_suffix(".mid")).unlink()
    midi.mkdir()
    take.close()
    assert take.path.with_suffix(".whole.mid").read_bytes().startswith(b"MThd") and ".whole.mid" in caplog.text


@pytest.mark.parametrize("inputs", [(1,), (12,), (1, 10, 128)])
def test_numbers_of_any_length_leave_the_audio_whole(tmp_path, inputs):
    take = numbered(tmp_path, [LOW] * len(inputs), inputs)
    file = AudioFile(take, inputs[-1])
    assert np.concatenate(list(file.blocks())) == pytest.approx(LOW, abs=2**-22) and file.damage is None
