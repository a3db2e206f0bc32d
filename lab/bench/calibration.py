"""Soundcheck calibration against `notewire learn` on the same notes.

RENDERED is from `python -m lab render`.
A scripted player answers the daemon's prompts through a virtual PulseAudio device, a
second after each. Both sets of templates, and the bundled ones, are then scored on the rendered performances.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from lab.harness.audio_servers import RATE, Pulse
from lab.harness.daemon import Daemon
from notewire.core.notes import frequency
from notewire.dsp.spectrum.framer import resample
from notewire.io.audio.note_files import collect_notes
from notewire.learn.guided import keys_to_ask
from notewire_client import Calibration, Client, Rejected

REACTION = 1.0  # seconds from a prompt to its key
HELD = 2.6  # seconds for which a key stays down
RETRY_SECONDS = 7.0  # after which an unanswered key is struck again


def write_keys(recordings: Path, keys: list[int], folder: Path) -> None:
    """One file a key. A key that the sample set lacks is its nearest recording, transposed as the sampler does."""
    notes = collect_notes([recordings]).notes
    gain = 0.5 / max(np.abs(note.audio).max() for note in notes)
    folder.mkdir()
    for key in keys:
        note = min(notes, key=lambda note: abs(note.pitch - key))
        audio = resample(note.audio, note.rate, RATE, tuning=frequency(69 + note.pitch - key))[: round(HELD * RATE)]
        audio *= gain * np.minimum(1, np.arange(len(audio))[::-1] / (0.15 * RATE)) ** 2
        soundfile.write(folder / f"{key}.wav", np.pad(audio, (round(REACTION * RATE), 0)), RATE)


def calibrate(folder: Path, preset: str, step: int) -> None:
    with (
        Pulse(RATE) as pulse,
        Daemon("--input", "pulse", "--preset", preset, env=pulse.env) as daemon,
        Client(port=daemon.port, streams=["notes"], timeout=30) as client,
    ):
        client.calibrate("soundcheck", step)
        began, state, repeats, saving = time.monotonic(), Calibration("noise", 0, 0, 0), 0, 0
        while state.state != "done":
            event = next(client.events(Calibration, Rejected, seconds=RETRY_SECONDS), None)
            if isinstance(event, Calibration):
                state = event
            elif state.pitch or event:
                repeats += 1
                print(event or f"Key {state.pitch} was not heard.", file=sys.stderr)
                time.sleep(HELD)
            if state.state == "failed" or repeats > state.total:
                raise SystemExit("The calibration failed.")
            if state.state == "saving":
                saving = saving or daemon.out.mark()
            if state.pitch:
                pulse.play(folder / f"{state.pitch}.wav")
        print(f"{state.total} keys in {time.monotonic() - began:.0f} s, {repeats} struck again")
        time.sleep(0.5)
        end = daemon.out.mark()  # reading the messages holds up the thread that times them
        for title, part in (("listening", slice(saving)), ("learning, saving and swapping", slice(saving, end))):
            messages = daemon.out.messages[part]
            gap = np.diff([message.time for message in messages if message.address == "/activations"]).max()
            dropped = [message.args[3] for message in messages if message.address == "/status"]
            print(f"{title}: longest gap between frames {1000 * gap:.0f} ms, {dropped[-1] - dropped[0]} blocks dropped")


def notewire(*words: object) -> bytes:
    done = subprocess.run([sys.executable, "-m", "notewire", *map(str, words)], capture_output=True)
    if done.returncode:
        raise SystemExit(done.stderr.decode())
    return done.stdout


def main(rendered: Path, preset: str = "piano", step: int = 3) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["NOTEWIRE_HOME"] = scratch
        folder = Path(scratch) / "keys"
        write_keys(rendered.with_name(f"{rendered.name}-notes"), keys_to_ask(21, 108, step), folder)
        calibrate(folder, preset, step)
        notewire("learn", folder, "--preset", preset, "-o", Path(scratch) / "learn.npz")
        print(f"{'templates':12}onset F1  +offset F1  frame F1  delay ms")
        for name in ("bundled", "learn", "soundcheck"):
            chosen = [] if name == "bundled" else ["--templates", name]
            mean = json.loads(notewire("evaluate", rendered, "--json", "--preset", preset, *chosen))["mean"]
            figures = (mean[key] for key in ("onset_f1", "offset_f1", "frame_f1", "delay_median_ms"))
            print("{:12}{:8.1f}{:12.1f}{:10.1f}{:10.0f}".format(name, *figures), flush=True)
