"""The pattern dictionary of Ewert et al. 2015: each key's whole spectrogram, for each of its layers."""

from collections.abc import Sequence

import numpy as np

from notewire.core.arrays import Matrix, Samples
from notewire.core.notes import NoteSample
from notewire.core.templates import Templates
from notewire.dsp.spectrum.logfreq import ANALYSIS, HOP, LEAD, RATE, spectrogram
from notewire.engines.base import EngineConfig, Progress
from notewire.learn.keys import as_key, plan_keys

LONGEST = 300  # frames: the paper's T, 6 s
MAX_LAYERS = 4
_EDGE = 4  # frames at a recording's end whose window hangs over it
_RELEASE_FALL = 0.2  # the fall in level (14 dB) that is taken for the damper
_RELEASE_SPAN = 10  # frames within which that fall must happen
_HELD = 25  # frames for which every key is taken to be held


def _pattern(audio: Samples) -> Matrix:
    """The spectrogram for as long as the key was held."""
    frames = spectrogram(audio)
    frames = frames[: max(len(frames) - _EDGE, min(len(frames), LEAD + 3))][:LONGEST]
    levels = np.linalg.norm(frames, axis=1)
    still_to_come = np.maximum.accumulate(levels[::-1])[::-1]  # a dip between beating strings comes back
    released = still_to_come[_HELD + _RELEASE_SPAN :] < _RELEASE_FALL * levels[_HELD:-_RELEASE_SPAN]
    return frames[: _HELD + int(released.argmax())] if released.any() else frames


def spread(count: int, wanted: int) -> list[int]:
    """Up to `wanted` of `count` layers, evenly from the softest to the loudest. A lone one is the loudest."""
    return sorted({int(index) for index in np.linspace(count - 1, 0, min(count, wanted)).round()})


def learn(notes: Sequence[NoteSample], config: EngineConfig, room: Samples | None, progress: Progress) -> Templates:
    """A row for each frame of each pattern: `stages` counts the frames. Patterns keep their recorded level."""
    plan = plan_keys(notes, config)
    patterns, labels = [], []
    for done, (key, layers) in enumerate(plan.items(), 1):
        for layer, index in enumerate(spread(len(layers), MAX_LAYERS)):
            audio = as_key(layers[index], key, RATE, tuning=config.params["tuning"], seconds=LONGEST * HOP + 0.1)
            patterns.append(_pattern(audio))
            labels += [(key, frame, layer) for frame in range(len(patterns[-1]))]
        progress(done / len(plan))
    pitches, stages, layers_of = np.array(labels, np.int64).T
    return Templates(ANALYSIS, np.concatenate(patterns), pitches, stages, layers_of, "")
