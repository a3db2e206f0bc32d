"""A real daemon core in this process, fed faster than real time, and driven over OSC."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from lab.harness.daemon import until
from notewire.band import adapter
from notewire.core.folders import user_file
from notewire.core.notes import NoteSample
from notewire.core.templates import Templates
from notewire.io.config import load_settings
from support.rig import Rig
from support.sounds import play, struck

CHORD = [55, 60, 64]
PLAYING = [(0.1 + 0.4 * i, 0.35, pitch) for i in range(7) for pitch in CHORD]


class AdaptingRig(Rig):
    def __init__(self):
        super().__init__(assignments=["adapt=1"])
        self.loaded = self.templates

    @property
    def templates(self):
        return self.player.engine.templates

    def drain(self):
        """Waits for the learner, and then lets its results fall due."""
        self.daemon._adapting.submit(int).result()
        self.hear(np.zeros(20000))

    def teach(self):
        self.hear(play(PLAYING, 3.2))
        self.drain()
        assert self.templates is not self.loaded
        return self.templates


@pytest.fixture
def rig(monkeypatch, caplog):
    monkeypatch.setattr(adapter, "REFIT", 3.0)
    with AdaptingRig() as rig:
        yield rig
    assert not [record for record in caplog.get_records("call") if record.levelname == "ERROR"]


@pytest.fixture
def slow_fit(monkeypatch):
    """Holds the learner inside its fit until the test lets go."""
    began, allowed, fit = threading.Event(), threading.Event(), adapter.fit
    monkeypatch.setattr(adapter, "fit", lambda evidence: (began.set(), allowed.wait(60), fit(evidence))[-1])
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
    audio = play([*PLAYING, (3.2, 2.5, 60)], 5.0)
    rig.hear(audio[: 16000 * 42 // 10])
    until(began.is_set, "the fit")
    until(lambda: len(rig.out.got("/activations")) == 420, "every frame")
    assert 60 in rig.player.held
    mark = rig.out.mark()
    allowed.set()
    rig.daemon._adapting.submit(int).result()
    rig.hear(audio[16000 * 42 // 10 :])
    assert rig.templates is not rig.loaded
    until(lambda: len(rig.out.got("/activations")) == 500, "every frame")
    assert not rig.out.got("/note", 60, since=mark)


def test_a_fit_that_a_reset_overtook_is_dropped(rig, slow_fit):
    began, allowed = slow_fit
    rig.hear(play(PLAYING, 3.2))
    until(began.is_set, "the fit")
    rig.out.send("/adapt/reset")
    rig.out.ask("/param/beta")
    allowed.set()
    rig.drain()
    assert rig.templates is rig.loaded


def test_what_was_learned_outlasts_switching_off_and_a_new_sample_rate_but_not_a_load(rig):
    adapted = rig.teach()
    rig.out.ask("/param/adapt", 0)
    rig.hear(np.zeros(4800, np.float32), 48000)
    assert rig.daemon.rate == 48000 and rig.templates.spectra is adapted.spectra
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


def test_a_saved_config_keeps_what_was_adapted(rig):
    adapted = rig.teach()
    rig.out.ask("/config/save", "tonight", answer="/scene")
    assert np.array_equal(load_settings(config="tonight").engine_config.templates.spectra, adapted.spectra)


def test_bad_names_and_presets_that_cannot_adapt_are_refused(rig):
    assert "not a name" in rig.out.ask("/adapt/save", "../up", answer="/error")[1]
    assert "uses itself" in rig.out.ask("/adapt/save", "Piano", answer="/error")[1]
    rig.out.ask("/preset/load", "dessein2010", answer="/preset")
    assert "cannot adapt" in rig.out.ask("/adapt/reset", answer="/error")[1]
