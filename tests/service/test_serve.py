"""Whole runs of `notewire serve`, from start to exit."""

import csv
import io
import os
import re
import signal
import socket
import subprocess
import sys

import pytest
import soundfile

from lab.harness.daemon import LOOPBACK, Daemon, Listener, until
from notewire.core.addresses import OUT, entry
from notewire.core.errors import NotewireError
from notewire.io.osc.network import bind
from notewire.io.osc.packets import MAX_SENT_BYTES
from notewire.service.sources import open_source
from support.bowed import Bowed, bow
from support.daemon import assert_paired, recording
from support.tools import require

NOTEWIRE = [sys.executable, "-m", "notewire"]
CHORDS = [(0.1, 0.5, 60), (0.1, 0.5, 64), (0.5, 0.4, 67), (0.9, 0.9, 55), (0.9, 0.9, 72)]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A file served to its end, which comes in the middle of a chord. At 22.05 kHz a hop is no whole number."""
    path = recording(tmp_path_factory.mktemp("run"), CHORDS, 1.3, rate=22050)
    with Daemon("--input", path, prefix="/stage/piano") as daemon:
        assert daemon.finish() == 0
        daemon.out.wait("/status", "stopped")
    return path, daemon


def test_serve_on_a_file_gives_what_transcribe_gives(run):
    path, daemon = run
    done = subprocess.run([*NOTEWIRE, "transcribe", path], capture_output=True, text=True, check=True)
    wanted = sorted(tuple(map(float, row)) for row in list(csv.reader(io.StringIO(done.stdout)))[1:])
    frames, served, sounding = 0, [], {}
    for _, address, args in daemon.out.messages:
        frames += address == "/activations"
        if address == "/note":
            pitch, velocity, _, age = args
            now = min(frames + 1, 130) / 100  # a note goes out before its frame's activations
            if velocity:
                served.append(sounding.setdefault(pitch, [now - age / 1000, None, pitch, velocity, now]))
            else:
                sounding.pop(pitch)[1] = now - age / 1000
    assert frames == 130 and {60, 64, 67, 55, 72} <= {note[2] for note in served}
    assert sorted(served, key=lambda n: (n[2], n[0])) == [
        pytest.approx(note, abs=0.0011) for note in sorted(wanted, key=lambda n: (n[2], n[0]))
    ]


def test_every_message_is_plain_and_as_the_table_says(run):
    _, daemon = run
    for (_, packet), message in zip(daemon.out.packets, daemon.out.messages, strict=True):
        tags = re.search(rb",([a-zA-Z]*)\0", packet)[1].decode()
        assert packet.startswith(b"/stage/piano/") and len(packet) <= MAX_SENT_BYTES
        assert re.fullmatch(OUT[entry(message.address)].types, tags), message
    assert daemon.out.got("/pitches") == [list(range(21, 109))]
    assert {len(args) for args in daemon.out.got("/activations")} == {88}


def test_a_file_is_paced_in_real_time(run):
    times = [message.time for message in run[1].out.messages]
    assert times[-1] - times[0] > 1.0


def test_without_a_terminal_the_notes_are_plain_lines(run):
    assert re.search(r"^\d\d:\d\d:\d\d note on  C4   60 velocity \d+$", run[1].log, re.MULTILINE)
    assert "\x1b" not in run[1].log


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_ends_every_note_and_exits_0(tmp_path, name):
    soundfile.write(path := tmp_path / "bowed.wav", bow([Bowed(0.05, 60, 69)], 60, 8000), 8000)
    with Daemon("--input", path, "--preset", "lin2014") as daemon:
        daemon.out.wait("/held", 69)
        daemon.process.send_signal(getattr(signal, name))
        assert daemon.finish() == 0
        daemon.out.wait("/status", "stopped")
    assert_paired(daemon.out.got("/note"))
    assert daemon.out.got("/held")[-1] == []


def test_a_glide_is_one_note_with_bends_on_its_channel(tmp_path):
    note = Bowed(0.1, 1.0, 72, glide=3, depth=0)
    soundfile.write(path := tmp_path / "glide.wav", bow([note], 1.2, 22050), 22050)
    with Daemon("--input", path, "--preset", "lin2014") as daemon:
        daemon.out.wait("/status", "stopped")
    (pitch, _, channel, _), _ = daemon.out.got("/note")
    bends = daemon.out.got("/bend")
    assert pitch == 72 and channel > 1 and len(bends) > 70
    assert {(bend[0], bend[2]) for bend in bends} == {(pitch, channel)}
    assert max(bend[1] for bend in bends) == pytest.approx(3, abs=0.3)


def test_the_demo_shows_level_and_notes_on_a_terminal_without_portaudio(tmp_path):
    require("tmux")
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    tmux = ["tmux", "-u", "-f", os.devnull, "-L", f"notewire-test-{os.getpid()}"]

    def screen():
        return subprocess.run([*tmux, "capture-pane", "-p"], capture_output=True, encoding="utf-8").stdout

    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    with Listener() as out:
        serve = [*NOTEWIRE, "serve", "--demo", "--loop", "--port", "0", "--send", str(out.port), "--no-monitor"]
        subprocess.run([*tmux, "new-session", "-d", *serve], env=os.environ | {"PYTHONPATH": path}, check=True)
        try:
            view = r"state +running +piano.*\nlevel +█+·+ +-\d+ dBFS\ntuning .*\nkeys .*\nnotes +[A-G]#?\d"
            until(lambda: re.search(view, screen()), "the view", timeout=300)
        finally:
            subprocess.run([*tmux, "kill-server"], check=True)
        out.wait("/status", "stopped")  # a closed terminal ends the notes too
    assert_paired(out.got("/note"))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--input", "Theremin 9000"], "Theremin 9000|PortAudio"),
        (["--demo", "--preset", "ohanlon2015"], "cannot run live"),
        (["--input", "absent.wav", "--preset", "ewert2015"], "cannot run live"),
        (["--demo", "--send", "localhost"], "--send takes HOST:PORT"),
    ],
)
def test_a_bad_start_gets_one_sentence_and_a_non_zero_exit(flags, cause):
    with Daemon(*flags, wait=False) as daemon:
        assert daemon.finish() == 1
    assert re.fullmatch(f"error: .*({cause}).*\n", daemon.log)


def test_a_busy_port_is_named():
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind((LOOPBACK, 0))
        with pytest.raises(NotewireError, match=f"UDP port {taken.getsockname()[1]} is in use"):
            bind([LOOPBACK], taken.getsockname()[1])


def test_a_missing_recording_is_not_taken_for_a_device():
    with pytest.raises(NotewireError, match=r"Cannot read Étude\.WAV: No such file"):
        open_source("Étude.WAV", {}, loop=False, wait=False)
