"""A daemon with named players."""

import mido
import numpy as np
import pytest
import soundfile

from notewire.io.config import load_settings
from notewire.io.midi.files import read_midi
from support.bowed import Bowed, bow
from support.daemon import assert_paired
from support.rig import Rig
from support.sounds import play

DUO = ["keys:1", "violin:2:strings"]
HELD = np.stack([play([(0.1, 2, 60)], 0.6), bow([Bowed(0.1, 2, 74, depth=0.2)], 0.6, 16000)])


@pytest.fixture
def rig():
    with Rig(players=DUO, channels=3) as rig:
        yield rig


def test_a_subscriber_to_one_player_hears_it_alone_as_a_whole_daemon(rig):
    violin = rig.listener("violin")
    violin.ask("/subscribe", "notes", answer="/status")
    rig.hear(HELD)
    violin.wait("/note", 74)
    assert violin.messages[0][1:] == ("/preset", ["strings"]) and violin.got("/channel") == [[2]]
    assert all(packet.startswith(b"/notewire/violin/") for _, packet in violin.packets)
    assert not violin.got("/note", 60) and not violin.got("/activations")


def test_a_subscriber_at_the_root_hears_everyone_and_nothing_twice(rig):
    root = rig.listener()
    root.ask("/keys/subscribe", "notes", answer="/keys/preset")
    mark = root.send("/subscribe", "notes")
    root.wait("/violin/preset", "strings")
    rig.hear(HELD)
    root.wait("/violin/note", 74)
    root.wait("/keys/note", 60)
    assert root.got("/players", since=mark) == [["keys", "violin"]] and len(root.got("/keys/note", 60)) == 1


def test_panic_ends_one_players_notes_or_everyones(rig):
    rig.hear(HELD)
    rig.out.ask("/violin/panic", 0, answer="/violin/note")
    rig.settle()
    assert rig.daemon.band.players["keys"].held
    assert rig.out.ask("/panic", answer="/keys/note")[:2] == [60, 0]


def test_each_player_has_its_own_parameters_and_status(rig):
    assert rig.out.ask("/keys/param/gain", -6) == [-6]
    assert rig.out.ask("/violin/param/gain") == [0]
    rig.hear(np.stack([np.zeros(20000), np.ones(20000)]))
    mark = rig.out.mark()
    states = [rig.out.wait(f"{player}/status", since=mark)[0] for player in ("/keys", "/violin", "")]
    assert states == ["silent", "clipping", "clipping"]


def test_a_pattern_reaches_every_player(rig):
    rig.out.send("/*/param/{gain,beta}", 1.0)
    for address in ("/keys/param/gain", "/keys/param/beta", "/violin/param/gain", "/violin/param/beta"):
        rig.out.wait(address, 1.0)
    assert not rig.out.got("/error")


@pytest.mark.parametrize(
    ("address", "args", "answer", "cause"),
    [
        ("/kyes/subscribe", [], "/kyes/error", 'no player "kyes". The players are keys, violin'),
        ("/templates/load", ["piano"], "/error", "/notewire/keys/templates/load"),
        ("/param/threshold", [0.3], "/error", "/notewire/keys/param/threshold"),
        ("/preset/load", ["piano"], "/error", "/notewire/keys/preset/switch"),
        ("/keys/channel", [4], "/keys/error", "3 input channels, and no channel 4"),
    ],
)
def test_a_refusal_goes_where_its_sender_listens_and_says_what_to_do(rig, address, args, answer, cause):
    assert cause in rig.out.ask(address, *args, answer=answer)[1]


def test_meters_show_every_channel_and_a_player_moves_to_another(rig):
    rig.out.send("/meters")
    assert rig.out.ask("/keys/channel", 3) == [3] and rig.daemon.source.wanted == (3, 2, 1)
    mark = rig.out.mark()
    rig.hear(np.stack([np.zeros(9600), np.zeros(9600), play([(0.3, 2, 60)], 0.6)]))
    assert rig.out.got("/keys/note", 60)
    rig.out.send("/meters")
    rig.out.wait("/meters", since=rig.out.mark())
    assert (np.max(rig.out.got("/meters", since=mark), axis=0) > -60).tolist() == [False, False, True]


def test_a_scene_recalls_the_band_and_cuts_only_the_notes_of_a_changed_preset(rig):
    rig.out.ask("/keys/param/threshold", 0.25)
    assert rig.out.ask("/config/save", "second", "half", 2.0, answer="/scene") == ["second half 2"]
    assert [(part.name, part.channel) for part in load_settings(config="second half 2").players] == [
        ("keys", 1),
        ("violin", 2),
    ]
    rig.out.ask("/keys/param/threshold", 0.5)
    rig.out.ask("/violin/preset/load", "lin2014", answer="/violin/preset")
    rig.hear(HELD)
    mark = rig.out.send("/scene/load", "second half 2")
    rig.out.wait("/keys/scene", "second half 2", since=mark)
    assert rig.out.got("/keys/param/threshold", since=mark) == [[0.25]]
    assert rig.out.got("/violin/preset", since=mark) == [["strings"]] and rig.out.got("/violin/note", 74, 0)
    assert 60 in rig.daemon.band.players["keys"].held and rig.out.ask("/scenes") == ["second half 2"]


def test_a_recording_keeps_the_channels_in_step_through_a_dropout_and_has_a_track_for_each_player(tmp_path):
    with Rig(players=["violin:2:strings", "keys:1"], serve={"record_folder": tmp_path / "shows"}) as rig:
        rig.hear(np.zeros((2, 1600)))
        _, name = rig.out.ask("/record/start", 1, answer="/recording")
        rig.out.send("/record/start", 0)
        rig.hear(np.full((2, 1600), 1e-3))
        rig.hear(HELD, lost=30)
        assert rig.out.ask("/keys/record/stop", answer="/recording") == [0, "none"]
        rig.hear(HELD)
    (path,) = (tmp_path / "shows").glob("*.wav")
    wanted = np.hstack([np.full((2, 1600), 1e-3), np.zeros((2, 4800)), HELD])
    assert path.name == name and np.abs(soundfile.read(path)[0].T - wanted).max() < 1e-6
    assert [track.name for track in mido.MidiFile(path.with_suffix(".mid")).tracks] == ["violin", "keys"]
    assert {note.pitch: note.onset for note in read_midi(path.with_suffix(".mid"))} == pytest.approx(
        {60: 0.5, 74: 0.5}, abs=0.05
    )
    assert_paired(rig.out.got("/keys/note"))


def test_chords_cost_nothing_until_a_subscriber_asks_for_them(rig):
    chord = np.stack([play([(0.1, 0.8, pitch) for pitch in (48, 60, 64, 67)], 1.2), np.zeros(19200)])
    rig.hear(chord)
    assert not rig.out.got("/keys/chord") and not rig.out.got("/chord")
    keys = rig.listener("keys")
    keys.ask("/subscribe", "music", answer="/preset")
    rig.hear(chord)
    keys.wait("/chord", "C:maj")
    assert not rig.out.got("/chord")
