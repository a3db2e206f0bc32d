"""Switching presets with the soundcheck kept, and what the audio thread may do for a command."""

import os
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

from notewire.core.addresses import IN
from notewire.core.folders import user_file
from notewire.engines.base import EngineConfig
from notewire.presets import load_preset
from notewire.service import worker
from support.rig import Rig
from support.sounds import play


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


def test_no_command_touches_the_disk_or_builds_an_engine_on_the_audio_thread(hall, tmp_path, monkeypatch):
    watched, deeds = [], []

    def note(event, args=()):
        slow = event in ("open", "import", "engine") or event.startswith(("os.", "shutil.", "glob.", "pathlib."))
        if slow and threading.current_thread() in watched:
            deeds.append((event, args))

    sys.addaudithook(note)  # it cannot be removed, and does nothing once `watched` is empty
    for owner, name, event in ((os, "stat", "os.stat"), (EngineConfig, "engine", "engine")):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, real=real, event=event, **k: note(event, a) or real(*a, **k))
    monkeypatch.setattr(worker, "_JOBS_A_SECOND", 1000)
    names = {"/preset/switch": "drums", "/preset/load": "piano", "/sound/teach": "box", "/channel": 2}
    names |= {"/input/speakers": 0, "/midi/select": "none", "/input/select": "no such device"}
    with Rig(players=["keys:1", "bass:2:bass"], serve={"record_folder": tmp_path}, warm=["drums"]) as rig:
        watched.append(rig.daemon.between_hops(threading.current_thread))
        for address in [*sorted(IN), *IN, *reversed(IN)]:
            usual = ["hall"] * IN[address].types.count("s") * (address != "/subscribe")
            rig.out.send(f"/keys{address}", *([names[address]] if address in names else usual))
            rig.hear(np.stack([play([(0.0, 0.02, 60)], 0.02)] * 2))
            rig.finish_jobs()
        watched.clear()
    assert not deeds


def test_a_panic_gets_through_a_full_queue_and_other_commands_are_refused_aloud():
    with Rig() as rig:
        rig.hear(play([(0.1, 2, 60)], 0.4))
        replies, held_up = [], threading.Event()
        rig.daemon.calls.soon(held_up.wait)
        for address in ["/param/gain"] * 300 + ["/panic"] * 300:
            rig.daemon.submit(address, [], lambda *reply: replies.append(reply[1]))
        waiting = len(rig.daemon.calls)
        held_up.set()
        rig.out.wait("/note", 60, 0)
    assert waiting < 300 == len(replies) and set(replies) == {"/param/gain", "/error"}


def test_taps_count_while_nobody_listens_to_the_beat():
    with Rig() as rig:
        for _ in range(3):
            rig.out.send("/tap"), rig.out.ask("/players")
            rig.hear(np.zeros(8000))
        rig.out.wait("/status", since=rig.out.mark())
        rig.hear(np.zeros(8000))
        assert rig.out.got("/beat")[-1][0] == pytest.approx(120, rel=0.02)
