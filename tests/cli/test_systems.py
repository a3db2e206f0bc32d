"""What differs between systems and installs. `make test-windows` runs it on a Windows Python."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
import soundfile

from lab.harness.daemon import Daemon, until
from notewire.core.errors import NotewireError
from notewire.core.folders import atomic_write
from notewire.io import installing, store
from notewire.io.config import load_settings
from notewire.io.midi import child
from support.command import notewire
from support.sounds import play

ON_WINDOWS = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")


@pytest.mark.skipif("NOTEWIRE_TEST_INPUT" not in os.environ, reason="needs a stereo input on which a piano is playing")
def test_a_band_is_captured_recorded_and_resumed(tmp_path):
    wanted = os.environ["NOTEWIRE_TEST_INPUT"]
    (default,) = [line for line in notewire("devices").out.splitlines() if line.endswith("default")]
    assert wanted in default
    flags = "--input", default.split()[0], "--player", "left:1", "--player", "right:2:guitar"
    with Daemon(*flags, "--record", tmp_path / "takes") as daemon:
        daemon.out.wait("/left/note")
        daemon.out.ask("/left/param/threshold", 0.25)
        until(lambda: any("0.25" in path.read_text() for path in tmp_path.rglob("resume/*.yaml")), "the state")
        (take,) = (tmp_path / "takes").glob("*.wav")
        until(lambda: soundfile.info(take).duration > 3, "the take")
    assert ",left" in notewire("transcribe", take, *flags[2:]).out
    with Daemon("--resume", port=daemon.port) as resumed:
        resumed.out.wait("/left/param/threshold", 0.25)
        resumed.out.wait("/left/note")
    with Daemon(*flags[:2], "--channel", 99, wait=False) as refused:
        assert refused.finish() == 1 and "ASIO" in refused.log


@ON_WINDOWS
def test_a_star_is_expanded_and_brackets_are_part_of_a_name(tmp_path):
    for name, pitch in (("take[1].wav", 60), ("take1.wav", 67)):
        soundfile.write(tmp_path / name, play([(0.1, 0.4, pitch)], 0.6), 16000)
    for given in ("take[1].wav", "take[1].w*"):
        assert notewire("transcribe", tmp_path / given).out.splitlines()[1].split(",")[2] == "60"


def test_a_file_that_another_program_has_open_is_still_written(tmp_path):
    (path := tmp_path / "show.yaml").write_text("the longer text from before")
    with path.open(), atomic_write(path) as scratch:
        scratch.write_text("new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["new"]


def test_a_scene_that_another_program_has_open_is_still_saved():
    store.save_scene("Show", load_settings())
    with store.find_scene("Show").open():
        store.save_scene("Show", load_settings("guitar"))
    assert load_settings(config="Show").engine_config.preset == "guitar"


def test_a_child_can_give_way_to_every_other_process():
    asked = "ctypes.windll.kernel32.GetPriorityClass(ctypes.c_void_p(-1))" if os.name == "nt" else "os.nice(0)"
    script = f"import ctypes, os; from notewire.io import children; children.lower_priority(); print({asked})"
    assert int(subprocess.check_output([sys.executable, "-c", script])) == (0x40 if os.name == "nt" else 19)


def test_a_windows_midi_port_is_known_whatever_its_place_in_the_list(monkeypatch):
    monkeypatch.setattr(child, "sys", SimpleNamespace(platform="win32"))
    output = SimpleNamespace(get_ports=lambda: ["Wavetable Synth 0", "Bus 2 1", "Keystep 2", "Keystep 3"])
    names = list(child._ports([output]))
    assert names == ["Wavetable Synth", "Bus 2", "Keystep 2", "Keystep 3"]
    assert [child.choose_port(names, wanted) for wanted in ("bus 2", "Bus 2 4")] == ["Bus 2"] * 2
    with pytest.raises(NotewireError, match="but loopMIDI makes one"):
        child.choose_port([], "bus")


def test_an_alsa_port_is_known_whatever_its_clients_number(monkeypatch):
    monkeypatch.setattr(child, "sys", SimpleNamespace(platform="linux"))
    assert child.choose_port(["Keystep:MIDI 1 24:0", "Keystep:MIDI 2 24:1"], "Keystep:MIDI 1 20:0").endswith("1 24:0")


def test_a_midi_port_that_goes_is_sent_its_note_offs(monkeypatch):
    sent = []
    output = SimpleNamespace(get_ports=list, send_message=sent.append, delete=lambda: None)
    monkeypatch.setattr(child, "_open", lambda wanted, virtual: (output, wanted))
    monkeypatch.setattr(child, "_listen", lambda inbox: (inbox.put(bytes([0x90, 60, 80])), inbox.put(b"")))
    monkeypatch.setattr(child.faulthandler, "dump_traceback_later", lambda *_, **__: None)
    with open(os.devnull, "wb") as parent:
        child._relay("bus", False, parent)
    assert sent == [[0x90, 60, 80], [0x80, 60, 64]]


@pytest.mark.parametrize(
    ("mark", "command"),
    [
        ("uv-receipt.toml", "uv pip install aalink --python /my/python"),
        ("pipx_metadata.json", "pipx inject notewire aalink"),
        ("pyvenv.cfg", "/my/python -m pip install aalink"),
    ],
)
def test_the_hint_to_install_an_extra_fits_the_install(tmp_path, monkeypatch, mark, command):
    (home := tmp_path / "notewire").mkdir()
    (home / mark).touch()
    monkeypatch.setattr(installing, "sys", SimpleNamespace(prefix=home, executable="/my/python"))
    monkeypatch.setattr(installing, "find_spec", lambda name: name == "pip" or None)
    with pytest.raises(NotewireError, match=f"run `{command}`"):
        installing.require_extra("aalink", "link", "Ableton Link")
