"""`midi_expression` on ports, in recordings and in files."""

import mido
import numpy as np
import pytest
import soundfile

from notewire.core.notes import Expression, NoteEvent
from notewire.io import store
from notewire.io.config import load_settings
from notewire.io.midi.encoder import MidiEncoder
from notewire.io.midi.routing import Demand, demands_of, plan_routes
from notewire.service.state.resuming import Resuming, find_state
from support.command import notewire
from support.midi import Synth, stand_in_ports
from support.rig import Rig
from support.sounds import play

CHORD = play([(0.1, 3, 55), (0.1, 3, 64)], 0.8)
BOTH = np.stack([CHORD, play([(0.1, 3, 70)], 0.8)])


def curves(messages):
    """By pitch and kind of message, the values that reached a note while it was held."""
    held, found = {}, {}
    for message in messages:
        if message.type in ("note_on", "note_off"):
            held[message.channel] = message.note if message.type == "note_on" else None
        elif message.type == "polytouch" and message.value:
            found.setdefault((message.note, "polytouch"), []).append(message.value)
        elif (message.type == "aftertouch" or message.is_cc(74)) and held.get(message.channel):
            found.setdefault((held[message.channel], message.type), []).append(message.value)
    return found


def assert_dying_away(messages, mode, pitches):
    """A struck note grows softer, and darker too."""
    kinds = {"pressure": ["polytouch"], "mpe": ["aftertouch", "control_change"]}[mode]
    found = curves(messages)
    for values in (found[pitch, kind] for pitch in pitches for kind in kinds):
        assert len(values) > 4 and values[-1] < 0.85 * max(values)
    assert {kind for pitch, kind in found if pitch in pitches} == set(kinds)


def test_the_scales_and_that_only_changes_are_sent():
    def encoded(demand):
        encoder, note = MidiEncoder(plan_routes({"": demand}).routes), Expression(60, 0.25, 9)
        encoder.encode("", [NoteEvent(0, 60, 100)])
        sent = encoder.express("", [note, note, Expression(61, 1, 1), Expression(60, 5, 80)])
        return [message.bytes() for _, message in sent + encoder.reroute({})][:5]

    assert encoded(Demand()) == [[0x80, 60, 64]]
    assert encoded(Demand(expression=True)) == [[0xA0, 60, 64], [0xA0, 60, 127], [0xA0, 60, 0], [0x80, 60, 64]]
    mpe = [[0xD1, 64], [0xB1, 74, 32], [0xD1, 127], [0xB1, 74, 127], [0x81, 60, 64]]
    assert encoded(Demand(mpe=True, expression=True)) == mpe


def test_a_chosen_channel_gives_up_mpe_and_drums_have_no_expression():
    players = ["a:1", "b:2:strings", "c:3:drums", "d:4:sounds"]
    assignments = ["midi_expression=mpe", "a.midi_channel=7", "b.midi_expression=pressure"]
    demands = demands_of(load_settings(players=players, assignments=assignments).players).values()
    assert [(each.mpe, each.expression) for each in demands] == [(False, True)] * 2 + [(False, False)] * 2


def test_each_player_has_its_own_on_the_port_and_in_the_recording(monkeypatch, tmp_path):
    ports, serve = stand_in_ports(monkeypatch), {"midi": "synth", "record": tmp_path}
    assignments = ["keys.midi_expression=mpe", "bar.midi_expression=pressure"]
    with Rig(players=["keys:1", "bar:2"], assignments=assignments, serve=serve) as rig:
        rig.hear(BOTH)
        assert not any(player.expressive for player in rig.daemon.players.values())
    for messages in (ports["synth"].got, list(mido.MidiFile(next(tmp_path.glob("*.mid"))))):
        assert_dying_away(messages, "mpe", [55, 64])
        assert_dying_away(messages, "pressure", [70])
        assert len(Synth(messages).channels) == 3 and not Synth(messages).sounding


def test_it_is_worked_out_only_while_it_is_on_through_scenes_a_mute_and_a_resume(monkeypatch):
    ports = stand_in_ports(monkeypatch)
    store.save_scene("plain", load_settings())
    store.save_scene("pressed", load_settings(assignments=["midi_expression=mpe"]))

    def played(rig, *commands):
        rig.out.send("/panic")
        rig.finish_jobs()
        before = len(ports["synth"].got)
        for command in commands:
            rig.out.send(*command)
            rig.finish_jobs()
        rig.hear(np.concatenate([np.zeros(3000), CHORD]))
        return ports["synth"].got[before:]

    serve = {"midi": "synth", "port": 1}  # the port only names the state
    with Rig(lambda daemon: Resuming(daemon, resumed=False), serve=serve, warm=["guitar"]) as rig:
        assert {message.type for message in played(rig)} == {"note_on"} and not rig.player.engine.expressive
        assert_dying_away(played(rig, ("/scene/switch", "pressed")), "mpe", [55, 64])
        assert not played(rig, ("/param/mute", 1))
        plain = played(rig, ("/scene/switch", "plain"))
        assert {message.value for message in plain if message.is_cc(74)} == {64}, "the timbres are put back"
        assert not curves(plain) and Synth(plain).channels == {1} and not rig.player.engine.expressive
        pressed = played(rig, ("/param/midi_expression", "pressure"), ("/preset/switch", "guitar"))
        assert_dying_away(pressed, "pressure", [55, 64])
    with Rig(config=find_state(1)) as rig:
        assert_dying_away(played(rig), "pressure", [55, 64])


def test_a_change_while_notes_are_held_ends_none_and_leaves_none_pressed(monkeypatch):
    ports = stand_in_ports(monkeypatch)
    with Rig(serve={"midi": "synth"}) as rig:
        for mode, part in zip(("mpe", "pressure", "off", "mpe"), np.split(CHORD, 4), strict=True):
            rig.out.ask("/param/midi_expression", mode)
            rig.hear(part)
            assert {pitch for _, pitch in Synth(ports["synth"].got).sounding} == {55, 64}
    got = ports["synth"].got
    assert {message.note: message.value for message in got if message.type == "polytouch"} == {55: 0, 64: 0}
    assert not Synth(got).sounding


@pytest.mark.parametrize("mode", ["pressure", "mpe"])
def test_a_midi_file_has_it(mode, tmp_path):
    soundfile.write(take := tmp_path / "take.wav", CHORD, 16000)
    notewire("transcribe", take, "-o", tmp_path / "take.mid", "--set", f"midi_expression={mode}")
    assert_dying_away(list(mido.MidiFile(tmp_path / "take.mid")), mode, [55, 64])


def test_a_preset_that_cannot_give_it_says_so(tmp_path):
    soundfile.write(take := tmp_path / "take.wav", CHORD[:2000], 16000)
    done = notewire("transcribe", take, "-o", tmp_path / "take.mid", "--best", "--set", "midi_expression=mpe")
    assert "midi_expression needs a preset that runs live" in done.err
