"""The daemon's loop in this process, for faults that cannot be caused from outside."""

import logging
import os
import sys
import threading
import time

import mido
import numpy as np
import pytest
import soundfile

from lab.harness.daemon import until
from notewire.cli.view import Screen
from notewire.io.midi.files import read_midi
from notewire.io.record import recording as recording_module
from notewire.io.record import takes
from notewire.service.extension import Extension
from notewire.service.sources import FileSource
from support.bowed import Bowed, bow
from support.daemon import assert_paired, recording
from support.rig import Rig
from support.sounds import play


def serve(*parts, more=(), **serve):
    """Plays (audio, rate) pairs to lin2014, and returns all that was sent."""
    with Rig(*more, preset="lin2014", serve=serve) as rig:
        for part in parts:
            rig.hear(*part)
    return rig.out


def note(pitch, rate=16000, **options):
    return bow([Bowed(0.1, 1, pitch, **options)], 0.6, rate).astype(np.float32), rate


def test_an_engine_that_crashes_is_replaced_and_its_notes_are_ended(caplog):
    with Rig(preset="lin2014") as rig:
        rig.hear(*note(69))
        rig.player.engine.process = rig.player.engine.release = lambda *_: 1 / 0
        rig.hear(np.zeros(1600))
        assert rig.out.got("/note", 69, 0)
        rig.hear(*note(72))
    assert [args[0] for args in rig.out.got("/note")] == [69, 69, 72, 72]
    assert_paired(rig.out.got("/note"))
    assert "ZeroDivisionError" in caplog.text


def test_a_failing_extension_costs_no_frame_and_does_not_fill_the_log(caplog):
    class Broken(Extension):
        def captured(self, hop):
            raise KeyError

    assert len(serve(note(69), more=[Broken]).got("/activations")) == 60
    assert 1 <= len(caplog.records) < 10


def test_under_lasting_overload_delay_stays_bounded_and_commands_still_work(tmp_path):
    class Slow(Extension):
        def captured(self, hop):
            self.daemon.submit("/param/gain", [-6.0], print)
            time.sleep(0.04)

    source = FileSource(recording(tmp_path, [], 1.5), {})
    source.MAX_LAG = 0.2
    with Rig(Slow, preset="lin2014", source=source) as rig:
        (out := rig.out).wait("/status", "stopped")
    heard, dropped = len(out.got("/activations")), out.got("/status")[-1][3]
    assert heard < 50 and heard + dropped == 150
    assert out.got("/param/gain", -6.0) and out.got("/status", "overload")


def test_an_onset_that_was_pending_at_a_fault_is_not_sent_when_audio_resumes():
    with Rig() as rig:
        rig.hear(play([(0.47, 0.5, 64)], 0.5))
        rig.daemon.source.fault = ("stalled", "Gone.")
        rig.out.wait("/status", "stalled")
        rig.daemon.source.fault = None
        rig.hear(np.zeros(8000))
        assert not rig.out.got("/note")
        rig.hear(play([(0.1, 0.3, 64)], 0.5))
        assert rig.out.got("/note", 64)


def test_a_device_that_returns_at_another_rate_keeps_its_pitch_and_starts_a_new_take(tmp_path):
    out = serve(note(69), note(72, 48000), record=tmp_path)
    assert [args[0] for args in out.got("/note")] == [69, 69, 72, 72]
    waves = sorted(tmp_path.glob("*.wav"))
    assert [soundfile.info(path).samplerate for path in waves] == [16000, 48000]
    for path, pitch in zip(waves, (69, 72), strict=True):
        (found,) = read_midi(path.with_suffix(".mid"))
        assert (found.pitch, found.onset, found.offset) == pytest.approx((pitch, 0.1, 0.6), abs=0.05)


def test_a_recorded_glide_is_mpe(tmp_path):
    serve(note(69, glide=4, depth=0), record=tmp_path)
    messages = list(mido.MidiFile(next(tmp_path.glob("*.mid"))))
    (on,) = [message for message in messages if message.type == "note_on"]
    wheel = [message.pitch for message in messages if message.type == "pitchwheel" and message.channel == on.channel]
    assert on.channel > 0 and len(wheel) > 10 and max(wheel) > 8192 / 48


def test_a_recording_is_split_before_it_outgrows_wav_and_loses_no_sample_and_no_held_note(tmp_path, monkeypatch):
    monkeypatch.setattr(recording_module, "MAX_WAV_BYTES", 3 * 5000)
    audio, _ = note(69)
    with Rig(preset="lin2014", serve={"record": tmp_path}) as rig:
        rig.hear(audio[:6400])
        until(lambda: len(list(tmp_path.glob("*.wav"))) > 1, "the split")
        rig.hear(audio[6400:])
    waves = sorted(tmp_path.glob("*.wav"))
    assert np.concatenate([soundfile.read(path)[0] for path in waves]) == pytest.approx(audio, abs=2**-23)
    (first,), (second,) = (read_midi(path.with_suffix(".mid")) for path in waves)
    assert (first.pitch, second.pitch, second.onset) == (69, 69, 0)
    assert first.offset + second.offset == pytest.approx(0.6, abs=0.01)


def test_a_full_disk_stops_the_recording_and_not_the_notes(tmp_path, monkeypatch, caplog):
    def full(*_):
        raise OSError(28, "No space left on device")

    with Rig(preset="lin2014", serve={"record": tmp_path}) as rig:
        monkeypatch.setattr(takes.GrowingWav, "append", full)
        rig.hear(*note(69))
        rig.out.wait("/recording", 0)
    assert len(rig.out.got("/note")) == 2
    assert "Recording has stopped (No space left on device)" in caplog.text


def test_an_output_that_nobody_reads_never_blocks_the_logger(monkeypatch):
    reading, writing = os.pipe()
    with open(writing, "w") as stdout:
        monkeypatch.setattr(sys, "stdout", stdout)
        monkeypatch.setattr(log := logging.getLogger("notewire"), "propagate", False)
        with Screen() as screen:
            logger = threading.Thread(target=lambda: [log.info("x" * 1000) for _ in range(3000)], daemon=True)
            logger.start()
            until(lambda: not logger.is_alive(), "3 MB to be logged")
            os.close(reading)
        until(lambda: not screen._thread.is_alive())
