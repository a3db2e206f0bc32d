"""What learning from playing gains, and whether other sounds make it do harm.

gain: a folder's pieces are dealt into two halves. Each half teaches for three minutes in all, with no labels, and the
other half is scored. harm: the templates adapt to one sound, and every piece is scored. Speech needs espeak-ng.
"""

import io
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import soundfile
import typer

from lab.harness.measuring import chosen, header, row
from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.dsp.spectrum.bands import RATE
from notewire.dsp.spectrum.framer import resample
from notewire.engines.base import EngineConfig
from notewire.io.audio.files import AudioFile, find_audio, read_audio
from notewire.io.labels.metrics import score
from notewire.io.labels.read import read_notes
from notewire.learn.playing_fit import Fit, fit
from notewire.learn.playing_frames import FrameCollector, FrameStore
from notewire.presets import load_preset

TEACHING = 180  # seconds of playing that are learned from
SCORED = 30  # seconds of each piece that are scored
SOUNDS = ("speech", "noise", "silence", "note")
_METRICS = ("onset_f1", "onset_precision", "onset_recall", "offset_f1", "frame_f1")
_VOICES = ("en-us", "en+f3", "de+m3", "fr+f2", "it+m7", "es+f4")
_WORDS = "good evening and welcome our next piece was written one long winter for a small room in the old town"


def adapt(config: EngineConfig, takes: Iterable[tuple[Iterable[Samples], float]]) -> Fit:
    """Each take is its blocks and their rate. The daemon's last fit would be the same, since each starts afresh."""
    assert config.templates is not None
    store = FrameStore(config.templates)
    for blocks, rate in takes:
        collector = FrameCollector(config, rate, store)
        for block in blocks:
            collector.process(block)
    return fit(store)


def measure(config: EngineConfig, files: Sequence[AudioFile]) -> np.ndarray:
    """(files, _METRICS)."""
    rows = []
    for file in files:
        notes = config.method.transcribe(config, file.blocks(seconds=SCORED), file.rate, lambda done: None)
        result = score(read_notes(file.path.with_suffix(".csv")), notes, SCORED)
        rows.append([result[name] for name in _METRICS])
    return np.array(rows)


def report(case: str, keys: float, before: np.ndarray, after: np.ndarray) -> None:
    cells = [f"{a:.1f} → {b:.1f}" for a, b in zip(before.mean(axis=0), after.mean(axis=0), strict=True)]
    row(case, [keys, *cells, f"{np.sum(after[:, 0] > before[:, 0])} of {len(before)}"], 0)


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


def main(
    what: str,
    folders: list[Path],
    preset: str = "piano",
    note: Annotated[Path | None, typer.Option(help="A recording of the note to repeat.")] = None,
    minutes: float = 30,
    sounds: Annotated[list[str] | None, typer.Option(help=f"Of {', '.join(SOUNDS)}.")] = None,
) -> None:
    chosen([what], ("gain", "harm"))
    sounds = chosen(sounds, SOUNDS)
    if what == "harm" and "note" in sounds and note is None:
        raise NotewireError("harm needs --note.")
    config = load_preset(preset)
    pieces = {folder.name: list(map(AudioFile, find_audio([folder]))) for folder in folders}
    header("", "keys learned", *_METRICS, "pieces with a higher onset_f1")
    if what == "gain":
        for name, files in pieces.items():
            gain(config, name, files)
        return
    repeated = resample(*read_audio(note), RATE) if note else np.zeros(0, np.float32)
    before = {name: measure(config, files) for name, files in pieces.items()}
    for sound in sounds:
        result = adapt(config, [(stream(sound, minutes, repeated), RATE)])
        for name, files in pieces.items():
            after = measure(replace(config, templates=result.templates), files) if result.learned else before[name]
            report(f"{sound}, {name}", len(result.learned), before[name], after)
