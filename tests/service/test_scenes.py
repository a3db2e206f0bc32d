"""Scenes on tour: the soundcheck stays, the piece changes, and the set list leads from one to the next."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from notewire.core.folders import user_file, user_folder
from notewire.engines.tracker.ignoring import ignored
from notewire.io import store
from notewire.io.config import load_settings
from notewire.presets import load_preset
from notewire_client import Client
from support.hits import take
from support.rig import Rig
from support.sounds import beeps, play


def calibrated(name, preset, scale):
    templates = load_preset(preset).templates
    replace(templates, spectra=templates.spectra * np.float32(scale)).save(user_file(name, ".npz"))


def save(name, *assignments, **flags):
    store.save_scene(name, load_settings(assignments=assignments, **flags))


def do(rig, *commands):
    for command in commands:
        rig.out.send(*command)
    rig.finish_jobs()
    assert not rig.out.got("/error")
    return rig.player.engine_config


def test_switch_recalls_the_piece_and_keeps_the_hall_where_load_recalls_both():
    calibrated("paris", "piano", 0.5), calibrated("oslo", "piano", 0.25), calibrated("oslo guitar", "guitar", 0.5)
    save("ballad", "threshold=0.2", "gain=-9", "tuning=438", "gate=-50", templates="paris")
    save("blues", "bends=1", "gain=-9", preset="guitar")
    save("break", preset="drums")
    with Rig(preset="guitar", templates="oslo guitar", assignments=["gain=3", "tuning=443"]) as rig:
        do(rig, ("/preset/switch", "piano"), ("/templates/load", "oslo"))
        for scene, templates in (("ballad", "oslo"), ("break", "drums"), ("blues", "oslo guitar"), ("ballad", "oslo")):
            config = do(rig, ("/scene/switch", scene))
            assert (config.templates_name, config.params["gain"], config.params["gate"]) == (templates, 3, -100)
            assert config.params.get("tuning", 443) == 443 and config.params.get("bends", 1) == 1
        assert config.params["threshold"] == 0.2
        config = do(rig, ("/scene/load", "ballad"))
        assert (config.templates_name, config.params["gain"], config.params["tuning"]) == ("paris", -9, 438)


def test_a_saved_soundcheck_has_the_calibration_of_every_preset():
    calibrated("oslo guitar", "guitar", 0.5)
    save("blues", preset="guitar")
    with Rig(preset="guitar", templates="oslo guitar") as rig:
        do(rig, ("/preset/switch", "piano"), ("/config/save", "Oslo"))
    with Rig(config="oslo") as rig:
        assert do(rig, ("/scene/switch", "blues")).templates_name == "oslo guitar"


def test_ignored_sounds_stay_with_the_player_and_taught_sounds_go_with_the_scene():
    save("blues", preset="guitar")
    with Rig(preset="sounds") as rig:
        for name in ("box", "pot"):
            rig.out.ask("/sound/teach", name, 1, answer="/sound/state")
            rig.hear(take(name, 1))
            rig.out.wait("/sound/state", "done", name)
            do(rig, ("/config/save", name))
        do(rig, ("/preset/switch", "piano"))
        rig.out.ask("/learn/ignore", 1, answer="/learn/state")
        rig.hear(beeps(880, 1))
        rig.out.wait("/learn/state", "done")
        do(rig, ("/scene/switch", "box"))
        assert rig.player.engine.names == ("box",)
        assert len(ignored(do(rig, ("/scene/switch", "blues")).templates))


def test_the_set_list_is_stepped_through_with_a_reprise_and_a_detour_and_stops_at_its_ends():
    for name in ("Theme", "Who? Me: No. 2", "Encore"):
        save(name)
    with Rig() as rig, Client(port=rig.daemon.hub.port, timeout=30) as client:
        client.set_setlist(["theme", "Who? Me: No. 2", "Theme"])
        assert client.setlist() == ["Theme", "Who? Me: No. 2", "Theme"]
        assert [client.next_scene(), client.previous_scene(), client.next_scene()] == ["Theme"] * 2 + ["Who? Me: No. 2"]
        client.switch_scene("encore")
        assert client.next_scene() == "Theme"
        client.set("threshold", 0.25)
        assert (client.next_scene(), client.get("threshold")) == ("Theme", 0.25)
        assert client.previous_scene() == "Who? Me: No. 2"

        client.rename_scene("Theme", "Tune")
        client.delete_scene("Who? Me: No. 2")
        assert (client.setlist(), client.scenes(), rig.out.ask("/scene")) == (
            ["Tune"] * 2,
            ["Encore", "Tune"],
            ["none"],
        )
        client.save_config("tour")
        client.set_setlist([])
        assert client.setlist() == []
    assert load_settings(config="tour").serve["setlist"] == ["Tune", "Tune"]


def test_without_a_set_list_the_order_is_that_of_the_names_and_a_broken_scene_is_passed():
    for name in ("Piece 10", "piece 2", "Piece 1"):
        save(name)
    (user_folder() / "Piece 3.yaml").write_text("treshold: 1")
    with Rig() as rig:
        for _ in range(5):
            rig.out.send("/scene/next", 1)
            rig.out.send("/scene/next", 0)  # the foot comes up
        rig.finish_jobs()
        assert [name for (name,) in rig.out.got("/scene")] == ["none", "Piece 1", "piece 2", "Piece 10", "Piece 10"]
        assert len(rig.out.got("/error")) == 1


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (("/scene/list", "one", "tow"), 'no saved scene "tow". Did you mean "two"'),
        (("/scene/rename", "one", "TWO"), 'a scene "two" already'),
        (("/scene/rename", "one", "Piano"), "bundled preset"),
        (("/scene/rename", "one", "to", "three"), "takes old name, new name"),
        (("/scene/delete", "../one"), "no path"),
        (("/scene/switch", "piano"), "is a preset"),
    ],
)
def test_a_refusal_says_why(command, cause):
    save("one"), save("two")
    with Rig() as rig:
        assert cause in rig.out.ask(*command, answer="/error")[1]
    assert store.scene_names() == ["one", "two"]


def test_a_switch_that_waits_for_the_compiler_undoes_nothing_and_holds_up_no_save_or_recording(tmp_path):
    compiled = threading.Event()

    def compiling(preset, meanwhile):
        while not compiled.wait(0.01):
            meanwhile()

    with Rig(serve={"record_folder": tmp_path}) as rig:
        rig.daemon.warming.wait_for = compiling
        rig.out.send("/preset/switch", "guitar")
        rig.out.ask("/param/gain", -6), rig.out.ask("/param/threshold", 0.25)
        assert rig.out.ask("/record/start", answer="/recording")[0] == 1
        assert rig.out.ask("/config/save", "now", answer="/saved") == ["config", "now"]
        assert rig.player.engine_config.preset == "piano"
        compiled.set()
        config = do(rig)
    assert (config.preset, config.params["gain"], config.params["threshold"]) == ("guitar", -6, 0.25)


def test_a_player_who_turns_to_drums_under_a_chord_leaves_no_note_in_it():
    with Rig(players=["a:1", "b:2"], serve={"send": ["any"]}) as rig:
        rig.hear(np.stack([play([(0.1, 2, pitch) for pitch in (48, 64, 67)], 0.8), np.zeros(12800)]))
        assert rig.out.got("/chord")[-1][0] == "C:maj"
        do(rig, ("/a/preset/switch", "drums"))
        rig.hear(np.zeros((2, 40000)))
        assert rig.out.got("/chord")[-1][0] == rig.out.got("/a/chord")[-1][0] == "N"
