"""MIDI ports, through a private JACK server."""

import os
import signal
import subprocess
import sys
import threading

import mido
import pytest
import soundfile

from lab.harness.daemon import Daemon, until
from lab.harness.processes import children_of, is_running
from notewire.core.errors import NotewireError
from notewire.io import children
from notewire.io.midi.child import choose_port
from support.bowed import Bowed, bow
from support.daemon import recording
from support.pulse import Jack

_SYNTH = """
import ctypes.util, sys
ctypes.CDLL(ctypes.util.find_library("jack"), ctypes.RTLD_GLOBAL)
import supriya_midi as rtmidi
port = rtmidi.MidiIn(rtmidi.RtMidiAPI.UNIX_JACK, "synth")
port.set_callback(lambda message, *_: print(bytes(message).hex(), flush=True))
wanted = [number for number, name in enumerate(port.get_ports()) if name == sys.argv[1]]
port.open_port(wanted[0], "in") if wanted else port.open_virtual_port("in")
sys.stdin.read()
"""


@pytest.fixture
def jack():
    with Jack() as server:
        yield server


def synth(jack, source=""):
    """Another JACK client, reading the port `source` if there is one. Returns the growing list of what it gets."""
    process = jack.run(sys.executable, "-c", _SYNTH, source, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    got = []
    threading.Thread(target=lambda: [got.append(mido.Message.from_hex(n)) for n in process.stdout], daemon=True).start()
    until(lambda: "synth:in" in jack.ports())
    return got


def kinds(messages, kind):
    return [message for message in list(messages) if message.type == kind]


def test_a_named_port_gets_mpe_and_a_killed_daemon_leaves_no_note_on(jack, tmp_path):
    got = synth(jack)
    soundfile.write(path := tmp_path / "vibrato.wav", bow([Bowed(0.1, 60, 69, depth=0.5)], 60, 8000), 8000)
    with Daemon("--input", path, "--preset", "lin2014", "--midi", "SYNTH:in", env=jack.env) as daemon:
        until(lambda: len(kinds(got, "pitchwheel")) > 40)
        spawned, (on,) = children_of(daemon.process.pid), kinds(got, "note_on")
        daemon.process.kill()
        (off,) = until(lambda: kinds(got, "note_off"))
        until(lambda: not any(map(is_running, spawned)))
    assert [(m.control, m.value) for m in got[:3]] == [(101, 0), (100, 6), (6, 15)]  # the MPE zone
    assert 38 not in [m.control for m in kinds(got, "control_change")]
    assert (on.note, on.channel) == (69, off.channel) and on.channel > 0
    semitones = [m.pitch * 48 / 8192 for m in kinds(got, "pitchwheel") if m.channel == on.channel]
    assert 0.25 < max(semitones) < 0.8 and -0.8 < min(semitones) < -0.25


def test_a_virtual_port_gets_plain_notes_and_comes_back_with_jack(jack, tmp_path):
    if os.path.exists("/dev/snd/seq") or sys.platform != "linux":
        pytest.skip("the port would be made in this machine's own MIDI system")
    path = recording(tmp_path, [(0.05, 0.3, 60)], 0.5)
    with Daemon("--input", path, "--loop", "--virtual-midi", "piano", env=jack.env) as daemon:
        for restart in (True, False):
            until(lambda: "notewire:piano" in jack.ports())
            got = synth(jack, "notewire:piano")
            until(lambda: 60 in {m.note for m in kinds(got, "note_on")} & {m.note for m in kinds(got, "note_off")})  # noqa: B023
            assert {(m.type[:4], m.channel) for m in list(got)} == {("note", 0)}
            if restart:
                jack.kill()
                daemon.wait_log('The MIDI port "piano" has gone')
                daemon.out.wait("/note", 60, since=daemon.out.mark())
                jack.start()
        assert daemon.stop() == 0


def test_a_silent_daemon_has_its_notes_ended_once_and_keeps_its_port(jack, monkeypatch):
    got = synth(jack)
    for name, value in jack.env.items():
        monkeypatch.setenv(name, value)
    child = children.spawn("notewire.io.midi.child", ("synth:in", False))
    try:
        assert children.read(child.stdout) == {"port": "synth:in"}
        children.write(child.stdin, bytes([0x90, 60, 80]))
        until(lambda: kinds(got, "note_off"))
        for number in (signal.SIGINT, signal.SIGHUP, signal.SIGTERM):  # these are for the daemon to act on
            child.send_signal(number)
        children.write(child.stdin, bytes([0x80, 60, 64, 0x90, 62, 80]))
        child.stdin.close()
        until(lambda: len(got) >= 4)
    finally:
        children.dismiss(child, timeout_s=1)
    assert [(m.type, m.note) for m in got] == [("note_on", 60), ("note_off", 60), ("note_on", 62), ("note_off", 62)]


def test_on_windows_a_child_has_a_console_of_its_own(monkeypatch):
    monkeypatch.setattr(subprocess, "CREATE_NO_WINDOW", 0x08000000, raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **options: options)
    assert children.spawn("module", None)["creationflags"] & 0x08000000


def test_a_port_is_chosen_by_part_of_its_name_or_the_choices_are_listed():
    names = ["IAC Driver Bus 1", "IAC Driver Bus 10", "Disklavier"]
    assert [choose_port(names, wanted) for wanted in ("iac driver bus 1", "disk")] == [names[0], names[2]]
    with pytest.raises(NotewireError, match="fits several"):
        choose_port(names, "IAC")
    with pytest.raises(NotewireError, match=r"choose from IAC .*; Disklavier\."):
        choose_port(names, "Moog")
