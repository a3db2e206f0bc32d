"""What learning from playing gains, and whether other sounds make it do harm.

    python -m lab.adaptation gain FOLDER...          folders of recordings with .csv labels
    python -m lab.adaptation harm FOLDER... --note ONE_NOTE.flac [--minutes 30] [--sounds speech ...]

gain: a folder's pieces are dealt into two halves. Each half teaches for three minutes in all, with no labels, and the
other half is scored. harm: the templates adapt to one sound, and every piece is scored. Speech needs espeak-ng.
"""

import argparse
import io
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
from threadpoolctl import threadpool_limits

from notewire.core.arrays import Samples
from notewire.dsp.spectrum.bands import RATE
from notewire.dsp.spectrum.framer import resample
from notewire.engines.base import EngineConfig
from notewire.io.audio.files import AudioFile, find_audio, read_audio
from notewire.io.labels.metrics import score
from notewire.io.labels.read import read_notes
from notewire.learn.playing_fit import Fit, fit
from notewire.learn.playing_frames import Evidence, Listener
from notewire.presets import load_preset

TEACHING, SCORED = 180, 30  # seconds
SOUNDS = ("speech", "noise", "silence", "note")
_METRICS = ("onset_f1", "onset_precision", "onset_recall", "offset_f1", "frame_f1")
_VOICES = ("en-us", "en+f3", "de+m3", "fr+f2", "it+m7", "es+f4")
_WORDS = "good evening and welcome our next piece was written one long winter for a small room in the old town"


def adapt(config: EngineConfig, takes: Iterable[tuple[Iterable[Samples], float]]) -> Fit:
    """Each take is its blocks and their rate. The daemon's last fit would be the same, since each starts afresh."""
    assert config.templates is not None
    evidence = Evidence(config.templates)
    for blocks, rate in takes:
        listener = Listener(config, rate, evidence)
        for block in blocks:
            listener.process(block)
    return fit(evidence)


def measure(config: EngineConfig, files: Sequence[AudioFile]) -> np.ndarray:
    """(files, _METRICS)."""
    rows = []
    for file in files:
        notes = config.method.transcribe(config, file.blocks(seconds=SCORED), file.rate, lambda done: None)
        result = score(read_notes(file.path.with_suffix(".csv")), notes, SCORED)
        rows.append([result[name] for name in _METRICS])
    return np.array(rows)


def report(case: str, keys: float, before: np.ndarray, after: np.ndarray) -> None:
    cells = " | ".join(f"{a:.1f} → {b:.1f}" for a, b in zip(before.mean(axis=0), after.mean(axis=0), strict=True))
    print(f"| {case} | {keys:.0f} | {cells} | {np.sum(after[:, 0] > before[:, 0])} of {len(before)} |", flush=True)


def gain(config: EngineConfig, name: str, files: Sequence[AudioFile]) -> None:
    before, keys = measure(config, files), []
    after = np.empty_like(before)
    for half in (0, 1):
        teachers = files[1 - half :: 2]
        result = adapt(config, ((file.blocks(seconds=TEACHING / len(teachers)), file.rate) for file in teachers))
        after[half::2] = measure(replace(config, templates=result.templates), files[half::2])
        keys.append(len(result.learned))
    report(name, float(np.mean(keys)), before, after)


def _piece_of(sound: str, rng: np.random.Generator, note: Samples) -> Samples:
    if sound == "speech":
        text = ". ".join(" ".join(rng.choice(_WORDS.split(), rng.integers(3, 10))) for _ in range(4))
        manner = ["-v", str(rng.choice(_VOICES)), "-p", str(rng.integers(20, 90)), "-s", str(rng.integers(110, 200))]
        wave = subprocess.run(["espeak-ng", "--stdout", *manner, text], capture_output=True, check=True).stdout
        audio, rate = soundfile.read(io.BytesIO(wave), dtype="float32")
        return resample(audio, rate, RATE)
    if sound == "noise":  # from white to brown, with mains hum
        hertz = np.fft.rfftfreq(4 * RATE, 1 / RATE)
        noise = np.fft.irfft(np.fft.rfft(rng.normal(size=4 * RATE)) / (hertz + 20) ** rng.random())
        return 0.1 * (noise / noise.std() + rng.random() * np.sin(2 * np.pi * 50 * np.arange(4 * RATE) / RATE))
    return note[: round(rng.uniform(0.2, 1.5) * RATE)] if sound == "note" else np.zeros(RATE, np.float32)


def stream(sound: str, minutes: float, note: Samples) -> Iterator[Samples]:
    """Pieces of one sound at levels that vary by 20 dB."""
    rng, left = np.random.default_rng(0), minutes * 60 * RATE
    while left > 0:
        piece = _piece_of(sound, rng, note) * 10 ** -rng.random()
        left -= len(piece)
        yield piece.astype(np.float32)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("gain", "harm"))
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--preset", default="piano")
    parser.add_argument("--note", type=Path, help="a recording of the note to repeat")
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--sounds", nargs="+", choices=SOUNDS, default=SOUNDS)
    arguments = parser.parse_args()
    if arguments.what == "harm" and "note" in arguments.sounds and arguments.note is None:
        parser.error("harm needs --note")
    config = load_preset(arguments.preset)
    folders = {folder.name: list(map(AudioFile, find_audio([folder]))) for folder in arguments.folders}
    print(f"| | keys learned | {' | '.join(_METRICS)} | pieces with a higher onset_f1 |\n{'|---' * 8}|")
    if arguments.what == "gain":
        for name, files in folders.items():
            gain(config, name, files)
        return
    note = resample(*read_audio(arguments.note), RATE) if arguments.note else np.zeros(0, np.float32)
    before = {name: measure(config, files) for name, files in folders.items()}
    for sound in arguments.sounds:
        result = adapt(config, [(stream(sound, arguments.minutes, note), RATE)])
        for name, files in folders.items():
            after = measure(replace(config, templates=result.templates), files) if result.learned else before[name]
            report(f"{sound}, {name}", len(result.learned), before[name], after)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
