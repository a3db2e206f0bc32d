"""Stored clips, read back side by side as batches of features and targets."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lab.train.bfloat16 import unpack
from notewire.engines.tracker.features import FEATURES, Features
from notewire.engines.tracker.network import AGES, OUTPUTS, SOUNDING, SOUNDING_LAG, VELOCITY
from notewire.engines.tracker.observer import ROWS

_FRAMES_A_SECOND = 100
_ACTIVE_AGES = slice(1, 7)  # the ages at which the gating layer should activate a key


class Labels(NamedTuple):
    """Each is (frames, keys), or (frames, clips, keys) in a batch."""

    onsets: np.ndarray  # bit n is set if the key was struck n frames ago
    sounding: np.ndarray  # SOUNDING_LAG frames ago
    strength: np.ndarray  # log2, over the input's level; NaN where it is not scored
    active: np.ndarray  # what the gating layer should say; NaN where either will do

    def targets(self, where: np.ndarray) -> np.ndarray:
        """(len(where), OUTPUTS), for places in the flattened arrays."""
        wanted = np.empty((len(where), OUTPUTS), np.float32)
        wanted[:, :AGES] = np.unpackbits(self.onsets.take(where).view(np.uint8), bitorder="little").reshape(-1, 16)[
            :, :AGES
        ]
        wanted[:, SOUNDING], wanted[:, VELOCITY] = self.sounding.take(where), self.strength.take(where)
        return wanted


class Batch(NamedTuple):
    features: np.ndarray  # (frames, clips, ROWS, FEATURES)
    labels: Labels
    fresh: np.ndarray  # for each clip, whether it begins here


def _blank(*shape: int) -> Labels:
    return Labels(np.zeros(shape, np.uint16), np.zeros(shape, bool), np.full(shape, np.nan, "f"), np.zeros(shape, "f"))


def read_labels(path: Path, frames: int, keys: range, *, swells: bool) -> Labels:
    """With `swells`, a note may have no attack, so the gating layer should answer to any sound of it."""
    stored, labels = json.loads(path.read_text()), _blank(frames + AGES + SOUNDING_LAG, len(keys))
    bits, gate_logits = (1 << np.arange(AGES)).astype(np.uint16), []
    for onset, offset, pitch, velocity in stored["notes"]:
        key, first, last = pitch - keys[0], int(onset * _FRAMES_A_SECOND), int(offset * _FRAMES_A_SECOND)
        labels.sounding[first + SOUNDING_LAG : last + SOUNDING_LAG + 1, key] = True
        labels.active[first : first + AGES, key] = np.nan
        gate_logits.append((slice(first + _ACTIVE_AGES.start, max(last * swells, first + _ACTIVE_AGES.stop)), key))
        if velocity:
            labels.onsets[first : first + AGES, key] |= bits
            labels.strength[first + 1 : first + AGES, key] = np.log2(stored["gain"] * (velocity / 127) ** 2)
    for place in gate_logits:
        labels.active[place] = 1
    return labels


def _stream(
    clips: list[Path], keys: range, rng: Generator, features: np.ndarray, labels: Labels, *, swells: bool
) -> Iterator[bool]:
    """Refills one clip's share of a batch, and yields whether a new clip began."""
    length = len(features)
    levels, share = np.empty(length, np.float32), rng.random()  # the first clip is cut short, to stagger the streams
    while True:
        for pick in rng.permutation(len(clips)):
            observations, extractor = np.load(clips[pick].with_suffix(".npy")), Features()
            whole = read_labels(clips[pick], len(observations), keys, swells=swells)
            for start in range(0, round(share * len(observations)) - length + 1, length):
                for frame, observation in enumerate(unpack(observations[start : start + length])):
                    extractor.extract(observation, features[frame])
                    levels[frame] = extractor.level
                for part, source in zip(labels, whole, strict=True):
                    part[:] = source[start : start + length]
                labels.strength[:] -= np.log2(levels)[:, None]
                yield start == 0
            share = 1


def batches(folder: Path, keys: range, rng: Generator, shape: tuple[int, int], *, swells: bool) -> Iterator[Batch]:
    """Endless. `shape` is frames and clips, and each stream has clips of its own. The arrays are reused."""
    clips, count = sorted(folder.glob("[0-9]*.json")), shape[1]
    features, labels = np.empty((*shape, ROWS, FEATURES), np.float32), _blank(*shape, len(keys))
    streams = [
        _stream(clips[i::count] or clips, keys, rng, features[:, i], Labels(*(x[:, i] for x in labels)), swells=swells)
        for i in range(count)
    ]
    while True:
        yield Batch(features, labels, np.array([next(stream) for stream in streams]))
