"""Patterns as the kernels want them: one array, every pattern as long as the longest note."""

from dataclasses import dataclass

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector
from notewire.core.templates import Templates
from notewire.dsp.spectrum.logfreq import ANALYSIS, BANDS, CENTRES, HOP, LEAD
from notewire.engines.base import EngineConfig
from notewire.engines.prepass import tuned_to
from notewire.learn.patterns import LONGEST, learn, spread

_ATTACK = slice(LEAD + 1, LEAD + 5)  # the frames whose RMS is a note's level
# Patterns and recordings are both weighed by it: high partials change most with the touch, so they count for less.
WEIGHTS = ((CENTRES.clip(min=100) / 500) ** -0.3).astype(np.float32)
_ENDING = 15  # frames at a recording's end, from which it is continued
_DECAY = (0.3, 6.0)  # nepers a second: the slowest and the fastest continuation


@dataclass(frozen=True)
class PatternDictionary:
    """`patterns` is (keys, layers, LONGEST, BANDS). At activation 1 every key is about as loud as its fortissimo."""

    pitches: Indices
    patterns: Matrix

    @classmethod
    def learned(cls, config: EngineConfig, layers: int) -> "PatternDictionary":
        """From the config's templates if they are patterns, and otherwise from the recordings that they kept."""
        templates = config.templates
        assert templates is not None
        if templates.analysis != ANALYSIS:
            templates = learn(templates.notes, tuned_to(templates.notes, config), None, lambda done: None)
        return cls.of(templates, layers)

    @classmethod
    def of(cls, templates: Templates, layers: int) -> "PatternDictionary":
        """With up to `layers` of each key. A key that has fewer than the others repeats its loudest."""
        takes = []
        for pitch in templates.keys:
            rows = np.flatnonzero(templates.pitches == pitch)
            rows = rows[np.argsort(templates.stages[rows], kind="stable")]
            known = np.unique(templates.layers[rows])
            takes.append([rows[templates.layers[rows] == known[index]] for index in spread(len(known), layers)])
        patterns = np.zeros((len(takes), max(map(len, takes)), LONGEST, BANDS), np.float32)
        for key, chosen in enumerate(takes):
            for layer in range(patterns.shape[1]):
                patterns[key, layer] = _continued(templates.spectra[chosen[min(layer, len(chosen) - 1)]][:LONGEST])
        levels = np.sqrt(np.square(patterns[:, :, _ATTACK]).sum(axis=3).mean(axis=2)) + np.float32(1e-9)
        patterns *= (_balance(templates.keys, levels[:, -1])[:, None] / levels)[..., None, None]
        patterns *= WEIGHTS
        return cls(templates.keys, np.maximum(patterns, 1e-9, out=patterns))


def _continued(pattern: Matrix) -> Matrix:
    """A recording that stops early goes on with its last spectrum, dying away as it did over its second half."""
    levels = np.linalg.norm(pattern, axis=1) + 1e-12
    half = levels[len(levels) // 2 :]
    slope = np.polyfit(np.arange(len(half)) * HOP, np.log(half), 1)[0] if len(half) > 2 else -np.inf
    ending = pattern[-max(1, min(_ENDING, len(pattern) // 4)) :]
    times = (np.arange(LONGEST - len(pattern)) + len(ending) / 2) * HOP
    return np.vstack([pattern, np.exp(-np.clip(-slope, *_DECAY) * times)[:, None] * ending.mean(axis=0)])


def _balance(pitches: Indices, levels: Vector) -> Vector:
    """The instrument's loudness from bass to treble, 1 at middle C. Smooth, since no two keys were struck alike."""
    if len(pitches) < 24:
        return np.ones(len(pitches), np.float32)
    curve = np.polyval(np.polyfit(pitches - 60, np.log(levels), 2), pitches - 60)
    return np.exp((curve - curve[np.abs(pitches - 60).argmin()]).clip(-1.5, 0.5)).astype(np.float32)
