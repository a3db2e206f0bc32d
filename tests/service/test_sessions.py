"""What calibrating, teaching and ignoring share: they are bounded, they time out, and they know of gaps."""

import threading

import numpy as np
import pytest

from lab.harness.daemon import until
from notewire.core.folders import find_templates
from notewire.core.templates import Templates
from notewire.service.sessions import session
from notewire.service.sessions.calibration import Calibration
from notewire.service.sessions.ignoring import Ignoring
from notewire.service.sessions.teaching import Teaching
from support.hits import take
from support.rig import Rig
from support.sounds import play

KINDS = pytest.mark.parametrize(
    ("kind", "preset", "command"),
    [
        (Calibration, "piano", ("/learn/start", "hall")),
        (Ignoring, "piano", ("/learn/ignore", 60)),
        (Teaching, "sounds", ("/sound/teach", "box")),
    ],
)


@KINDS
def test_a_session_that_hears_nothing_new_times_out_and_makes_way(kind, preset, command, monkeypatch):
    monkeypatch.setattr(kind, "TIMEOUT_S", 0.05)
    with Rig(preset=preset) as rig:
        for _ in range(2):
            mark = rig.out.send(*command)
            rig.out.wait(kind.ADDRESS, "failed", since=mark)
        assert any("Nothing new was heard" in str(message.args) for message in rig.out.messages[mark:])


@KINDS
def test_a_session_that_falls_behind_drops_audio_and_is_told_of_the_gap(kind, preset, command, monkeypatch):
    calls, go_on = [], threading.Event()
    monkeypatch.setattr(session, "BACKLOG", 20)
    monkeypatch.setattr(kind, "feed", lambda self, samples: (calls.append("hop"), go_on.wait(30)))
    monkeypatch.setattr(kind, "interrupt", lambda self: calls.append("gap"))
    with Rig(preset=preset) as rig:
        rig.out.ask(*command, answer=kind.ADDRESS)
        calls.clear()
        rig.hear(np.zeros(160))
        until(lambda: calls)
        rig.hear(np.zeros(16000))
        go_on.set()
        until(lambda: len(calls) == 21)
        rig.hear(np.zeros(160))
        rig.hear(np.zeros(160), lost=3)
        until(lambda: len(calls) == 25)
    assert calls == ["hop"] * 21 + ["gap", "hop"] * 2


def test_a_calibration_that_timed_out_can_still_be_saved(monkeypatch):
    with Rig(assignments=["low=60", "high=66"]) as rig:
        rig.out.ask("/learn/start", "hall", answer="/learn/state")
        rig.hear(play([(2.0, 0.7, 60)], 3.5))
        rig.out.wait("/learn/state", "listening", 63)
        monkeypatch.setattr(Calibration, "TIMEOUT_S", 0.05)
        rig.out.send("/learn/skip")
        assert "/learn/finish saves" in rig.out.wait("/learn/rejected")[1]
        rig.out.wait("/learn/state", "failed")
        monkeypatch.setattr(Calibration, "TIMEOUT_S", 60)
        rig.out.wait("/learn/state", "done", since=rig.out.send("/learn/finish"))
    assert [note.pitch for note in Templates.load(find_templates("hall"), notes=True).notes] == [60]


def test_the_edge_of_a_gap_is_taught_as_no_hit():
    hum = 0.1 * np.sin(2 * np.pi * 220 * np.arange(8000) / 16000)
    with Rig(preset="sounds") as rig:
        rig.out.ask("/sound/teach", "box", 2, answer="/sound/state")
        rig.hear(take("box", 1))
        rig.hear(hum, lost=10)
        rig.out.wait("/sound/state", "done", since=rig.out.send("/sound/finish"))
        assert rig.out.got("/sound/state")[-1] == ["done", "box", 1, 2]
