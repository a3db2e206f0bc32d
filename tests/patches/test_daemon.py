"""The patches with the real daemon: Pd's in real Pd, and Max's in the model."""

import subprocess
import sys
from pathlib import Path
from time import sleep

import numpy as np
import pytest
import soundfile

from lab.harness.daemon import Daemon, until
from lab.patches.examples.samples import STRIKES
from notewire.core.notes import frequency
from support.bowed import Bowed, bow
from support.daemon import recording
from support.hosts import PD_RATE, Pd
from support.max_model import Max
from support.peers import LossyLink, Peer
from support.pulse import Pulse
from support.sounds import play

TUNE = [(0.3, 0.4, 60), (0.9, 0.4, 64), (1.5, 0.4, 67), (2.1, 0.5, 57), (2.1, 0.5, 65)]
FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASED_SCRIPT = """
import sys

from notewire_client import Client, NoteOn, __file__ as source
with Client(port=int(sys.argv[1]), prefix="/notewire/violin", timeout=30) as violin:
    print(source, violin.set("min_duration", 35), next(violin.events(NoteOn, seconds=30)).pitch)
"""


def started(wire, since=0):
    return [pitch for pitch, velocity, _ in wire.heard("notes")[since:] if velocity]


def sounding(wire):
    return {pitch for pitch, velocity in {note[0]: note[1] for note in wire.heard("notes")}.items() if velocity}


def hear_pitch(patch, wanted, strike=lambda: None):
    """Waits until the strongest partial within half an octave of `wanted` is there, and is no mere trace."""

    def heard():
        strike()
        samples = patch.sound()
        spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), 16 * len(samples)))[1:]
        away = np.abs(12 * np.log2(np.fft.rfftfreq(16 * len(samples), 1 / PD_RATE)[1:] / frequency(wanted)))
        peak = np.argmax(spectrum * (away < 6))
        return samples.std() > 0.002 and spectrum[peak] > 0.1 * spectrum.max() and away[peak] < 0.2

    until(heard, f"the sound of pitch {wanted}")


def test_pd_hears_a_recording_through_a_capture_device_and_its_beta_changes_the_activations(tmp_path):
    tune = recording(tmp_path, TUNE, 3.2, rate=44100)
    times = np.arange(60 * 8000) / 8000
    steady = sum(0.02 / n * np.sin(2 * np.pi * n * frequency(pitch) * times) for pitch in (57, 64) for n in (1, 2, 3))
    soundfile.write(tmp_path / "steady.wav", steady, 8000)
    with Pulse() as pulse, Daemon("--input", "pulse", env=pulse.env) as daemon, Pd(tmp_path, daemon.port) as wire:
        wire.wait("link", 1)

        def tune_is_heard():  # a busy machine can put a gap in the audio, and then it is played again
            since = len(wire.heard("notes"))
            pulse.play(tune).wait()
            until(lambda: not sounding(wire))
            pitches = started(wire, since)
            return pitches[:3] + sorted(pitches[3:]) == [pitch for _, _, pitch in TUNE]

        assert any(tune_is_heard() for _ in range(4)), wire.heard("notes")

        def activations_at(beta):
            since = len(wire.heard("rest"))
            wire.tell("wire", "param", "beta", beta)
            until(lambda: ["param", "beta", beta] in wire.heard("rest")[since:])
            since = len(wire.heard("activations"))
            until(lambda: len(wire.heard("activations")) > since + 60)
            return np.median(wire.heard("activations")[since + 10 :], axis=0)

        pulse.play(tmp_path / "steady.wav")
        until(lambda: wire.heard("activations")[-1][57 - 21] > 0.02)
        before, changed, again = activations_at(0.5), activations_at(2), activations_at(0.5)
        assert len(before) == 88
        assert np.abs(changed - before).sum() > max(0.2 * before.sum(), 3 * np.abs(again - before).sum())
        assert wire.console == ""


@pytest.mark.parametrize("clients", [FIXTURES / "0.1.0-clients", FIXTURES / "band-clients"], ids=["0.1.0", "band"])
def test_a_piano_and_a_violin_on_one_device_play_two_synthesisers_and_released_clients_follow_one(tmp_path, clients):
    piano, violin = 57, 79
    bar = np.column_stack([play([(0.1, 0.7, piano)], 1.2), bow([Bowed(0.1, 0.9, violin)], 1.2)])
    soundfile.write(path := tmp_path / "duo.wav", np.tile(bar, (100, 1)), 16000)
    band = "--player", "keys:1:piano", "--player", "violin:2:strings"
    with Pulse(channels=2) as pulse, Daemon("--input", "pulse", *band, env=pulse.env) as daemon:
        pulse.play(path)
        by_prefix = f"{daemon.port} 127.0.0.1 /notewire/keys"
        with (
            Pd(tmp_path / "duo", daemon.port, "notewire-duo") as duo,
            Pd(tmp_path / "released", daemon.port, arguments=by_prefix, source=clients) as released,
        ):
            duo.tell("0-sound", 1)
            script = [sys.executable, "-B", "-c", RELEASED_SCRIPT, str(daemon.port)]
            said = subprocess.check_output(script, cwd=clients, text=True).rsplit(maxsplit=2)
            assert said == [str(clients / "notewire_client" / "__init__.py"), "35.0", str(violin)]
            hear_pitch(duo, piano)  # the bells
            hear_pitch(duo, violin - 12)  # the reed
            released.wait("notes", piano, 0)
            assert violin not in started(released)
            released.tell("wire", "param", "beta", 0.75)
            daemon.out.wait("/keys/param/beta", 0.75)
            assert duo.console == released.console == ""
        assert not daemon.out.got("/keys/param/min_duration", 35.0) + daemon.out.got("/violin/param/beta", 0.75)


def test_both_abstractions_end_their_notes_when_the_daemon_is_killed_and_find_it_when_it_returns(tmp_path):
    flags = "--input", recording(tmp_path, [(0.1, 2.8, 60)], 3.0), "--loop"
    with Daemon(*flags) as first, Pd(tmp_path, first.port) as pd, Max(tmp_path, first.port) as model:
        until(lambda: all(sounding(wire) and wire.heard("link")[-1:] == [[1]] for wire in (pd, model)))
        first.process.kill()
        until(lambda: all(not sounding(wire) and wire.heard("link")[-1] == [0] for wire in (pd, model)))
        with Daemon(*flags, port=first.port):
            until(lambda: all(60 in sounding(wire) and wire.heard("link")[-1] == [1] for wire in (pd, model)))
            for wire, value in ((pd, 0.25), (model, 0.75)):
                wire.tell("wire", "param", "threshold", value)
                wire.wait("rest", "param", "threshold", value)


def test_with_a_fifth_of_the_packets_lost_no_note_in_pd_outlives_its_end_by_a_second(tmp_path):
    scale = [(0.1 + 0.1 * step, 0.15, 48 + step * 7 % 36) for step in range(36)]  # no pitch comes twice in 3 s
    with (
        Daemon("--input", recording(tmp_path, scale, 4.0), "--loop") as daemon,
        LossyLink(daemon.port, loss=0.2) as link,
        Pd(tmp_path, link.port) as wire,
    ):

        def overstays():
            """For each note that Pd still held when the daemon ended it: how much longer it lasted, in ms."""
            on, ended, found = set(), {}, []
            for name, time, atoms in list(wire.log):
                if name == "rest" and atoms[0] == "ended" and atoms[1] in on:
                    ended.setdefault(atoms[1], time)
                elif name == "notes":
                    assert (atoms[0] in on) != bool(atoms[1]), "ons and offs must take turns"
                    on ^= {atoms[0]}
                    found += [time - ended.pop(atoms[0])] if atoms[0] in ended else []
            return found + [wire.log[-1].time - time for time in ended.values()]

        until(lambda: link.lost_offs >= 8 and sum(late > 20 for late in overstays()) >= 4, "repairs")
        assert max(overstays()) < 1000


@pytest.fixture(scope="module")
def piano(tmp_path_factory):
    """Plays A4 over and over."""
    folder = tmp_path_factory.mktemp("piano")
    flags = "--input", recording(folder, [(0.1, 0.6, 69)], 1.5), "--loop"
    with Daemon(*flags, env={"NOTEWIRE_HOME": str(folder)}) as daemon:
        yield daemon


def test_the_help_patch_works_as_it_stands(piano, tmp_path):
    with Pd(tmp_path, piano.port, "notewire-help") as patch:
        until(lambda: max(patch.array("0-activations")) > 0.05)
        patch.tell("0-ask", 1)
        until(lambda: np.argmax(patch.array("0-chroma")) == 9)
        assert patch.console == ""


def test_phrases_bars_and_expression_leave_by_the_last_outlet_and_released_clients_go_on(piano, tmp_path):
    with (
        Pd(tmp_path / "new", piano.port) as pd,
        Max(tmp_path, piano.port) as model,
        Pd(tmp_path / "released", piano.port, source=FIXTURES / "band-clients") as released,
    ):
        for wire in (pd, model):
            wire.tell("wire", "streams", "notes", "music", "expression")
            wire.wait("link", 1)
        released.tell("wire", "streams", "notes", "music")
        for wire in (pd, model):
            assert len(wire.wait("rest", "expression", 69)) == 4 and len(wire.wait("rest", "chroma")) == 13
            assert wire.wait("rest", "phrase", 0)[3:5] == [1, 69]
        for _ in range(2):
            piano.out.send("/tap")
            sleep(0.3)
        for wire in (pd, model, released):
            assert len(wire.wait("rest", "bar")) == 4 and wire.wait("notes", 69) and not wire.heard("bends")
        assert released.console == pd.console == ""


def test_the_halo_sounds_an_octave_over_the_piano_and_holds_a_frozen_chord(piano, tmp_path):
    with Pd(tmp_path, piano.port, "notewire-halo") as patch:
        patch.tell("0-sound", 1)
        hear_pitch(patch, 81)
        patch.tell("0-fade", 8000)
        patch.tell("0-interval", -5)
        hear_pitch(patch, 64)
        patch.tell("0-freeze", 1)
        patch.sync()
        patch.tell("0-interval", 0)
        hear_pitch(patch, 69)
        assert patch.console == ""


def test_the_answer_rings_after_a_phrase(piano, tmp_path):
    with Pd(tmp_path, piano.port, "notewire-answer") as patch:
        for name, value in (("0-pause", 200), ("0-interval", 12), ("0-sound", 1)):
            patch.tell(name, value)
        hear_pitch(patch, 81)
        assert patch.console == ""


def test_a_resonator_rings_at_the_pianos_pitch(piano, tmp_path):
    with Pd(tmp_path, piano.port, "notewire-resonators") as patch:
        patch.tell("0-sound", 1)
        hear_pitch(patch, 81)
        patch.tell("0-interval", -5)
        hear_pitch(patch, 64)
        assert patch.console == ""


def test_each_resonator_has_its_own_notes_loudness_and_brightness(tmp_path):
    def levels(*notes):
        """Of the first two partials of both notes, in dB. Noise needs some time to average."""
        powers = []
        for _ in range(7):
            for note in notes:
                peer.send("expression", *note)
            peer.send("held", 45, 52)
            powers.append(np.abs(np.fft.rfft((sound := patch.sound()) * np.hanning(len(sound)))) ** 2)
        bins = (round(n * frequency(pitch + 24) * len(sound) / PD_RATE) for pitch in (45, 52) for n in (1, 2))
        return [10 * np.log10(np.sum(powers[1:], axis=0)[at - 2 : at + 3].sum()) for at in bins]

    with Peer() as peer, Pd(tmp_path, peer.port, "notewire-resonators") as patch:
        for name, value in (("0-sound", 1), ("0-interval", 24), ("0-ring", 50)):
            patch.tell(name, value)
        for pitch in (45, 52):
            peer.send("note", pitch, 80, 1, 0.0)
        dark, its_second, bright, its_octave = levels((45, 0.5, 0.0), (52, 0.04, 24.0))
        assert dark > bright + 12 and dark > its_second + 20 and abs(bright - its_octave) < 10


def test_the_partner_rings_in_the_rest_after_two_bars(tmp_path):
    bars = [(0.2 + 0.4 * n, 0.25, 69) for n in range(8)]
    with (
        Daemon("--input", recording(tmp_path, bars, 7.0), "--loop") as daemon,
        Pd(tmp_path, daemon.port, "notewire-partner") as patch,
    ):
        patch.tell("0-sound", 1)
        hear_pitch(patch, 69)
        assert patch.console == ""


def test_the_shadow_follows_a_slide_an_octave_down(tmp_path):
    soundfile.write(path := tmp_path / "slide.wav", bow([Bowed(0.2, 2.5, 69, glide=3)], 3.0), 16000)
    with (
        Daemon("--input", path, "--loop", "--preset", "lin2014") as daemon,
        Pd(tmp_path, daemon.port, "notewire-shadow") as patch,
    ):
        patch.tell("0-sound", 1)
        for between_two_keys in (57.5, 58.5, 59.5):
            hear_pitch(patch, between_two_keys)
        assert patch.console == ""


def test_a_taught_sound_plays_its_own_sample_at_the_pitch_of_the_file(tmp_path):
    with Peer() as peer, Pd(tmp_path, peer.port, "notewire-sampler") as patch:
        patch.tell("0-sound", 1)
        patch.sync()
        for pitch, sound in ((36, "drum"), (38, "bell")):
            partial = 69 + 12 * np.log2(STRIKES[sound].partials[0] / 440)
            hear_pitch(patch, partial, strike=lambda pitch=pitch: peer.send("note", pitch, 127, 10, 0.0))
        assert patch.console == ""
