"""Measures how well /activations tell each key's level, and what `focus` and /expression cost.

Each key of a performance is rendered apart, and its level is its RMS over the last 50 ms. Keys within 20 dB of the
frame's loudest are counted, at the one gain and lag that suit best. A key is silent 40 dB under the loudest.
"""

import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lab.harness.measuring import SECONDS, calibrated, changed, header, row
from lab.synth.material import MEASURING_PIANO
from lab.synth.sampler import Sampler, recorded_notes
from notewire.core.arrays import Samples
from notewire.core.clock import HOP
from notewire.engines.base import EngineConfig
from notewire.io.labels.read import read_notes
from notewire.presets import load_preset

RATE = 16000
_KEYS = range(21, 109)
_LEVEL_FRAMES = 5
_COUNTED, _SILENT = 0.1, 0.01  # of the frame's loudest
_AUDIBLE = 1e-4  # RMS
_WITHIN_DB = 3
_LAGS = range(6)  # frames
Clip = tuple[Samples, np.ndarray]  # the mix, and each frame's true level of each key


def _rendered_apart(sampler: Sampler, path: Path) -> Clip:
    notes = [note for note in read_notes(path) if note.onset < SECONDS]
    mix, levels = sampler.render([], SECONDS), np.zeros((round(SECONDS / HOP), len(_KEYS)))
    for pitch in {note.pitch for note in notes}:
        mix += (key := sampler.render([note for note in notes if note.pitch == pitch], SECONDS))
        power = np.convolve((key.reshape(len(levels), -1) ** 2).mean(axis=1), np.ones(_LEVEL_FRAMES) / _LEVEL_FRAMES)
        levels[:, _KEYS.index(pitch)] = np.sqrt(power[: len(levels)])
    return mix, levels


def _scores(config: EngineConfig, clips: Sequence[Clip]) -> tuple[float, float]:
    """The percentages of keys within 3 dB, and of activation on silent keys."""
    found = [np.array([frame.activations for frame in config.engine(RATE).process(mix)]) for mix, _ in clips]
    by_lag = []
    for lag in _LAGS:
        heard = np.concatenate([one[lag:] for one in found])
        true = np.concatenate([levels[: len(one) - lag] for one, (_, levels) in zip(found, clips, strict=True)])
        loudest = true.max(axis=1, keepdims=True)
        counted = (true > _COUNTED * loudest) & (loudest > _AUDIBLE)
        errors = np.sort(20 * np.log10((heard[counted] + 1e-9) / true[counted]))
        within = (np.searchsorted(errors, errors + 2 * _WITHIN_DB) - np.arange(len(errors))).max() / len(errors)
        by_lag.append((100 * float(within), 100 * float(heard[true <= _SILENT * loudest].sum() / heard.sum())))
    return max(by_lag)


def _extra_cost(piano: EngineConfig, mix: Samples) -> list[float]:
    """Of `focus`, and of /expression with it, as percentages of the engine. Each is credited with its fastest turn."""
    turns = []
    for focus, expressive in [(0, False), (1, False), (1, True)] * 3:
        engine = changed(piano, focus=focus).engine(RATE)
        engine.expressive, began = expressive, time.thread_time()
        engine.process(mix)
        turns.append(time.thread_time() - began)
    plain, *others = np.reshape(turns, (3, -1)).min(axis=0)
    return [100 * (other / plain - 1) for other in others]


def main(data: Path) -> None:
    sampler, piano = Sampler(recorded_notes(data, MEASURING_PIANO), RATE), load_preset("piano")
    clips = [_rendered_apart(sampler, path) for path in sorted((data / "performances").glob("*.mid"))]
    header("setting", "keys within 3 dB, %", "activation on silent keys, %")
    for label, config in {
        "`focus=0`": piano,
        "`focus=1`": changed(piano, focus=1),
        "`focus=1`, `beta=0`": changed(piano, focus=1, beta=0),
        "`focus=1`, `beta=2`": changed(piano, focus=1, beta=2),
        "`focus=1`, calibrated": changed(calibrated(piano, data / "notes" / MEASURING_PIANO), focus=1),
    }.items():
        row(label, _scores(config, clips))
    header("cost", "`focus`, % of the engine", "with /expression")
    row("`piano`", _extra_cost(piano, clips[0][0]))
