"""Measures /activations.

A key counts as sounding in a frame if its activation is over a threshold, given in decibels under the clip's loudest.
The figure is frame F1 at the one threshold that is best for the folder, with the frames moved back by the best lag.
"""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from lab.harness.measuring import SECONDS, changed, header, recordings, row
from notewire.core.clock import HOP
from notewire.engines.base import EngineConfig
from notewire.io.audio.files import read_audio
from notewire.io.config import load_settings
from notewire.io.labels.read import read_notes

FOLDERS = ("disklavier-close", "disklavier-room")
SETTINGS: tuple[dict[str, object], ...] = (
    {},
    {"sparsity": 0.3},
    {"sparsity": 1},
    {"beta": 1},
    {"beta": 2},
    {"solver": "hellinger"},
)
_DECIBELS = np.arange(10, 50, 1.0)
_LAGS = range(0, 11)  # frames
_AUDIBLE = 0.01  # 40 dB under a frame's peak


def _clip(engine_config: EngineConfig, path: Path) -> tuple[np.ndarray, float]:
    """Frame F1 for each lag and threshold, and the mean number of keys within 40 dB of a frame's peak."""
    audio, rate = read_audio(path, SECONDS)
    engine = engine_config.engine(rate)
    activations = np.array([frame.activations for frame in engine.process(audio)])
    truth = np.zeros(activations.shape, bool)
    for note in read_notes(path.with_suffix(".csv")):
        truth[round(note.onset / HOP) : round(note.offset / HOP), engine.pitches == note.pitch] = True
    thresholds = activations.max() * 10 ** (-_DECIBELS / 20)
    found = np.array([np.count_nonzero(activations > threshold) for threshold in thresholds])
    right = np.array([(activations[lag:][truth[: len(truth) - lag], None] > thresholds).sum(axis=0) for lag in _LAGS])
    audible = activations > _AUDIBLE * activations.max(axis=1, keepdims=True)
    return 200 * right / (found + truth.sum()), float(audible[truth.any(axis=1)].sum(axis=1).mean())


def main(
    data: Path,
    folders: Annotated[list[str] | None, typer.Argument()] = None,
    preset: str = "piano",
    assignments: Annotated[list[str] | None, typer.Option("--set")] = None,
) -> None:
    engine_config = load_settings(preset, None, None, assignments).engine_config
    for folder in folders or FOLDERS:
        header(folder, "frame F1", "threshold, dB", "lag, ms", "keys within 40 dB")
        for setting in ({},) if assignments else SETTINGS:
            scores, keys = zip(
                *(_clip(changed(engine_config, **setting), p) for p in recordings(data / folder)), strict=True
            )
            mean = np.mean(scores, axis=0)
            lag, threshold = np.unravel_index(mean.argmax(), mean.shape)
            label = ", ".join(f"`{name}={value}`" for name, value in setting.items()) or "as set"
            row(label, (mean.max(), -float(_DECIBELS[threshold]), 1000 * HOP * _LAGS[lag], float(np.mean(keys))))
