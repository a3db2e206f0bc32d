"""Random commands of every kind, sent to a playing band, leave nothing hanging and lose nothing that was stored."""

import hashlib
import logging
import os
import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from notewire.core.addresses import IN, PARAM
from notewire.core.folders import same_name, user_folder
from notewire.io import store
from notewire.io.config import load_settings
from notewire.service import worker
from notewire.service.outputs.midi import MidiOut
from notewire.service.state.resuming import Resuming
from support.bowed import Bowed, bow
from support.daemon import assert_paired
from support.hits import mix
from support.midi import Synth, stand_in_ports
from support.rig import Rig
from support.sounds import play

STORED = Path(__file__).parents[1] / "fixtures" / "band-config"
PLAYERS = ("keys", "violin", "pads")
PRESETS = ("piano", "guitar", "strings", "voice", "drums", "sounds")
PLAYING = np.stack(
    [
        play([(0.02 + 0.5 * n, 0.9, pitch + n) for n in range(4) for pitch in (48, 64, 67)], 2),
        bow([Bowed(0.02, 1.2, 74, depth=0.4), Bowed(0.8, 1.2, 81, glide=1)], 2, 16000),
        mix([(0.05 + 0.3 * n, ("box", "pot")[n % 2]) for n in range(6)], 2),
    ]
)
ANY = st.sampled_from
SCENES = ANY(["one", "One", "two", "Opening", "Encore"])
TEMPLATES = ANY(["hall", "Hall", "kitchen", "Opening-keys-templates"])
VALUES = {"gain": (-9, 0), "threshold": (0.3, 0.6), "bends": (0, 1), "midi_channel": (1, 3), "low": (21, 66)}
VALUES |= {"mute": (0, 1), "adapt": (0, 1), "bleed": (0, 1), "tuning": (440, 443), "tempo_low": (50, 70)}
ARGUMENTS = {  # of each command that needs any
    "/channel": [ANY([1, 2, 3])],
    "/preset/switch": [ANY(PRESETS)],
    "/preset/load": [ANY(PRESETS) | SCENES],
    "/scene/load": [SCENES],
    "/scene/switch": [SCENES],
    "/scene/list": [SCENES, SCENES],
    "/templates/load": [TEMPLATES],
    "/adapt/save": [TEMPLATES],
    "/sound/save": [TEMPLATES],
    "/learn/start": [TEMPLATES],
    "/learn/ignore": [st.just(0.5)],
    "/sound/teach": [ANY(["box", "pot"]), st.just(1)],
    "/players/add": [st.just("guest"), ANY([1, 2, 3, 4]), ANY(PRESETS)],
    "/players/remove": [st.just("guest")],
    "/input/speakers": [ANY([0, 4])],
    "/midi/select": [ANY(["synth", "other", "none"])],
    "/sound/remove": [ANY(["box", "pot"])],
}
FOLLOWED = {"/config/save", "/scene/rename", "/scene/delete", PARAM}  # these have rules of their own
OF_DEVICES = {
    "/input/select",
    "/input/devices",
    "/midi/ports",
}  # each would ask this machine's own audio or MIDI system


def commands(addresses):
    return ANY(sorted(addresses)).flatmap(lambda address: st.tuples(st.just(address), *ARGUMENTS.get(address, ())))


def essence(config):
    templates = config.templates
    return config.preset, dict(config.params), templates and (templates.spectra.tobytes(), templates.names)


def fingerprint(settings):
    return {player.name: essence(player.engine_config) for player in settings.players}, dict(settings.music)


def stored_files():
    """The state to resume and the recordings change all the time, and are not stored under a name."""
    files = [path for path in user_folder().rglob("*") if path.suffix in (".npz", ".yaml")]
    kept = [path for path in files if "resume" not in path.parts and not path.name.startswith(".")]
    return {hashlib.sha256(path.read_bytes()).digest() for path in kept}


class Show(RuleBasedStateMachine):
    ports = None  # set by the test

    def __init__(self):
        super().__init__()
        self.stack, self.position = ExitStack(), 0
        os.environ["NOTEWIRE_HOME"] = home = self.stack.enter_context(tempfile.TemporaryDirectory())
        shutil.copytree(STORED, home, dirs_exist_ok=True)
        self.scenes = {name: fingerprint(load_settings(config=name)) for name in store.scene_names()}
        self.files = stored_files()
        line_up = ["keys:1:piano", "violin:2:strings", "pads:3:sounds"]
        serve = {"midi": "synth", "send": ["any"], "port": 0}  # with a destination, chords are worked out
        self.rig = self.stack.enter_context(Rig(Resuming, players=line_up, channels=4, serve=serve, warm=PRESETS))

    @initialize(data=st.data(), addresses=st.permutations(sorted(IN.keys() - FOLLOWED - OF_DEVICES)))
    def send_each_once(self, data, addresses):
        for address in addresses:
            self.send_any(data.draw(ANY(PLAYERS)), data.draw(commands([address])), hops=2 * (address in ARGUMENTS))

    @rule(player=ANY(PLAYERS), command=commands(IN.keys() - FOLLOWED - OF_DEVICES), hops=ANY([0, 3, 15]))
    def send_any(self, player, command, hops):
        """The band plays on while the command is carried out."""
        self.rig.out.send(f"/{player}{command[0]}", *command[1:])
        self.play(hops)

    @rule(player=ANY(PLAYERS), command=commands(ARGUMENTS), hops=ANY([0, 15, 55]))
    def send_a_change(self, player, command, hops):
        self.send_any(player, command, hops)

    @rule(player=ANY(PLAYERS), name=ANY(sorted(VALUES)), which=ANY([0, 1]))
    def set_a_parameter(self, player, name, which):
        self.rig.out.send(f"/{player}/param/{name}", VALUES[name][which])
        self.play(5)

    @rule(name=SCENES)
    def save_a_scene(self, name):
        before = self.in_force()
        self.rig.out.wait("/saved", "config", name, since=self.rig.out.send("/config/save", name))
        self.scenes.pop(same_name(name, self.scenes), None)
        self.scenes[name] = fingerprint(load_settings(config=name))
        assert self.scenes[name] in (before, self.in_force())  # a learning session may have ended in between

    @rule(old=SCENES, new=SCENES)
    def rename_a_scene(self, old, new):
        self.rig.out.send("/scene/rename", old, new)
        if (found := same_name(old, self.scenes)) and same_name(new, self.scenes) in (None, found):
            self.scenes[new] = self.scenes.pop(found)
        self.check_files()

    @rule(name=SCENES)
    def delete_a_scene(self, name):
        self.rig.out.send("/scene/delete", name)
        self.scenes.pop(same_name(name, self.scenes), None)
        self.check_files()

    @invariant()
    def no_two_bending_players_share_a_channel(self):
        outputs = self.rig.daemon.extension(MidiOut).outputs
        for routes in self.rig.daemon.between_hops(lambda: [output.routes for output in outputs.values()]):
            channels = [channel for route in routes.values() if route.mpe for channel in route.channels]
            assert len(channels) == len(set(channels)) and 10 not in channels

    def teardown(self):
        with self.stack:
            for player in PLAYERS:
                self.rig.out.send(f"/{player}/learn/cancel")
                self.rig.out.send(f"/{player}/sound/cancel")
            self.check_files()
            self.rig.hear(np.zeros((3, 3 * 16000)))
            self.check_that_nothing_is_held()
            for name, saved in self.scenes.items():
                self.rig.out.send("/scene/load", name)
                (players, music), (wanted, wanted_music) = self.in_force(), saved
                assert music == wanted_music and all(players[each] == wanted[each] for each in players.keys() & wanted)

    def check_that_nothing_is_held(self):
        out = self.rig.out
        assert not any(player.held for player in self.rig.daemon.players.values())
        assert not any(Synth(port.got).sounding for port in self.ports.values())
        for player in (*PLAYERS, "guest"):
            if notes := out.got(f"/{player}/note"):
                assert_paired(notes)
        for address in ("/chord", *(f"/{player}/chord" for player in PLAYERS)):
            assert [args[0] for args in out.got(address)[-1:]] in ([], ["N"]), address

    def check_files(self):
        self.rig.finish_jobs()
        now = stored_files()
        assert self.files <= now and set(store.scene_names()) == set(self.scenes)
        self.files = now

    def in_force(self):
        self.check_files()
        return fingerprint(self.rig.daemon.between_hops(lambda: self.rig.daemon.settings))

    def play(self, hops):
        if hops:
            samples = np.arange(self.position, self.position + 160 * hops)
            self.rig.hear(PLAYING.take(samples, axis=1, mode="wrap"))
            self.position += 160 * hops


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_no_commands_leave_a_note_hanging_change_a_saved_scene_or_lose_a_file(monkeypatch, caplog):
    """NOTEWIRE_EXAMPLES=200 makes it a longer hunt."""
    monkeypatch.setattr(worker, "_JOBS_A_SECOND", 1000)
    monkeypatch.setattr(worker, "_BACKLOG", 1000)
    monkeypatch.setattr(Show, "ports", stand_in_ports(monkeypatch))
    options = settings(
        max_examples=int(os.environ.get("NOTEWIRE_EXAMPLES", 5)),
        stateful_step_count=40,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(Show, settings=options)
    assert not [record.getMessage() for record in caplog.records if record.levelno >= logging.ERROR]
