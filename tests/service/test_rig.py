"""The rig is set up while the band plays: players come and go, and the feed and the MIDI port are chosen."""

import mido
import numpy as np
import pytest

from lab.harness.daemon import TIMEOUT_SECONDS, Daemon
from notewire.io.config import load_settings
from notewire_client import Client, NoteOn
from support.daemon import assert_paired
from support.midi import Synth, stand_in_ports
from support.pulse import Pulse
from support.rig import Rig
from support.sounds import play

HELD = np.stack([play([(0.1, 3, pitch)], 1.2) for pitch in (60, 69, 48)])


def client(rig, player=""):
    return Client(port=rig.daemon.hub.port, player=player, streams=["notes"], timeout=TIMEOUT_SECONDS)


def test_the_others_lose_no_frame_and_no_note_when_a_player_joins_and_leaves():
    with Rig(players=["keys:1"], channels=3) as rig, client(rig) as band:
        rig.hear(HELD[:, :6400])
        assert band.add_player("Zoë", 2, "guitar") == ["keys", "Zoë"]
        rig.hear(np.stack([HELD[0, 6400:12800], HELD[1, :6400]]))
        assert rig.out.got("/Zoë/preset") == [["guitar"]] and rig.out.got("/Zoë/note", 69)
        assert band.remove_player("zoë") == ["keys"]
        rig.hear(HELD[:, 12800:])
        assert len(rig.out.got("/keys/activations")) == 120 and len(rig.out.got("/keys/note")) == 1
        assert_paired(rig.out.got("/Zoë/note"))


def test_a_soloists_patch_works_on_with_a_partner_also_after_a_restart(monkeypatch, tmp_path):
    ports = stand_in_ports(monkeypatch)
    with Rig(channel=1, channels=3, serve={"midi": "synth", "record": tmp_path}) as rig, client(rig) as patch:
        patch.save_config("alone")
        rig.hear(HELD[:, :6400])
        assert patch.add_player("bass", 3, "bass") == ["piano", "bass"]
        assert Synth(ports["synth"].got).sounding == {(1, 60)}
        rig.hear(np.stack([play([(0.2, 0.3, 64)], 0.8), np.zeros(12800), np.zeros(12800)]))
        assert [(note.pitch, note.player) for note in patch.events(NoteOn, seconds=0.2)] == [(60, ""), (64, "")]
        assert not Synth(ports["synth"].got).sounding and rig.out.got("/piano/note", 64)
        assert patch.set("threshold", 0.25) == rig.out.ask("/piano/param/threshold")[0] == 0.25
        patch.switch_scene("alone")
        assert patch.get("threshold") == 0.5
        patch.switch_preset("guitar")
        patch.save_config("duo")
    assert [track.name for track in mido.MidiFile(max(tmp_path.glob("*.mid"))).tracks] == ["piano", "bass"]
    with Rig(config="duo", channels=3) as rig, client(rig) as patch:
        patch.set("bends", 1)
        rig.hear(HELD)
        assert 60 in [note.pitch for note in patch.events(NoteOn, seconds=0.2) if not note.player]


def test_a_muted_player_sends_no_notes_until_a_scene_or_a_switch_brings_it_back():
    with Rig(preset="bass") as rig:
        rig.out.ask("/config/save", "playing", answer="/saved")
        rig.hear(HELD[2])
        rig.out.ask("/param/mute", 1)
        assert_paired(rig.out.got("/note"))
        mark = rig.out.send("/preset/switch", "guitar")
        rig.finish_jobs()
        rig.hear(HELD[0])
        assert not rig.out.got("/note", since=mark) + rig.out.got("/bend", since=mark)
        rig.out.ask("/scene/switch", "playing", answer="/scene")
        rig.hear(np.r_[np.zeros(4800), HELD[2]])
        assert rig.out.got("/note", 48, since=mark)


def test_the_feed_is_marked_and_unmarked_and_saved():
    with Rig(channels=3) as rig, client(rig) as band:
        band.set_speakers([1, 3])
        assert band.speakers() == [1, 3] and rig.daemon.source.wanted == (2, 1, 3)
        band.save_config("wired")
        band.set_speakers([])
        assert band.speakers() == [] and rig.daemon.source.wanted == (2,)
    assert load_settings(config="wired").speakers == (1, 3)


def test_choosing_the_device_that_is_open_as_the_default_saves_it_by_name():
    with Pulse() as pulse, Daemon(env=pulse.env) as daemon:
        daemon.out.ask("/config/save", "anywhere", answer="/saved")
        name = daemon.out.wait("/input")[0]
        daemon.out.ask("/input/select", name, answer="/input")
        daemon.out.ask("/config/save", "here", answer="/saved")
    assert "input" not in load_settings(config="anywhere").serve
    assert load_settings(config="here").serve.get("input") == f"{name}, ALSA"


def test_a_player_called_midi_gets_a_port_of_its_own_and_leaves_no_note_on_the_old_one(monkeypatch):
    ports = stand_in_ports(monkeypatch)
    with Rig(players=["midi:1", "keys:2"]) as rig, client(rig) as band, client(rig, "midi") as one:
        band.select_midi("desk")
        rig.hear(HELD[:2])
        one.select_midi("synth")
        assert (band.midi_port(), one.midi_port()) == ("desk", "synth")
        assert [pitch for _, pitch in Synth(ports["desk"].got).sounding] == [69]
        band.select_midi(None)
        rig.finish_jobs()
        assert not Synth(ports["desk"].got).sounding and not ports["desk"].ready and ports["synth"].ready


def test_calibration_asks_a_violin_for_its_lowest_string_first():
    with Rig() as rig:
        assert rig.out.ask("/preset/switch", "violin", answer="/preset") == ["violin"]
        rig.out.ask("/learn/start", "hall", answer="/learn/state")
        rig.hear(np.zeros(32000))
        assert rig.out.wait("/learn/state", "listening")[1] == 55


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (("/players/add", "Keys", 2), "used twice"),
        (("/players/add", "note", 2), "is an OSC address"),
        (("/players/add", "bass", 9), "no channel 9"),
        (("/players/add", "bass", 3), "both bass's microphone"),
        (("/players/add", "bass", 2, "violn"), 'Did you mean "violin"'),
        (("/players/add", "bass", 2, "ewert2015"), "cannot run live"),
        (("/players/remove", "keys"), "the only player"),
        (("/players/remove", "kyes"), 'Did you mean "keys"'),
        (("/input/speakers", 1), "both keys's microphone"),
    ],
)
def test_a_refusal_says_why_and_changes_nothing(command, cause):
    with Rig(players=["keys:1"], speakers="3", channels=3) as rig:
        assert cause in rig.out.ask(*command, answer="/error")[1]
        assert rig.out.ask("/players") == ["keys"] and rig.out.ask("/input/speakers") == [3]
