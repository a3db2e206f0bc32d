import io

import mido
import numpy as np
import pytest
import soundfile

from lab.harness.daemon import Daemon, until
from notewire.core.notes import NoteEvent
from notewire.io.midi.files import read_midi
from notewire.io.midi.routing import Route
from notewire.io.record.takes import GrowingWav, Take
from support.daemon import recording


class Snapshots(io.BytesIO):
    """Keeps what a kill would leave after each write."""

    def __init__(self):
        super().__init__()
        self.states = []

    def flush(self):
        self.states.append(self.getvalue())


def test_the_midi_file_is_whole_and_ends_its_notes_after_every_flush(tmp_path):
    take = Take(tmp_path, 8000, 1, {"keys": Route((1,)), "bass": Route((2,))})
    steps = [
        [NoteEvent(0.1, pitch, 64) for pitch in range(40, 100)],
        [NoteEvent(1.2, pitch, 0) for pitch in range(40, 99)],
    ]
    for seconds, events in enumerate(steps, 1):
        take.add("bass", events[0].time, events, ())
        take.wav.append(np.zeros((1, 8000), np.float32))
        take.flush()
        notes = read_midi(take.path.with_suffix(".mid"))
        assert len(notes) == 60 and max(note.offset for note in notes) == pytest.approx(seconds)
        tracks = mido.MidiFile(take.path.with_suffix(".mid")).tracks
        assert [track.name for track in tracks] == ["keys", "bass"]
        assert [message.type for message in tracks[1]].count("note_off") == 60
    take.close()


def test_the_wav_file_is_readable_after_every_write():
    audio = np.r_[np.random.default_rng(0).uniform(-1, 1, 1000), 1, -1, 7].astype(np.float32)
    wav = GrowingWav(file := Snapshots(), 48000, 1)
    file.states.clear()
    for block in np.split(audio, [441, 700]):
        wav.append(block[None])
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
