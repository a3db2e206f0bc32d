"""The rate and depth of the vibrato in a pitch curve."""

from typing import NamedTuple

import numpy as np

_RATES = np.arange(3.5, 10.01, 0.05)  # Hz
_STRETCH = 0.45  # seconds fitted at a time: players drift in rate over a long note
_SHORTEST = 0.25  # seconds
_EDGE = 0.03  # seconds at each end of a note, where its pitch is unsettled
_SHALLOWEST = 0.04  # semitones
_REGULAR = 0.6  # of a stretch's variance about its trend, that a sinusoid must explain


class Vibrato(NamedTuple):
    rate: float  # Hz
    depth: float  # semitones to each side


def _fit(pitches: np.ndarray, hop: float) -> Vibrato | None:
    """The best sinusoid on a straight line, so that a glide is no vibrato and hides none."""
    times = np.arange(len(pitches)) * hop
    line = np.linalg.qr(np.vander(times, 2))[0]
    turns = 2 * np.pi * _RATES[:, None] * times
    waves = np.stack([np.cos(turns), np.sin(turns)], axis=1)
    waves, pitches = waves - waves @ line @ line.T, pitches - pitches @ line @ line.T
    products = waves @ pitches
    sizes = np.linalg.solve(waves @ waves.transpose(0, 2, 1), products[..., None])[..., 0]
    explained = (sizes * products).sum(axis=1)
    best = int(explained.argmax())
    depth = float(np.hypot(*sizes[best]))
    regular = 0 < best < len(_RATES) - 1 and explained[best] > _REGULAR * (pitches @ pitches)
    return Vibrato(float(_RATES[best]), depth) if regular and depth > _SHALLOWEST else None


def measure_vibrato(pitches: np.ndarray, hop: float) -> Vibrato | None:
    """Medians over the stretches that have vibrato, or None if under a third do. `pitches` are `hop` seconds apart."""
    pitches = pitches[round(_EDGE / hop) : -round(_EDGE / hop)]
    if len(pitches) * hop < _SHORTEST:
        return None
    length = min(len(pitches), round(_STRETCH / hop))
    starts = range(0, len(pitches) - length + 1, length // 3)
    fits = [fit for start in starts if (fit := _fit(pitches[start : start + length], hop))]
    return Vibrato(*map(float, np.median(fits, axis=0))) if 3 * len(fits) >= len(starts) else None
