"""[notewire] in real Pd and in the model of Max, against a peer whose every packet the test chooses."""

import pytest

from lab.harness.daemon import until
from notewire.core.params import MUSIC_PARAMS
from support.hosts import Pd
from support.max_model import Max
from support.peers import Peer

pytestmark = pytest.mark.parametrize("host", [Pd, Max])


@pytest.fixture
def peer():
    with Peer() as peer:
        yield peer


@pytest.fixture
def wire(host, peer, tmp_path):
    with host(tmp_path, peer.port) as wire:
        yield wire


def settle(peer, wire):
    """Returns once all that was sent has come out."""
    peer.send("tuning", 441.0)
    wire.wait("rest", "tuning")


def test_each_stream_has_its_outlet(peer, wire):
    peer.send("note", 60, 90, 2, 45.0)
    peer.send("bend", 60, -0.25, 2, 0.5)
    peer.send("activations", *[0.5] * 256)
    peer.send("note", 60, 0, 2, 10.0)
    peer.send("param/solver", "asna")
    peer.send("learn/rejected", 60, "That was C#4, too loud.")
    settle(peer, wire)
    assert wire.heard("notes") == [[60, 90, 2], [60, 0, 2]]
    assert wire.heard("bends") == [[60, -0.25, 2, 0.5]]
    assert wire.heard("activations") == [[0.5] * 256]
    assert wire.heard("rest")[:2] == [["param", "solver", "asna"], ["learn", "rejected", 60, "That was C#4, too loud."]]


def test_a_lost_note_off_is_repaired_by_held(peer, wire):
    for pitch, channel in ((0, 1), (60, 2), (64, 3), (127, 16)):
        peer.send("note", pitch, 80, channel, 0.0)
    peer.send("held", 64, 67, 127)
    peer.send("held", 64)
    peer.send("held")
    settle(peer, wire)
    assert wire.heard("notes")[4:] == [[0, 0, 1], [60, 0, 2], [127, 0, 16], [64, 0, 3]]


def test_every_note_on_gets_one_off_whichever_packet_is_lost(peer, wire):
    peer.send("note", 62, 0, 1, 0.0)
    peer.send("bend", 62, 0.5, 1, 0.5)
    peer.send("note", 60, 80, 2, 0.0)
    peer.send("note", 60, 70, 3, 0.0)
    peer.send("note", 60, 0, 3, 0.0)
    peer.send("note", 60, 0, 3, 0.0)
    settle(peer, wire)
    assert wire.heard("notes") == [[60, 80, 2], [60, 0, 2], [60, 70, 3], [60, 0, 3]]
    assert wire.heard("bends") == []


def test_when_the_daemon_falls_silent_notes_end_within_a_second_and_the_link_drops(peer, wire):
    peer.send("status", "running", -30.0, 0.1, 0)
    peer.send("note", 60, 80, 1, 0.0)
    until(lambda: wire.heard("link")[-2:] == [[1], [0]] and len(wire.heard("notes")) == 2)
    on, off = (entry for entry in wire.log if entry.name == "notes")
    assert off.atoms == [60, 0, 1]
    assert 750 < off.time - on.time < 1000
    until(lambda: len(peer.got) >= 2, "a renewal")


def test_messages_become_addresses(peer, wire):
    sent = {
        "param beta 0.5": ["/notewire/param/beta", 0.5],
        "param beta": ["/notewire/param/beta"],
        "learn start hall 3": ["/notewire/learn/start", "hall", 3],
        "pitches": ["/notewire/pitches"],
        "panic": ["/notewire/panic"],
        "learn skip": ["/notewire/learn/skip"],
        "channel 2": ["/notewire/channel", 2],
        "channel": ["/notewire/channel"],
        "scene load first set": ["/notewire/scene/load", "first", "set"],
    }
    until(lambda: peer.client)
    for message in sent:
        wire.tell("wire", *message.split())
    until(lambda: len(peer.requests()) == len(sent))
    assert peer.requests() == list(sent.values())


def test_arguments_and_messages_choose_the_daemon_and_the_streams(host, peer, tmp_path):
    with Peer("/stage/2") as other, host(tmp_path, peer.port, arguments=f"{other.port} 127.0.0.1 /stage/2") as wire:
        other.send("note", 60, 80, 1, 0.0)
        wire.wait("notes", 60, 80, 1)
        assert other.got[0][-3:] == ["notes", "activations", "bends"]
        assert peer.got == []
        for message in (["port", peer.port], ["prefix", "/notewire"], ["streams", "notes"]):
            wire.tell("wire", *message)
        until(lambda: peer.client and peer.got[-1][-1] == "notes" and other.got[-1][0] == "/stage/2/unsubscribe")
        peer.send("note", 62, 80, 1, 0.0)
        wire.wait("notes", 62, 80, 1)


@pytest.mark.parametrize("with_address", [False, True])
def test_a_player_is_followed_by_name_and_can_be_changed_or_dropped(host, with_address, tmp_path):
    with Peer("/stage/2" if with_address else "/notewire") as peer:
        arguments = f"keys {peer.port} 127.0.0.1 {peer.prefix}" if with_address else "keys"
        with host(tmp_path, peer.port, arguments=arguments) as wire:
            for pitch, player in enumerate(("keys", "violin", ""), 60):
                if player != "keys":
                    wire.tell("wire", "player", *player.split())
                peer.send("note", pitch, 80, 1, 0.0, player=player)
                wire.wait("notes", pitch, 80, 1)
            left = [message[0] for message in peer.got if message[0].endswith("/unsubscribe")]
            assert left == [f"{peer.prefix}/keys/unsubscribe", f"{peer.prefix}/violin/unsubscribe"]


def test_with_no_player_named_it_follows_a_bands_first_says_so_and_keeps_the_bands_music_and_commands(peer, wire):
    peer.send("players", "keys", "violin")
    for player, pitch in (("violin", 79), ("keys", 60)):
        peer.send(f"{player}/note", pitch, 80, 1, 0.0)
        peer.send(f"{player}/activations", *[pitch / 128] * 256)
        peer.send(f"{player}/param/gain", float(pitch))
        peer.send(f"{player}/chord", "C:maj", 0, 0, 0.5)
    peer.send("chord", "A:min", 9, 9, 0.5)
    settle(peer, wire)
    assert (wire.heard("notes")[0], wire.heard("activations")) == ([60, 80, 1], [[60 / 128] * 256])
    rest = wire.heard("rest")
    assert ["following", "keys"] in rest and ["violin", "note", 79, 80, 1, 0] in rest
    assert [m for m in rest if m[0] in ("chord", "param")] == [["param", "gain", 60], ["chord", "A:min", 9, 9, 0.5]]
    assert "follows keys" in (wire.console if isinstance(wire, Pd) else " ".join(wire.heard("print")[0]))

    sent = {
        "param gain 3": "/notewire/keys/param/gain",
        "panic": "/notewire/panic",
        "preset switch guitar": "/notewire/keys/preset/switch",
        f"param {MUSIC_PARAMS[0].name}": f"/notewire/param/{MUSIC_PARAMS[0].name}",
        "scene next": "/notewire/scene/next",
        "violin panic": "/notewire/violin/panic",
        "channel 2": "/notewire/keys/channel",
    }
    for message in sent:
        wire.tell("wire", *message.split())
    until(lambda: len(peer.requests()) == len(sent))
    assert [request[0] for request in peer.requests()] == list(sent.values())
    before = len(peer.got)
    assert {message[0] for message in until(lambda: peer.got[before:])} == {"/notewire/subscribe"}

    peer.send("players")
    peer.send("input", "a soloist's", 1)
    wire.wait("rest", "input")
    wire.tell("wire", "param", "gain", 4)
    until(lambda: peer.requests()[-1] == ["/notewire/param/gain", 4])


@pytest.mark.parametrize("player", ["*", "violin"])
def test_with_a_player_or_the_whole_band_named_it_follows_nobody_else(host, player, peer, tmp_path):
    with host(tmp_path, peer.port, arguments=player) as wire:
        own = player.strip("*")
        peer.send("players", "keys", "violin", player=own)
        if not own:
            peer.send("keys/note", 60, 80, 1, 0.0)
        peer.send("tuning", 441.0, player=own)
        wire.wait("rest", "tuning")
        assert wire.heard("notes") == [] and ["following", "keys"] not in wire.heard("rest")
