"""Measures sounds to ignore.

Each sound is learned from ten seconds of itself alone. Another stretch of it then crosses a room to a piano's
microphone, 6 dB under the piano. The neighbour is a violin, which plays one tune for learning and another afterwards.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from lab.bench.stage import material as materials
from lab.bench.stage.material import RATE, StageMaterial
from lab.bench.stage.stages import heard
from lab.harness.measuring import READ, SECONDS, header, row, transcribe
from notewire.core.arrays import Samples
from notewire.engines.base import EngineConfig
from notewire.io.labels.metrics import score
from notewire.learn.ignore import check_ignoring, ignoring, learn_ignored
from notewire.presets import load_preset

LEVEL = -6.0  # decibels against the piano
LEARNING_SECONDS = 10
_TIME = np.arange(round(READ * RATE)) / RATE


def _metronome(material: StageMaterial, index: int, take: int) -> Samples:
    """Beeps of 80 ms, the first of each bar a fifth higher."""
    beat, since = np.divmod(_TIME + 0.137 * take, 0.43 + 0.05 * (index % 5))
    hertz = (880, 1000, 587, 1320)[index % 4] * np.where(beat % 4, 1, 1.5)
    envelope = (np.minimum(since, 0.08 - since) / 0.003).clip(0, 1)
    return (envelope * sum(np.sin(2 * np.pi * n * hertz * since) / n**2 for n in (1, 3))).astype(np.float32)


def _drone(material: StageMaterial, index: int, take: int) -> Samples:
    """A root and its fifth on reeds that beat, and swell again every three seconds."""
    time, root = _TIME + 7.3 * take, (110, 146.8, 130.8, 196)[index % 4]
    reeds = sum(np.sin(2 * np.pi * n * root * ratio * time) / n for ratio in (1, 1.003, 1.5) for n in range(1, 16))
    return (reeds * np.minimum(time % 3 / 0.03, 1) * np.exp(-(time % 3) / 4)).astype(np.float32)


def _neighbour(material: StageMaterial, index: int, take: int) -> Samples:
    return material.violins[(index + take) % len(material.violins)].audio


SOUNDS: dict[str, Callable[[StageMaterial, int, int], Samples]] = {
    "metronome": _metronome,
    "drone": _drone,
    "neighbour": _neighbour,
}


def taught(config: EngineConfig, sound: Samples) -> EngineConfig:
    spectra = learn_ignored(config, [([sound[: LEARNING_SECONDS * RATE]], RATE)])
    return replace(config, templates=ignoring(check_ignoring(config), spectra))


def _figures(name: str, material: StageMaterial, index: int) -> list[float]:
    piano, plain = material.pianos[index], load_preset()
    example, sound = (heard(SOUNDS[name](material, index, take), LEVEL, piano, material, index) for take in (0, 1))
    configs = plain, taught(plain, example)
    figures = [len(transcribe(config, sound, RATE)) * 60 / READ for config in configs]
    for audio in (piano.audio, piano.audio + sound):
        figures += [score(piano.notes, transcribe(config, audio, RATE), SECONDS)["onset_f1"] for config in configs]
    return figures


def main(data: Path, validation: bool = False, clips: int = 9) -> None:
    material = materials.validation(data) if validation else materials.measuring(data)
    header("sound", "alone: notes a minute", "ignored", "piano alone: onset F1", "ignored", "both: onset F1", "ignored")
    for name in SOUNDS:
        row(name, np.mean([_figures(name, material, i) for i in range(min(clips, len(material.pianos)))], axis=0))
