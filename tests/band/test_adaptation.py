"""A real daemon core in this process, fed faster than real time, and driven over OSC."""

import threading
import time
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from notewire.core.folders import user_file
from notewire.core.notes import NoteSample
from notewire.instruments.presets import load_preset
from notewire.io.osc.hub import Hub
from notewire.service import adaptation
from notewire.service.commands import Commands
from notewire.service.daemon import Daemon
from notewire.service.sources import Block, Source
from notewire.templates import Templates
from support.daemon import LOOPBACK, Listener, until
from support.sounds import play, struck

CHORD = [55, 60, 64]
PLAYING = [(0.1 + 0.4 * i, 0.35, pitch) for i in range(7) for pitch in CHORD]


class Fed(Source):
    MAX_LAG = 600.0

    def _run(self):
        pass


class Rig:
    def __init__(self):
        self.out, self._numbers = Listener(), count()
        self.hub = Hub(LOOPBACK, 0, "/notewire", [f"{LOOPBACK}:{self.out.port}"], [])
        self.out.daemon_port = self.hub.port
        self.daemon = Daemon(load_preset("piano", {"adapt": 1}), Fed("test", 16000), self.hub)
        self.loaded, self.adaptation = self.templates, adaptation.Adaptation(self.daemon)
        self.daemon.add(Commands(self.daemon, {}))
        self.daemon.add(self.adaptation)
        self.thread = threading.Thread(target=self.daemon.run)
        self.thread.start()
        self.out.wait("/status")

    @property
    def templates(self):
        return self.daemon.engine.templates

    def hear(self, audio, rate=16000):
        for samples in audio.reshape(-1, rate // 10):
            self.daemon.source.blocks.append(Block(samples, rate, time.perf_counter(), next(self._numbers)))
        until(lambda: not self.daemon.source.blocks, "the audio to be heard")
        self.settle()

    def settle(self):
        self.daemon.call_soon((done := threading.Event()).set)
        until(done.is_set, "the daemon")

    def teach(self):
        self.hear(play(PLAYING, 3.2))
        return until(lambda: self.templates is not self.loaded and self.templates, "adapted templates")

    def close(self):
        self.daemon.stop()
        self.thread.join()
        for part in (self.adaptation, self.daemon, self.hub, self.out):
            part.close()


@pytest.fixture
def rig(monkeypatch, caplog):
    monkeypatch.setattr(adaptation, "REFIT", 3.0)
    yield (rig := Rig())
    rig.close()
    assert not [record for record in caplog.get_records("call") if record.levelname == "ERROR"]


@pytest.fixture
def slow_fit(monkeypatch):
    """Holds the learner inside its fit until the test lets go."""
    began, allowed, fit = threading.Event(), threading.Event(), adaptation.fit
    monkeypatch.setattr(adaptation, "fit", lambda evidence: (began.set(), allowed.wait(60), fit(evidence))[-1])
    yield began, allowed
    allowed.set()


def test_played_keys_adapt_and_can_be_saved_and_reset(rig):
    adapted = rig.teach()
    assert np.unique(adapted.pitches[(adapted.spectra != rig.loaded.spectra).any(axis=1)]).tolist() == CHORD
    assert rig.out.ask("/adapt/save", "hall", answer="/saved") == ["templates", "hall"]
    assert np.array_equal(Templates.load(user_file("hall", ".npz")).spectra, adapted.spectra)
    rig.out.send("/adapt/reset")
    until(lambda: rig.templates is rig.loaded, "the reset")


def test_a_slow_fit_delays_no_frame_and_the_swap_breaks_no_note(rig, slow_fit):
    began, allowed = slow_fit
    audio = play([*PLAYING, (3.2, 1.5, 60)], 4.2)
    rig.hear(audio[: 16000 * 36 // 10])
    until(began.is_set, "the fit")
    until(lambda: len(rig.out.got("/activations")) == 360, "every frame")
    assert 60 in rig.daemon.held
    mark = rig.out.mark()
    allowed.set()
    until(lambda: rig.templates is not rig.loaded, "the swap")
    rig.hear(audio[16000 * 36 // 10 :])
    until(lambda: len(rig.out.got("/activations")) == 420, "every frame")
    assert not rig.out.got("/note", 60, since=mark)


def test_a_fit_that_a_reset_overtook_is_dropped(rig, slow_fit):
    began, allowed = slow_fit
    others = set(threading.enumerate())
    rig.hear(play(PLAYING, 3.2))
    until(began.is_set, "the fit")
    rig.out.send("/adapt/reset")
    rig.out.ask("/param/beta")
    allowed.set()
    until(lambda: set(threading.enumerate()) <= others, "the learner to end")
    rig.settle()
    assert rig.templates is rig.loaded


def test_what_was_learned_outlasts_switching_off_and_a_new_sample_rate_but_not_a_load(rig):
    adapted = rig.teach()
    rig.out.ask("/param/adapt", 0)
    rig.hear(np.zeros(4800, np.float32), 48000)
    assert (rig.daemon.rate, rig.templates is adapted) == (48000, True)
    rig.out.ask("/templates/load", "piano", answer="/templates")
    rig.hear(np.zeros(1600, np.float32))
    assert np.array_equal(rig.templates.spectra, rig.loaded.spectra)


def test_with_adapt_off_nothing_listens(rig):
    rig.out.ask("/param/adapt", 0)
    others = set(threading.enumerate())
    rig.hear(play(PLAYING[:3], 0.5))
    assert set(threading.enumerate()) <= others


def test_saving_over_a_calibration_keeps_its_recordings(rig):
    replace(rig.loaded, notes=(NoteSample(60, struck(60), 16000),)).save(path := user_file("stage", ".npz"))
    rig.out.ask("/templates/load", "stage", answer="/templates")
    rig.out.ask("/adapt/save", "stage", answer="/saved")
    assert [note.pitch for note in Templates.load(path, notes=True).notes] == [60]


def test_bad_names_and_presets_that_cannot_adapt_are_refused(rig):
    assert "not a name" in rig.out.ask("/adapt/save", "../up", answer="/error")[1]
    assert "uses itself" in rig.out.ask("/adapt/save", "Piano", answer="/error")[1]
    rig.out.ask("/preset/load", "dessein2010", answer="/preset")
    assert "does not adapt" in rig.out.ask("/adapt/reset", answer="/error")[1]
