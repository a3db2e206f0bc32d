"""`--resume` comes back to the show, whatever was tried in between."""

import shutil
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from lab.harness.daemon import Daemon, free_port, until
from notewire.core.folders import user_folder
from notewire.io import store
from notewire.io.config import load_settings
from notewire.presets import load_preset
from notewire.service.state import resuming
from notewire.service.state.resuming import Resuming, find_state
from support.daemon import recording
from support.rig import Rig


@contextmanager
def run(port, *assignments, resumed=False, **serve):
    flags = {"config": find_state(port)} if resumed else {"assignments": assignments}
    with Rig(lambda daemon: Resuming(daemon, resumed=resumed), serve={"port": port, **serve}, **flags) as rig:
        rig.hear(np.zeros(160))
        yield rig


def crash(port, tmp_path, *assignments, **serve):
    """Leaves the files as they were in the middle of a show."""
    with run(port, *assignments, **serve):
        until(lambda: find_state(port))
        shutil.copytree(folder := user_folder() / "resume", tmp_path / "then")
    shutil.copytree(tmp_path / "then", folder, dirs_exist_ok=True)


def gain(port=None):
    return load_settings(config=find_state(port)).engine_config.params["gain"]


@pytest.mark.parametrize("elsewhere", [False, True], ids=["same port", "another port"])
@pytest.mark.parametrize(
    ("assignments", "serve"), [((), {}), (("gain=1",), {}), (("gain=1",), {"input": "take.wav"})], ids=str
)
def test_a_trial_after_a_crash_leaves_the_show(assignments, serve, elsewhere, tmp_path):
    crash(port := free_port(), tmp_path, "gain=-7", input="Scarlett")
    for _ in range(2):
        with run(free_port() if elsewhere else port, *assignments, **serve):
            pass
        assert gain() == gain(port) == -7


def test_the_next_show_takes_its_place_and_the_last_is_kept(tmp_path, monkeypatch):
    crash(port := free_port(), tmp_path, "gain=-7")
    with run(port, resumed=True) as rig:
        rig.out.ask("/param/gain", -6)
    with run(port):
        pass
    assert gain() == -6
    with run(port, "gain=2"):
        pass
    assert gain() == 2 and "gain: -6" in (user_folder() / "resume" / f"{port}.before.yaml").read_text()
    monkeypatch.setattr(resuming, "TRIAL_S", 0)
    with run(port):
        pass
    assert gain() == 0


def test_it_keeps_the_place_in_the_set_list():
    for name in ("a", "b"):
        store.save_scene(name, load_settings())
    with run(port := free_port(), setlist=["a", "b", "a", "b"]) as rig:
        assert [rig.out.ask("/scene/next", answer="/scene") for _ in range(3)] == [["a"], ["b"], ["a"]]
    with run(port, resumed=True) as rig:
        assert rig.out.ask("/scene/previous", answer="/scene") == ["b"]


def test_it_keeps_templates_that_have_no_saved_name_and_leaves_no_old_ones(tmp_path):
    piano, port = load_preset().templates, free_port()
    replace(piano, spectra=piano.spectra * np.float32(0.5)).save(hall := tmp_path / "hall.npz")
    with Rig(Resuming, templates=hall, serve={"port": port}) as rig:
        hall.unlink()
        kept = load_settings(config=(state := until(lambda: find_state(port)))).engine_config
        assert np.array_equal(kept.templates.spectra, rig.player.engine_config.templates.spectra)
        rig.out.ask("/preset/load", "piano", answer="/preset")
    assert [path for path in state.parent.rglob("*") if path.is_file()] == [state]


def test_it_comes_back_from_a_kill_and_the_demo_with_all_that_was_in_force_and_waits_for_midi(tmp_path):
    flags = ["--input", recording(tmp_path, [(0.1, 0.3, 60)], 0.5), "--loop", "--player", "keys:1", "--resume"]
    with Daemon(*flags, "--set", "gain=3") as daemon:
        daemon.out.ask("/keys/preset/switch", "guitar", answer="/keys/preset")
        daemon.out.ask("/config/save", "encore", answer="/scene")
        daemon.out.ask("/record/start", answer="/recording")
        daemon.out.ask("/keys/param/gain", -7)
        until(lambda: "gain: -7" in (user_folder() / "resume" / "0.yaml").read_text())
    with Daemon("--demo", "--set", "gain=1") as daemon:
        daemon.out.wait("/note")
    with Daemon("--resume", "--set", "gain=3", "--midi", "a port that is not there") as daemon:
        daemon.out.wait("/keys/note", 60)
        addresses = "/keys/preset", "/keys/param/gain", "/scene", "/recording"
        assert [daemon.out.got(address)[0][0] for address in addresses] == ["guitar", -7, "encore", 1]
        daemon.wait_log("Waiting for it")
