import io

import mido
import numpy as np
import pytest
import soundfile

from notewire.io.midi.files import read_midi
from notewire.service.takes import GrowingMidi, GrowingWav
from support.daemon import Daemon, recording, until


class Snapshots(io.BytesIO):
    """Keeps what a kill would leave after each write."""

    def __init__(self):
        super().__init__()
        self.states = []

    def flush(self):
        self.states.append(self.getvalue())


def test_the_midi_file_is_whole_and_ends_its_notes_after_every_write():
    midi = GrowingMidi(file := Snapshots())
    file.states.clear()
    midi.append([(100, mido.Message("note_on", note=pitch)) for pitch in range(40, 100)], 200)
    midi.append([(90_000, mido.Message("note_off", note=pitch)) for pitch in range(40, 99)], 90_100)
    midi.append([(91_000, mido.Message("note_off", note=99))], 92_000)
    for state in file.states:
        track = mido.MidiFile(file=io.BytesIO(state)).tracks[0]
        assert track[-1].type == "end_of_track"
        assert not any({m.note: m.type == "note_on" for m in track if not m.is_meta}.values())
    assert [m.type for m in track].count("note_off") == 60 and [m.type for m in track].count("end_of_track") == 1
    assert mido.MidiFile(file=io.BytesIO(state)).length == pytest.approx(91.0)


def test_the_wav_file_is_readable_after_every_write():
    audio = np.r_[np.random.default_rng(0).uniform(-1, 1, 1000), 1, -1, 7].astype(np.float32)
    wav = GrowingWav(file := Snapshots(), 48000)
    file.states.clear()
    for block in np.split(audio, [441, 700]):
        wav.append(block)
    for state in file.states:
        read, rate = soundfile.read(io.BytesIO(state))
        assert rate == 48000 and read == pytest.approx(audio.clip(-1, 1)[: len(read)], abs=2**-22)
    assert len(read) == len(audio)


def test_a_show_is_kept_through_a_kill(tmp_path):
    path, folder = recording(tmp_path, [(0.2, 0.4, 60), (0.7, 50, 67)], 50), tmp_path / "Soirée 1"
    with Daemon("--input", path, "--record", folder) as daemon:
        (wave,) = folder.glob("*.wav")
        until(lambda: soundfile.info(wave).duration > 1.5)
        daemon.process.kill()
    kept, played = soundfile.read(wave)[0], soundfile.read(path)[0]
    assert np.abs(kept - played[: len(kept)]).max() <= 2**-23
    onsets = {note.pitch: note.onset for note in reversed(read_midi(wave.with_suffix(".mid")))}
    assert (onsets[60], onsets[67]) == pytest.approx((0.2, 0.7), abs=0.03)
