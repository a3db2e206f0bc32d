"""/learn/ignore on the daemon, and `notewire learn --ignore`."""

import numpy as np
import pytest
import soundfile

from lab.harness.daemon import until
from notewire.core.notes import NoteSample
from notewire.core.templates import Templates
from notewire.engines.tracker.ignoring import ignored
from notewire.learn import learn_templates
from notewire.presets import load_preset
from support.command import notewire
from support.hits import mix, take
from support.rig import Rig
from support.sounds import beeps, play, struck

BEEPS = beeps(880, 2)


def test_the_daemon_ignores_what_it_heard_and_says_when_it_cannot():
    with Rig() as rig:
        out = rig.out

        def listen(seconds):
            mark = out.mark()
            out.send("/learn/ignore", seconds)
            out.wait("/learn/state", "ignoring", since=mark)
            return mark

        mark = listen(2)
        out.send("/learn/start", "hall")
        assert "being learned" in out.wait("/error", "/notewire/learn/start")[1]
        out.send("/learn/cancel")
        out.wait("/learn/state", "cancelled", since=mark)

        listen(0.5)
        rig.hear(np.zeros(8000))
        assert "nothing to ignore" in out.wait("/learn/rejected")[1]
        out.wait("/learn/state", "failed")

        mark = listen(2)
        rig.hear(BEEPS)
        out.wait("/learn/state", "done", since=mark)
        assert [tuple(state[2:]) for state in out.got("/learn/state", since=mark)] == [(0, 2), (1, 2), (2, 2), (2, 2)]
        assert out.got("/note", since=mark)

        mark = out.mark()
        rig.hear(BEEPS + play([(0.5, 0.5, 60)], 2))
        assert [note[0] for note in out.got("/note", since=mark) if note[1]] == [60]

        out.send("/learn/start", "hall")
        out.send("/learn/ignore", 2)
        assert "is being calibrated" in out.wait("/error", "/notewire/learn/ignore")[1]


def test_learn_ignore_adds_to_a_calibration_and_keeps_its_recordings(tmp_path):
    own, path = tmp_path / "own.npz", tmp_path / "beeps.wav"
    learn_templates([NoteSample(60, struck(60), 16000)], load_preset(), source="a test").save(own)
    soundfile.write(path, BEEPS, 16000)
    assert notewire("learn", "--ignore", path, "--templates", own, "-o", own).code == 0
    templates = Templates.load(own, notes=True)
    assert len(ignored(templates)) and [note.pitch for note in templates.notes] == [60]
    assert notewire("learn", "--ignore", path, "--from-playing", "-o", own).code == 1


@pytest.mark.parametrize("preset", ["drums", "sounds"])
def test_the_presets_that_hear_hits_ignore_one_and_go_on_hearing_the_others(preset):
    with Rig(preset=preset) as rig:
        out = rig.out

        def notes(kind):
            mark = out.mark()
            rig.hear(mix([(0.1, kind)], 0.7))
            return [pitch for pitch, velocity, *_ in out.got("/note", since=mark) if velocity]

        out.ask("/sound/teach", "pot", answer="/sound/state")
        rig.hear(take("pot"))
        out.wait("/sound/state", "done")
        nuisance = "box" if preset == "drums" else "lid"
        pot = notes("pot")
        assert len(pot) == 1 and notes(nuisance)

        out.ask("/learn/ignore", 2, answer="/learn/state")
        rig.hear(take(nuisance))
        out.wait("/learn/state", "done")
        assert (notes(nuisance), notes("pot")) == ([], pot)

        ignoring = rig.player.engine.templates
        out.send("/sound/remove", "ignored")
        until(lambda: rig.player.engine.templates is not ignoring)
        assert notes(nuisance)
