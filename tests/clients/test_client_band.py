"""Players, music and the newer requests, with chosen packets and with a real band."""

import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from lab.harness.daemon import TIMEOUT_SECONDS, until
from notewire_client import (
    AsyncClient,
    Bar,
    Beat,
    Bleed,
    Chord,
    Client,
    ClientError,
    Error,
    Input,
    Key,
    Link,
    Loaded,
    NoteOff,
    NoteOn,
    Param,
    Recording,
    RefusedError,
    Sounds,
    SoundWarning,
    Teaching,
    _inbox,
)
from notewire_client._band import Band
from notewire_client._commands import Commands
from notewire_client._wire import decode, encode
from support.hosts import PATCHES
from support.peers import Peer
from support.rig import Rig
from support.sounds import play

RUNNING = ("running", -20.0, 0.1, 0)


def tell(band, address, *args, now=0):
    return [(event.player, event) for event in band.take(*decode(encode(address, *args)), now)]


def test_two_players_on_one_pitch_each_get_their_own_note_off():
    band = Band("")
    tell(band, "/status", *RUNNING)
    assert tell(band, "/keys/note", 60, 90, 1, 0.0) == [("keys", NoteOn(60, 90))]
    assert tell(band, "/violin/note", 60, 70, 2, 0.0) == [("violin", NoteOn(60, 70, 2))]
    assert tell(band, "/keys/held") == [("keys", NoteOff(60, repaired=True))]
    assert band.held[60].player == "violin"
    assert tell(band, "/keys/param/beta", 1.0) == [("keys", Param("beta", 1.0))]
    assert tell(band, "/param/beat_lead", 20.0) == [("", Param("beat_lead", 20.0))]
    ending = tell(band, "/status", "stopped", -120.0, 0.0, 0)[1:]
    assert ending == [("violin", NoteOff(60, 2, repaired=True)), ("", Link(False))]


def test_a_player_who_falls_silent_loses_their_notes_while_the_link_lasts():
    band = Band("")
    tell(band, "/keys/note", 60, 90, 1, 0.0)
    tell(band, "/status", *RUNNING, now=3)
    assert [(event.player, event) for event in band.expire(3)] == [("keys", NoteOff(60, repaired=True))]


def test_whose_an_event_is_changes_neither_its_fields_nor_its_equality():
    ((_, note),) = tell(Band(""), "/keys/note", 60, 90, 1, 0.0)
    plain = NoteOn(60, 90, 1, 0.0)
    assert (note, hash(note), repr(note)) == (plain, hash(plain), repr(plain))
    assert dataclasses.asdict(note) == {"pitch": 60, "velocity": 90, "channel": 1, "age": 0.0}
    assert NoteOn.__match_args__ == ("pitch", "velocity", "channel", "age")
    assert (plain.player, pickle.loads(pickle.dumps(note)).player) == ("", "keys")


def test_a_slow_reader_never_gets_one_players_note_ended_by_anothers():
    band, inbox = Band(""), _inbox.Inbox()
    for address, velocity in (("/keys/note", 90), ("/violin/note", 70), ("/violin/note", 0)):
        inbox.put(tell(band, address, 60, velocity, 1, 0.0)[0][1])
    for step in range(_inbox.CAPACITY):
        inbox.put(Param("low", step))
    assert (inbox.get(0).player, type(inbox.get(0))) == ("keys", Param)


@pytest.mark.parametrize(
    ("message", "event"),
    [
        (("/chord", "G:7/3", 7, 11, 0.5), Chord("G:7/3", 7, 11, 0.5)),
        (("/key", "Eb:maj", 3, 0.25), Key("Eb:maj", 3, 0.25)),
        (("/beat", 96.0, 0.75), Beat(96.0, 0.75)),
        (("/bar", 3, 4, 0.5), Bar(3, 4, 0.5)),
        (("/bleed", 14.5), Bleed(14.5)),
        (("/sounds", "big pot", "click"), Sounds(("big pot", "click"))),
        (("/sound/state", "listening", "click", 1, 4), Teaching("listening", "click", 1, 4)),
        (("/sound/warning", "Too alike."), SoundWarning("Too alike.")),
        (("/scene", "first set"), Loaded("scene", "first set")),
        (("/recording", 1, "take.wav"), Recording(True, "take.wav")),
        (("/input", "Scarlett", 8), Input("Scarlett", 8)),
    ],
)
def test_each_message_is_an_event_of_the_band_or_of_a_player(message, event):
    address, *args = message
    assert tell(Band(""), address, *args)[-1] == ("", event)
    assert tell(Band(""), f"/keys{address}", *args) == [("keys", event)]
    assert tell(Band("keys"), address, *args)[-1] == ("keys", event)


def test_music_is_asked_for_only_once_it_is_used():
    with Peer("/notewire/keys") as peer, Client(port=peer.port, player="keys") as client:
        assert until(lambda: peer.got)[0] == ["/notewire/keys/subscribe", "notes", "activations", "bends"]
        client.on(Chord)(print)
        until(lambda: peer.got[-1][-1] == "music")


def test_a_player_that_the_daemon_lacks_is_reported_once_and_is_no_link():
    with Peer("/notewire/kyes") as peer, Client(port=peer.port, player="kyes", timeout=TIMEOUT_SECONDS) as client:
        for _ in range(2):
            peer.send("error", "/notewire/kyes/subscribe", "There is no such player.")
        with pytest.raises(RefusedError, match="no such player"):
            client.get("beta")
    assert list(client) == [Error("/notewire/kyes/subscribe", "There is no such player.")]


@pytest.mark.parametrize("name", ["keys/note", "two words", "*"])
def test_a_name_that_cannot_be_part_of_an_address_is_refused(name):
    with Peer() as peer, pytest.raises(ClientError, match="not the name of a player"):
        Client(port=peer.port, player=name)


def test_sounds_are_named_by_pitch():
    with Peer() as peer, Client(port=peer.port, timeout=TIMEOUT_SECONDS) as client, ThreadPoolExecutor() as pool:
        peer.send("status", *RUNNING)
        sounds = pool.submit(client.sounds)
        for question, answer in (("sounds", ("kick", "big pot")), ("pitches", (36.0, 40.0))):
            until(lambda question=question: [f"/notewire/{question}"] in peer.requests())
            peer.send(question, *answer)
        assert sounds.result() == {36: "kick", 40: "big pot"}


def test_the_asyncio_client_has_every_request():
    assert {name for name in vars(Commands) if not name.startswith("_")} <= set(vars(AsyncClient))


def test_a_band_is_followed_whole_or_by_player_and_a_show_is_run(tmp_path):
    with (
        Rig(players=["keys:1", "harp:2"], serve={"record_folder": str(tmp_path)}) as rig,
        Client(port=rig.out.daemon_port, streams="notes", timeout=TIMEOUT_SECONDS) as band,
        Client(port=rig.out.daemon_port, streams="notes", timeout=TIMEOUT_SECONDS, player="harp") as harp,
    ):
        assert band.players() == harp.players() == ["keys", "harp"]
        name = band.start_recording()
        rig.hear(np.stack([play([(0.1, 0.3, 60)], 1.0), play([(0.5, 0.3, 67)], 1.0)]))
        band.stop_recording()
        assert (tmp_path / name).is_file()
        notes = band.events(NoteOn, seconds=TIMEOUT_SECONDS)
        assert [(note.player, note.pitch) for note in (next(notes), next(notes))] == [("keys", 60), ("harp", 67)]
        assert next(harp.events(NoteOn, seconds=TIMEOUT_SECONDS)).pitch == 67

        harp.ignore(2)
        assert rig.out.wait("/harp/learn/state", "ignoring")[-1] == 2
        harp.cancel_calibration()

        harp.set("gain", 3)
        band.save_config("first set")
        assert band.scenes() == ["first set"]
        assert "guitar" in band.presets() and "ewert2015" not in band.presets()
        harp.switch_preset("guitar")
        assert (harp.get("gain"), harp.set("gain", 6), harp.sounds()) == (3, 6, {})
        band.load_scene("first set")
        assert harp.get("gain") == 3
        with pytest.raises(RefusedError, match="encore"):
            band.load_scene("encore")
        with Client(port=rig.out.daemon_port, player="hrap") as nobody, pytest.raises(RefusedError, match="harp"):
            nobody.get("gain")


def test_a_sound_is_taught_heard_saved_and_removed():
    knock, rate = soundfile.read(PATCHES / "pd" / "notewire-sampler-block.wav")
    knocks = np.tile(np.r_[np.zeros(rate // 5), knock], 2)
    knocks = resample_poly(knocks, 16000, rate) + np.random.default_rng(0).normal(0, 1e-4, 19200)
    with (
        Rig(preset="sounds") as rig,
        Client(port=rig.out.daemon_port, streams="notes", timeout=TIMEOUT_SECONDS) as client,
    ):
        client.teach_sound("wood block 2")
        with pytest.raises(ClientError, match="could not be taught"):
            client.finish_sound()
        client.teach_sound("wood block 2")
        rig.hear(knocks)
        client.finish_sound()
        assert Teaching("done", "wood block 2", 2, 4) in client.events(Teaching, seconds=0)
        assert client.sounds() == {36: "wood block 2"}
        rig.hear(knocks)
        assert next(client.events(NoteOn, seconds=TIMEOUT_SECONDS)).pitch == 36
        client.save_sounds("my table")
        client.teach_sound("pot")
        client.cancel_sound()
        client.remove_sound("wood block 2")
        assert client.sounds() == {}
