"""What the examples and the Live device make of chosen packets. test_daemon.py plays them real sound."""

import time
from itertools import pairwise

import mido
import pytest

from lab.harness.daemon import until
from lab.patches.dialects import MAX, PD
from lab.patches.lamp import AMBER, GREEN, RED
from notewire.core.addresses import STATES
from support.hosts import Pd, atom
from support.max_model import Max, Readings
from support.peers import Peer

PHRASE = [(60, 100), (67, 80), (64, 60), (62, 40)]
ANSWERS = [  # a fifth up, then raised to the nearest of C, D, E and G
    [(67, 100), (74, 80), (72, 60), (72, 40)],
    [(74, 100), (67, 80), (72, 60), (72, 40)],  # upside down
    [(72, 40), (72, 60), (74, 80), (67, 100)],  # backward
    [(72, 40), (72, 60), (67, 80), (74, 100)],
]


def note_ons(patch):
    return [tuple(note) for note in patch.heard("noteout") if note[1]]


def play_phrase(peer, patch):
    """The pause is kept long until the last note, so that a slow machine cannot split the phrase."""
    for index, (pitch, velocity) in enumerate(PHRASE, 1):
        pause, heard = 200 if index == len(PHRASE) else 5000, len(patch.heard("0-length"))
        patch.tell("0-pause", pause)
        patch.sync()
        time.sleep(0.03)  # the rhythm
        peer.send("note", pitch, velocity, 1, 0.0)
        until(lambda heard=heard: len(patch.heard("0-length")) > heard)


@pytest.mark.parametrize("host", [Pd, Max])
def test_the_answer_is_the_phrase_turned_by_two_coins_and_kept_in_its_scale(host, tmp_path):
    with Peer() as peer, host(tmp_path, peer.port, "notewire-answer", ["noteout", "0-coins", "0-length"]) as patch:
        for name, value in (("0-midi", 1), ("0-overlap", 1), ("0-longest", 30000)):
            patch.tell(name, value)
        expected = []
        while not {1, 2} <= (coins := {coins for (coins,) in patch.heard("0-coins")}) and len(coins) < 3:
            play_phrase(peer, patch)
            until(lambda before=tuple(expected): len(note_ons(patch)) >= len(before) + len(PHRASE))
            expected += ANSWERS[patch.heard("0-coins")[-1][0]]
        assert note_ons(patch) == expected
        until(lambda: len(patch.heard("noteout")) == 2 * len(expected), "every note-off")


@pytest.mark.parametrize(("host", "dialect"), [(Pd, PD), (Max, MAX)])
def test_a_lamp_shows_each_state_of_its_player_and_a_frozen_daemon_within_a_second(host, dialect, tmp_path):
    colours = {state: {"running": GREEN, "starting": AMBER, "silent": AMBER}.get(state, RED) for state in STATES}
    with Peer() as peer, host(tmp_path, peer.port, "notewire-harmoniser", ["0-wire-lamp"]) as patch:
        patch.tell("0-player", "symbol", "keys")
        for state in (*STATES, "running"):
            peer.send("status", state, -30.0, 0.1, 0, player="keys")

        def shown():
            """Each colour comes with a word after it."""
            lamp = [entry for entry in list(patch.log) if entry.name == "0-wire-lamp"]
            return [
                (word.atoms[-1], paint.atoms, word.time) for paint, word in zip(lamp[::2], lamp[1::2], strict=False)
            ]

        until(lambda: [word for word, _, _ in shown()][-3:] == ["stopped", "running", "no-answer"])
        for word, paint, _ in shown():
            assert paint == [atom(part) for part in dialect.paint(colours.get(word, RED)).split()], word
        assert {word for word, _, _ in shown()} == {*STATES, "no-answer"}
        assert 500 < shown()[-1][2] - shown()[-2][2] < 1000


@pytest.mark.parametrize("host", [Pd, Max])
def test_the_bass_plays_on_each_beat_from_the_chord_and_in_the_key(host, tmp_path):
    lines = [  # the key, the chord, and the notes of the beats that follow
        (("C:maj", 0), ("N", -1, -1), []),
        (("C:maj", 0), ("G:7/3", 7, 11), [47, 50, 55, 57, 47]),
        (("C:maj", 0), ("E:min", 4, 4), [40, 47, 52, 53]),
        (("E:min", 4), ("E:min", 4, 4), [40, 47, 52, 54]),
        (("C:min", 0), ("D:dim", 2, 2), [38, 46, 50, 51]),
    ]
    with Peer() as peer, host(tmp_path, peer.port, "notewire-bass", ["0-played"]) as patch:
        for key, chord, pitches in lines:
            peer.send("key", *key, 0.9)
            peer.send("chord", *chord, 0.9)
            for _ in pitches or ["a rest"]:
                peer.send("beat", 240.0, 0.9)
        expected = [pitch for _, _, pitches in lines for pitch in pitches]
        until(lambda: len(patch.heard("0-played")) == 2 * len(expected), "every note to end")
        assert [pitch for pitch, velocity in patch.heard("0-played") if velocity] == expected
        assert [word for word in peer.got[-1][1:] if isinstance(word, str)] == ["music"]


# Two bars that share their second note. The last beat is a chord.
BARS = [[[60], [62], [64], [65]], [[67], [62], [69], [71, 74]]]


def step(peer, patch, beat):
    """At one beat a minute the partner's clock stands still, so each /bar is a step. Returns the pitches played."""
    ticks, before = len(patch.heard("0-tick")), len(note_ons(patch))
    peer.send("beat", 1.0, 0.9)
    peer.send("bar", beat + 1, 4, 0.9)
    until(lambda: len(patch.heard("0-tick")) > ticks)
    patch.sync()
    patch.sync()
    return [pitch for pitch, _ in note_ons(patch)[before:]]


@pytest.mark.parametrize("host", [Pd, Max])
def test_the_partner_answers_in_a_gap_by_new_paths_with_each_note_on_its_own_beat(host, tmp_path):
    with Peer() as peer, host(tmp_path, peer.port, "notewire-partner", ["noteout", "0-tick"]) as patch:
        patch.tell("0-midi", 1)
        patch.tell("0-leaps", 100)
        peer.send("note", 99, 80, 1, 0.0)  # before there is a beat
        for bar in BARS:
            for beat, pitches in enumerate(bar):
                assert not step(peer, patch, beat)
                for pitch in pitches:
                    peer.send("note", pitch, pitch + 10, 1, 0.0)
        peer.send("phrase", 0, 4.0, 30, 66.0, 76.0)
        answer = [(n % 4, played) for n in range(14) if (played := step(peer, patch, n % 4))]
        assert all(played in (BARS[0][beat], BARS[1][beat]) for beat, played in answer) and len(answer) >= 6
        path = [played[0] for _, played in answer]
        assert {(60, 62, 69), (67, 62, 64), (64, 71), (69, 65)} & {
            *pairwise(path),
            *zip(path, path[1:], path[2:], strict=False),
        }
        assert all(velocity == pitch + 10 for pitch, velocity in note_ons(patch))

        peer.send("phrase", 1, 0.0, 1, 60.0, 70.0)
        assert not any(step(peer, patch, n % 4) for n in range(2, 7)), "it stops when the player comes in"
        before = len(note_ons(patch))
        peer.send("phrase", 0, 1.0, 3, 60.0, 70.0)
        peer.send("beat", 400.0, 0.9)
        peer.send("bar", 4, 4, 0.9)
        until(lambda: len(note_ons(patch)) == before + 3, "an answer on its own clock")

        patch.tell("0-forget")
        patch.sync()
        peer.send("phrase", 0, 1.0, 3, 60.0, 70.0)
        assert not any(step(peer, patch, n % 4) for n in range(5))


def test_the_max_resonators_send_each_notes_expression_to_its_own_voice(tmp_path):
    with Peer() as peer, Max(tmp_path, peer.port, "notewire-resonators") as patch:
        for pitch, velocity in ((60, 90), (64, 90), (60, 0)):
            peer.send("note", pitch, velocity, 1, 0.0)
        peer.send("expression", 60, 0.5, 3.0)
        peer.send("expression", 64, 0.25, 12.0)
        patch.wait("poly~", "blow")
        assert patch.heard("poly~")[-4:] == [["target", 1], ["play", 60, 0], ["target", 2], ["blow", 0.25, 12]]
        assert peer.got[-1][2:] == ["notes", "expression"]


def test_a_max_resonator_halves_each_partial_for_a_brightness_of_an_octave(tmp_path):
    with Max(tmp_path, 0, "notewire-resonator") as voice:
        (inlet,) = (box for box in voice.boxes if box.name == "in")
        voice.receivers["in"].append(inlet)
        voice.tell("in", "ring", 100)
        voice.tell("in", "blow", 0.25, 12.0)
        voice.sync()
        *partials, breath = (level for level, _ in voice.heard("line~"))
        assert sorted(partials) == pytest.approx([0.75**0.5 / 2**n for n in range(6)][::-1]) and breath > 0


def test_in_max_a_taught_sound_starts_its_own_pad_as_loud_as_it_was_hit(tmp_path):
    with Peer() as peer, Max(tmp_path, peer.port, "notewire-sampler") as patch:
        for pitch, velocity in ((50, 90), (37, 0), (38, 127), (38, 0), (36, 64)):
            peer.send("note", pitch, velocity, 10, 0.0)
        until(lambda: len(patch.heard("play~")) == 2)
        assert patch.heard("*~")[-2:] == [[1.0], [64 / 127]]


def test_the_max_duo_gives_each_player_a_synthesiser(tmp_path):
    with Peer() as peer, Max(tmp_path, peer.port, "notewire-duo") as patch:
        peer.send("note", 60, 90, 1, 0.0, player="keys")
        peer.send("note", 76, 50, 2, 0.0, player="violin")
        peer.send("bend", 76, 0.5, 2, 0.25, player="violin")
        patch.wait("poly~", "play", 60, 90)
        patch.wait("poly~", "move", 76, 0.5)


def test_the_max_halo_gives_each_key_its_pitch_and_level(tmp_path):
    with Peer() as peer, Max(tmp_path, peer.port, "notewire-halo") as patch:
        peer.send("pitches", 60.0, 61.0)
        peer.send("activations", 0.0, 0.52)
        until(lambda: ["applyvalues", 0, pytest.approx(0.5)] in patch.heard("mc.sig~"))
        assert ["applyvalues", 60, 61] in patch.heard("mc.sig~")


def test_the_max_shadow_sends_a_note_to_one_voice_and_a_bend_to_all(tmp_path):
    with Peer() as peer, Max(tmp_path, peer.port, "notewire-shadow") as patch:
        peer.send("note", 69, 64, 2, 0.0)
        peer.send("bend", 69, 0.5, 2, 0.25)
        patch.wait("poly~", "move")
        played = patch.heard("poly~")
        assert played[:4] == [["target", 0], ["shift", -12], ["target", 1], ["play", 69, 64]]
        assert played[-2:] == [["target", 0], ["move", 69, 0.5, 0.25]]


def midi(device):
    return mido.parse_all(byte for (byte,) in device.heard("midiout"))


def test_the_live_device_plays_notes_as_midi_and_with_mpe_bends_each_on_its_own_channel(tmp_path):
    with Peer() as peer, Max(tmp_path, peer.port, "notewire-midi.amxd") as device:
        peer.send("note", 60, 90, 5, 0.0)
        peer.send("bend", 60, 1.0, 5, 0.25)
        peer.send("note", 60, 0, 5, 0.0)
        until(lambda: len(midi(device)) == 2)
        device.tell("0-MPE", 1)
        device.sync()
        peer.send("note", 69, 64, 2, 0.0)
        peer.send("note", 76, 32, 3, 0.0)
        peer.send("bend", 76, -1.5, 3, 0.25)
        peer.send("held", 76)
        until(lambda: len(midi(device)) >= 11)
        assert [message.bytes() for message in midi(device)[:11]] == [
            [0x90, 60, 90],
            [0x90, 60, 0],
            *([0xE1, 0, 64], [0xD1, 64], [0x91, 69, 64]),
            *([0xE2, 0, 64], [0xD2, 32], [0x92, 76, 32]),
            [0xD2, 63],
            mido.Message("pitchwheel", channel=2, pitch=-256).bytes(),
            [0x91, 69, 0],
        ]
        assert peer.got[-1][2:] == ["notes", "bends"]


def test_the_live_devices_dials_change_the_daemon_only_when_turned_and_its_echo_never_turns_them(tmp_path):
    with Peer() as peer, Max(tmp_path, peer.port, "notewire-midi.amxd", ["0-daemon"]) as device:
        peer.send("param/gain", 3.0)
        while device.heard("0-daemon")[-1:] != [[1]]:
            peer.send("status", "running", -30.0, 0.1, 0)
            device.sync()
        device.tell("0-latency", 60.0)
        assert until(peer.requests) == [["/notewire/param/latency", 60.0]]
        peer.send("param/latency", 60.0)
        device.wait("live.comment", "set", 60.0)
        shown = [message for message in device.heard("live.comment") if message != ["set"]]
        assert (shown[0], device.heard("undo step")) == (["set", 3.0], [])
        device.tell("0-player-name", "symbol", "keys")
        peer.send("note", 60, 90, 1, 0.0, player="keys")
        assert until(lambda: midi(device))[0].bytes() == [0x90, 60, 90]


@pytest.mark.parametrize(
    "readings", [Readings(), Readings(empty_text=("",)), Readings(bang_passes_trigger=True), Readings(timers_run=False)]
)
def test_with_no_name_typed_the_live_device_plays_a_bands_first_player_however_max_behaves(tmp_path, readings):
    with Peer() as peer, Max(tmp_path, peer.port, "notewire-midi.amxd", readings=readings) as device:
        peer.send("players", "keys", "violin")
        peer.send("keys/note", 60, 90, 1, 0.0)
        assert until(lambda: midi(device))[0].bytes() == [0x90, 60, 90]
        device.wait("live.comment", "set", "follows", "keys")
        before = len(peer.got)
        for _ in range(20):
            peer.send("status", "running", -30.0, 0.1, 0)
        until(lambda: peer.got[before:], "a renewal")
        assert {message[0] for message in peer.got} == {"/notewire/subscribe"}
