"""Switching presets and coming back from a crash, with the soundcheck kept."""

from dataclasses import replace

import numpy as np
import pytest

from notewire.core.folders import user_file, user_folder
from notewire.io.config import load_settings
from notewire.presets import load_preset
from notewire.service.resuming import Resuming, find_state
from support.daemon import Daemon, free_port, recording, until
from support.rig import Rig


@pytest.fixture
def hall():
    piano = load_preset().templates
    replace(piano, spectra=piano.spectra * np.float32(0.5)).save(path := user_file("hall", ".npz"))
    return path


def values(rig, *names):
    return [rig.player.engine_config.params[name] for name in names]


def test_switch_keeps_the_soundcheck_where_load_does_not(hall):
    with Rig(templates="hall", assignments=["gain=-6", "tuning=442", "threshold=0.25", "midi_channel=3"]) as rig:
        rig.out.ask("/preset/switch", "guitar", answer="/channel")
        assert values(rig, "gain", "tuning", "threshold") == [-6, 442, load_preset("guitar").params["threshold"]]
        rig.out.ask("/param/gain", 0)
        assert rig.out.ask("/preset/switch", "piano", answer="/templates") == ["hall"]
        assert values(rig, "gain", "tuning", "threshold") == [0, 442, 0.25]
        assert rig.out.ask("/preset/load", "piano", answer="/templates") == ["piano"]
        assert values(rig, "tuning", "threshold", "midi_channel") == [440, load_preset().params["threshold"], 3]


def test_a_buttons_release_skips_no_second_key():
    with Rig() as rig:
        rig.out.ask("/learn/start", "hall", answer="/learn/state")
        rig.out.send("/learn/cancel", 0.0)
        rig.out.send("/learn/cancel", False)
        rig.out.ask("/param/beta")
        assert not rig.out.got("/learn/state", "cancelled")
        assert rig.out.ask("/learn/cancel", 1.0, answer="/learn/state")[0] == "cancelled"


def test_the_state_keeps_templates_that_have_no_saved_name_and_leaves_no_old_ones(hall, tmp_path):
    port = free_port()
    with Rig(Resuming, templates=hall.rename(tmp_path / "hall.npz"), serve={"port": port}) as rig:
        rig.hear(np.zeros(160))
        state = until(lambda: find_state(port))
        assert np.array_equal(
            load_settings(config=state).engine_config.templates.spectra, rig.player.engine_config.templates.spectra
        )
        rig.out.ask("/preset/load", "guitar", answer="/preset")
    assert load_settings(config=state).engine_config.preset == "guitar" and list(state.parent.iterdir()) == [state]


def test_resume_comes_back_from_a_kill_with_all_that_was_in_force(tmp_path):
    flags = ["--input", recording(tmp_path, [(0.1, 0.3, 60)], 0.5), "--loop", "--player", "keys:1", "--resume"]
    with Daemon(*flags, "--set", "gain=3") as daemon:
        daemon.out.ask("/keys/preset/switch", "guitar", answer="/keys/preset")
        daemon.out.ask("/config/save", "encore", answer="/scene")
        daemon.out.ask("/record/start", answer="/recording")
        daemon.out.ask("/keys/param/gain", -7)
        until(lambda: "gain: -7" in (user_folder() / "resume" / "0.yaml").read_text())
    with Daemon("--resume", "--set", "gain=3") as daemon:
        daemon.out.wait("/keys/note", 60)
        found = [
            daemon.out.got(address)[0][0] for address in ("/keys/preset", "/keys/param/gain", "/scene", "/recording")
        ]
    assert found == ["guitar", -7, "encore", 1]
