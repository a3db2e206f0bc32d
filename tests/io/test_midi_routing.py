"""Who gets which MIDI channels, in files and on ports."""

import shutil
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from notewire.core.folders import user_folder
from notewire.io import store
from notewire.io.config import load_settings
from notewire.io.midi.routing import Demand, demands_of, plan_routes
from support.bowed import Bowed, bow
from support.command import notewire
from support.midi import Synth, stand_in_ports
from support.rig import Rig
from support.sounds import play

PLUCKED = play([(0.1, 0.6, 52), (0.1, 0.6, 59)], 0.6)
BOWED = bow([Bowed(0.1, 2, 74, glide=3, depth=0.4)], 0.6, 16000)


def channels(**flags):
    routes = plan_routes(demands_of(load_settings(**flags).players)).routes
    return {name: route.channels for name, route in routes.items()}


def test_each_player_has_its_own_channel_unless_it_was_given_one_also_after_saving():
    flags = {"players": ["a:1", "b:2:guitar", "c:3:drums", "d:4", "e:5"], "assignments": ["d.midi_channel=1"]}
    wanted = {"a": (2,), "b": (3,), "c": (10,), "d": (1,), "e": (5,)}
    store.save_scene("show", load_settings(**flags))
    assert channels(**flags) == channels(config="show") == wanted


def test_a_scene_of_format_2_chose_no_channel_by_listing_the_default():
    shutil.copytree(Path(__file__).parents[1] / "fixtures" / "band-config", user_folder())
    keys, violin, pads = demands_of(load_settings(config="Opening").players).values()
    assert (keys.channel, violin.mpe, pads.channel) == (None, True, 5)


DEMANDS = st.sampled_from([Demand(), Demand(mpe=True), Demand(drums=True)]) | st.integers(1, 16).map(
    lambda channel: Demand(channel=channel)
)


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.lists(DEMANDS, min_size=1, max_size=16) | st.lists(DEMANDS, min_size=16, max_size=16))
def test_in_any_band_nobody_shares_unasked_without_a_warning_and_no_bend_reaches_another(band):
    routes, warning = plan_routes(demands := {f"p{n}": demand for n, demand in enumerate(band)})
    for name, demand in demands.items():
        route, others = routes[name], {c for other in routes if other != name for c in routes[other].channels}
        if demand.channel or demand.drums:
            assert route.channels == (demand.channel or 10,)
        else:
            assert 10 not in route.channels and (others.isdisjoint(route.channels) or not route.mpe)
            assert (others.isdisjoint(route.channels) and route.mpe == demand.mpe) or name in warning


def test_a_files_tracks_have_their_own_channels_and_programs_and_a_crowd_is_named(tmp_path):
    soundfile.write(take := tmp_path / "band.wav", np.c_[PLUCKED, BOWED], 16000)
    band = [f"--player={flag}" for flag in ("keys:1", "gtr:1:guitar", "one:2:strings", "two:2:winds")]
    assert "warning" not in notewire("transcribe", take, *band, "-o", tmp_path / "a.mid").err
    synths = [Synth(track) for track in mido.MidiFile(tmp_path / "a.mid").tracks]
    assert [{synth.programs[channel] for channel in synth.channels} for synth in synths] == [{1}, {26}, {41}, {74}]
    assert len(set().union(*(synth.programs for synth in synths))) == sum(len(synth.programs) for synth in synths)
    crowd = [f"--player=p{n}:1" for n in range(16)]
    assert "p14, p15 must share channel 16" in notewire("transcribe", take, *crowd, "-o", tmp_path / "a.mid").err


@pytest.mark.parametrize("where", ["port", "recording"])
def test_two_bending_players_never_meet_and_leaving_mpe_centres_the_wheels(where, monkeypatch, tmp_path):
    ports, serve = stand_in_ports(monkeypatch), {"midi": "synth", "record": tmp_path}
    with Rig(players=["one:1:strings", "two:2:strings"], assignments=["bleed=0"], serve=serve) as rig:
        rig.hear(np.stack([BOWED, BOWED]))
        playing = Synth(ports["synth"].got)
        assert len(playing.sounding) == 2 and all(playing.wheels.values())
        rig.out.ask("/one/preset/switch", "piano", answer="/one/channel")
        rig.out.ask("/two/param/midi_channel", 2)
        rig.hear(np.stack([PLUCKED, np.zeros_like(PLUCKED)]))
        on_the_port = list(ports["synth"].got)
    (recorded,) = tmp_path.glob("*.mid")
    after = Synth(on_the_port if where == "port" else mido.MidiFile(recorded))
    assert len(after.channels) == 3 and set(after.wheels.values()) == {0}


def test_no_bending_note_is_on_the_drum_channel_over_osc():
    with Rig(preset="bass") as rig:
        rig.hear(play([(0.1 + 0.2 * n, 0.15, 40 + 3 * (n % 5)) for n in range(16)], 3.4))
    assert {note[2] for note in rig.out.got("/note")} == {*range(2, 17)} - {10}
