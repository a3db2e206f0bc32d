"""The Pd harmoniser example, live, through a virtual loudspeaker into a virtual microphone.

Pd plays into one PulseAudio null sink. This program is the room: it records that sink, adds the reverberation and a
pianist, and plays the microphone and the feed into another, which `notewire serve` captures.
"""

import subprocess
import time
from pathlib import Path

import numpy as np
import typer
from scipy.signal import fftconvolve

from lab.bench.stage.rooms import cross, modelled_room
from lab.measuring import header, row
from lab.running import RATE, Daemon, Pulse, until
from notewire.core.addresses import PORT
from notewire.core.arrays import Samples
from notewire.core.folders import DEMO_CLIP
from notewire.dsp.spectrum.framer import resample
from notewire.io.audio.files import read_audio
from notewire.io.labels.read import read_notes

_PATCHES = Path(__file__).parents[3] / "patches" / "pd"
_BLOCK = 2048  # samples
_LEAD_IN, _RINGING, _AFTER = 2.0, 1.5, 6.0  # seconds
_RAW = ("--raw", "--format=float32le", f"--rate={RATE}", "--latency-msec=100")


def _start_pd(pulse: Pulse, port: int) -> None:
    for patch in _PATCHES.glob("*.pd"):
        (pulse.folder / patch.name).write_text(patch.read_text().replace(str(PORT), str(port)))
    flags = f"-nogui -noprefs -nomidi -nrt -noadc -alsa -alsaadd pulse -audiobuf 100 -r {RATE}".split()
    example = pulse.folder / "notewire-harmoniser.pd"
    pulse.run("env", "PULSE_SINK=loudspeaker", "pd", *flags, "-open", example, "-send", "pd dsp 1")


def _be_the_room(pulse: Pulse, playing: Samples, gain: float) -> Samples:
    """Runs for as long as `playing`. Returns what the microphone heard of the two loudspeakers."""
    rng, impulse = np.random.default_rng(0), np.eye(1, RATE * 3 // 4, dtype=np.float32)[0]
    rooms = np.stack([gain * cross(impulse, modelled_room(rng, RATE), RATE, rng, changing=0) for _ in range(2)])
    source = pulse.run("parec", "-d", "loudspeaker.monitor", "--channels=2", *_RAW, stdout=subprocess.PIPE)
    sink = pulse.run("pacat", "-d", "rig", "--channels=3", *_RAW, stdin=subprocess.PIPE)
    bleed = np.zeros(len(playing) + len(impulse), np.float32)
    for start in range(0, len(playing) - _BLOCK, _BLOCK):
        feed = np.frombuffer(source.stdout.read(2 * 4 * _BLOCK), np.float32).reshape(-1, 2).T
        if feed.any():
            bleed[start : start + _BLOCK + len(impulse) - 1] += fftconvolve(feed, rooms, axes=1).sum(axis=0)
        microphone = playing[start : start + _BLOCK] + bleed[start : start + _BLOCK]
        sink.stdin.write(np.vstack([microphone, feed]).T.tobytes())
        sink.stdin.flush()
    return bleed[: len(playing)]


def _trial(playing: Samples, gain: float, *flags: str) -> tuple[list[float], Samples]:
    """When each note was sent, in seconds before the end, and the loudspeakers as the microphone heard them."""
    with Pulse(RATE, channels=3) as pulse:
        loudspeaker = ("module-null-sink", "sink_name=loudspeaker", f"rate={RATE}", "format=float32le", "norewinds=1")
        pulse.run("pactl", "load-module", *loudspeaker).wait()
        env = pulse.env | {"PULSE_SOURCE": "rig.monitor"}
        with Daemon("--input", "pulse", "--channel", 1, *flags, env=env) as daemon:
            _start_pd(pulse, daemon.port)
            until(lambda: pulse.run("pactl", "list", "short", "sink-inputs", stdout=subprocess.PIPE).communicate()[0])
            bleed = _be_the_room(pulse, playing, gain)
            end = time.perf_counter()
            return [end - note.time for note in daemon.out.messages if note.address == "/note" and note.args[1]], bleed


def main(gain: float = 0.4) -> None:
    """`gain` is that of each loudspeaker's direct sound at the microphone."""
    clip = resample(*read_audio(DEMO_CLIP), RATE)
    playing = np.pad(clip, (round(_LEAD_IN * RATE), round((_RINGING + _AFTER) * RATE)))
    last = -round(_AFTER / 2 * RATE)
    print(f"The pianist plays {len(read_notes(DEMO_CLIP.with_suffix('.csv')))} notes.")
    header("serve", "notes sent", "after the pianist has stopped", "loudspeakers against the piano, dB", "at the end")
    for flags in ((), ("--speakers", "2,3")):
        ago, bleed = _trial(playing, gain, *flags)
        parts = (bleed[round(_LEAD_IN * RATE) :][: len(clip)], bleed[last:])
        levels = [20 * np.log10(part.std() / clip.std() + 1e-6) for part in parts]
        row(" ".join(flags) or "no feed", [len(ago), sum(seconds < _AFTER for seconds in ago), *levels], 0)


if __name__ == "__main__":
    typer.run(main)
