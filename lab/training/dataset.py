"""Scenes, observed by the product's own code and stored on disk, then read back as batches with their targets."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator

from lab.training.scenes import SECONDS, Scene
from notewire.core.params import Params
from notewire.dsp.spectrum.bands import RATE
from notewire.dsp.spectrum.framer import Framer
from notewire.tracker.features import FEATURES, Features
from notewire.tracker.network import AGES, OUTPUTS, SOUNDING, SOUNDING_LAG, VELOCITY
from notewire.tracker.observer import OBSERVATION, ROWS, Observer
from notewire.tracker.struck import StruckEngine

FRAMES = round(SECONDS * 100)
STARTING = OUTPUTS  # the sentry's target, after the network's own


def _solver_settings(rng: Generator) -> Params:
    """Mostly the defaults, but enough of the rest that every live control stays usable."""
    changes: dict[str, object] = {}
    if rng.random() < 0.3:
        changes["beta"] = np.clip(rng.uniform(-0.2, 2.2), 0, 2)
    if rng.random() < 0.12:
        changes["iterations"] = int(rng.integers(1, 20))
    if rng.random() < 0.06:
        changes["sparsity"] = rng.uniform(0, 0.6)
    if rng.random() < 0.04:
        changes |= {"solver": rng.choice(["hellinger", "asna"]), "polyphony": int(rng.integers(8, 17))}
    return Params(StruckEngine.PARAMS).updated(changes)


def write_clip(scene: Scene, rng: Generator, path: Path) -> None:
    """Observations keep the top 16 bits of each float."""
    observer, params = Observer(scene.templates), _solver_settings(rng)
    observations = np.empty((FRAMES, OBSERVATION), np.float32)
    for index, frame in enumerate(Framer(RATE, *StruckEngine.FRAMING).push(scene.audio)):
        observer.observe(frame, params)
        observations[index] = observer.observation
    notes = [(note.onset, note.offset, int(note.pitch), note.velocity) for note in scene.notes]
    np.save(path.with_suffix(".npy"), ((observations.view(np.uint32) + 0x8000) >> 16).astype(np.uint16))
    path.with_suffix(".json").write_text(json.dumps({"gain": scene.gain, "notes": notes}))


def _chunks(path: Path, keys: range, length: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """(features, targets) for each stretch of a clip. A target of NaN is not judged."""
    observations, labels = np.load(path.with_suffix(".npy")), json.loads(path.read_text())
    targets = np.zeros((FRAMES + AGES, len(keys), OUTPUTS + 1), np.float32)
    targets[..., VELOCITY] = np.nan
    ages = np.arange(AGES)
    for onset, offset, pitch, velocity in labels["notes"]:
        key, first, last = pitch - keys[0], int(onset * 100), int(offset * 100)
        targets[first + SOUNDING_LAG : last + SOUNDING_LAG + 1, key, SOUNDING] = 1
        targets[first : first + AGES, key, STARTING] = np.nan
        targets[first + 1 : first + 7, key, STARTING] = 1
        if not velocity:  # a glide passing through: sounding, but not struck
            continue
        targets[first + ages, key, ages] = 1
        targets[first + 1 : first + AGES, key, VELOCITY] = np.log2(labels["gain"] * (velocity / 127) ** 2)
    extractor = Features()
    for start in range(0, FRAMES - length + 1, length):
        features, wanted = np.empty((length, ROWS, FEATURES), np.float32), targets[start : start + length]
        levels = np.empty(length, np.float32)
        for i, observation in enumerate(
            (observations[start : start + length].astype(np.uint32) << 16).view(np.float32)
        ):
            extractor.extract(observation, features[i])
            levels[i] = extractor.level
        wanted[..., VELOCITY] -= np.log2(levels)[:, None]
        yield features, wanted


def stream(folder: Path, keys: range, length: int, rng: Generator, first_stop: int) -> Iterator[tuple]:
    """Endless (features, targets, whether a new clip begins). The first clip is cut short, to stagger the streams."""
    stop: int | None = first_stop
    while True:
        clips = sorted(folder.glob("*.json"))
        for pick in rng.permutation(len(clips))[:20]:
            for index, (features, targets) in enumerate(_chunks(clips[pick], keys, length)):
                yield features, targets, index == 0
                if index == stop:
                    break
            stop = None
