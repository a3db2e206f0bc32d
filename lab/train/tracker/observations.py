"""Clips, observed by the product's own code and stored on disk."""

import json
from pathlib import Path

import numpy as np
from numpy.random import Generator

from lab.train.bfloat16 import pack
from lab.train.tracker.clips import Clip
from notewire.core.folders import atomic_write
from notewire.core.params import Params
from notewire.dsp.spectrum.bands import LENGTH, RATE
from notewire.engines.tracker.observer import OBSERVATION, Observer
from notewire.engines.tracker.struck import Struck

_HOP = RATE // 100
_FRAMER_DELAY = 12  # samples by which the product's frames trail its input


def _solver_settings(rng: Generator) -> Params:
    """Mostly the defaults, but enough of the rest that every live control stays usable."""
    changes: dict[str, object] = {}
    if rng.random() < 0.2:
        changes["beta"] = np.clip(rng.uniform(-0.2, 2.2), 0, 2)
    if rng.random() < 0.12:
        changes["iterations"] = int(rng.integers(1, 20))
    if rng.random() < 0.06:
        changes["sparsity"] = rng.uniform(0, 1)
    if rng.random() < 0.025:
        changes |= {"solver": rng.choice(["hellinger", "asna"]), "polyphony": int(rng.integers(8, 17))}
    return Params(Struck.PARAMS).updated(changes)


def write_clip(clip: Clip, rng: Generator, path: Path) -> None:
    """The labels are written last, and mark the clip as whole."""
    observer, params = Observer(clip.templates), _solver_settings(rng)
    audio = np.pad(clip.audio, (LENGTH - _HOP + _FRAMER_DELAY, 0))
    observations = np.empty((len(clip.audio) // _HOP, OBSERVATION), np.float32)
    for index in range(len(observations)):
        observer.observe(audio[index * _HOP : index * _HOP + LENGTH], params)
        observations[index] = observer.observation
    notes = [(note.onset, note.offset, int(note.pitch), int(note.velocity)) for note in clip.notes]
    np.save(path.with_suffix(".npy"), pack(observations))
    with atomic_write(path.with_suffix(".json")) as scratch:
        scratch.write_text(json.dumps({"gain": clip.gain, "notes": notes}))
