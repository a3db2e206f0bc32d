"""The daemon's loop in this process, for faults that cannot be caused from outside."""

import logging
import os
import sys
import threading
import time
from contextlib import closing

import mido
import numpy as np
import pytest
import soundfile

from notewire.cli.view import Screen
from notewire.instruments.presets import load_preset
from notewire.io.midi.files import read_midi
from notewire.io.osc.hub import Hub
from notewire.service import recorder, takes
from notewire.service.commands import Commands
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension
from notewire.service.recorder import Recorder
from notewire.service.sources import Block, FileSource, Source
from support.bowed import Bowed, bow
from support.daemon import LOOPBACK, Listener, assert_paired, recording, until


class Script(Source):
    """Delivers (audio, rate) pairs as fast as they are taken."""

    MAX_LAG = 600.0

    def __init__(self, *parts):
        super().__init__("script", parts[0][1])
        self._parts = parts

    def _run(self):
        blocks = [(block, rate) for audio, rate in self._parts for block in audio.reshape(-1, rate // 100)]
        for number, (block, rate) in enumerate(blocks):
            self._deliver(Block(block, rate, time.perf_counter(), number))
        self.ended = True


def serve(source, *makers):
    """Runs to the end of the source, and returns all that was sent."""
    with (
        Listener() as out,
        closing(Hub(LOOPBACK, 0, "/notewire", [str(out.port)], [])) as hub,
        closing(source),
        closing(Daemon(load_preset("lin2014"), source, hub)) as daemon,
    ):
        daemon.engine.warm_up()
        daemon.set_engine(daemon.recipe, daemon.recipe.engine(daemon.rate))
        for make in (lambda daemon: Commands(daemon, {}), *makers):
            daemon.add(extension := make(daemon))
            extension.start()
        daemon.run()
        for extension in daemon.extensions:
            extension.close()
        out.wait("/status", "stopped")
        return out


def note(pitch, rate=16000, **options):
    return bow([Bowed(0.1, 1, pitch, **options)], 0.6, rate).astype(np.float32), rate


def test_an_engine_that_crashes_is_replaced_and_its_notes_are_ended(caplog):
    class Saboteur(Extension):
        done = False

        def heard(self, block, frames):
            if self.daemon.held and not self.done:
                self.done = True
                self.daemon.engine.process = self.daemon.engine.release = lambda *_: 1 / 0

    out = serve(Script(note(69)), Saboteur)
    assert [args[0] for args in out.got("/note")] == [69] * 4
    assert_paired(out.got("/note"))
    assert "ZeroDivisionError" in caplog.text


def test_a_failing_extension_costs_no_frame_and_does_not_fill_the_log(caplog):
    class Broken(Extension):
        def heard(self, block, frames):
            raise KeyError

    assert len(serve(Script(note(69)), Broken).got("/activations")) == 60
    assert 1 <= len(caplog.records) < 10


def test_under_lasting_overload_delay_stays_bounded_and_commands_still_work(tmp_path):
    class Slow(Extension):
        def heard(self, block, frames):
            self.daemon.submit("/param/gain", [-6.0], print)
            time.sleep(0.04)

    source = FileSource(recording(tmp_path, [], 1.5))
    source.MAX_LAG = 0.2
    out = serve(source, Slow)
    heard, dropped = len(out.got("/activations")), out.got("/status")[-1][3]
    assert heard < 50 and heard + dropped == 150
    assert out.got("/param/gain", -6.0) and out.got("/status", "overload")


def test_a_device_that_returns_at_another_rate_keeps_its_pitch_and_starts_a_new_take(tmp_path):
    out = serve(Script(note(69), note(72, 48000)), lambda daemon: Recorder(daemon, tmp_path))
    assert [args[0] for args in out.got("/note")] == [69, 69, 72, 72]
    waves = sorted(tmp_path.glob("*.wav"))
    assert [soundfile.info(path).samplerate for path in waves] == [16000, 48000]
    for path, pitch in zip(waves, (69, 72), strict=True):
        (found,) = read_midi(path.with_suffix(".mid"))
        assert (found.pitch, found.onset, found.offset) == pytest.approx((pitch, 0.1, 0.6), abs=0.05)


def test_a_recorded_glide_is_mpe(tmp_path):
    serve(Script(note(69, glide=4, depth=0)), lambda daemon: Recorder(daemon, tmp_path))
    messages = list(mido.MidiFile(next(tmp_path.glob("*.mid"))))
    (on,) = [message for message in messages if message.type == "note_on"]
    wheel = [message.pitch for message in messages if message.type == "pitchwheel" and message.channel == on.channel]
    assert on.channel > 0 and len(wheel) > 10 and max(wheel) > 8192 / 48


def test_a_recording_is_split_before_it_outgrows_wav_and_loses_no_sample(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "MAX_WAV_BYTES", 1000)
    audio, _ = note(69)
    serve(Script((audio, 16000)), lambda daemon: Recorder(daemon, tmp_path))
    waves = sorted(tmp_path.glob("*.wav"))
    assert len(waves) > 1
    assert np.concatenate([soundfile.read(path)[0] for path in waves]) == pytest.approx(audio, abs=2**-23)


def test_a_full_disk_stops_the_recording_and_not_the_notes(tmp_path, monkeypatch, caplog):
    def full(*_):
        raise OSError(28, "No space left on device")

    class Filler(Extension):
        def start(self):
            monkeypatch.setattr(takes, "_write_at", full)

    out = serve(Script(note(69)), lambda daemon: Recorder(daemon, tmp_path), Filler)
    assert len(out.got("/note")) == 2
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
