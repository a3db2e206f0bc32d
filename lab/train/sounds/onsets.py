"""Trains the onset network on made-up drumming and playing."""

from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from lab.synth.percussion.clips import Scene, choose_kit, drumming, playing
from lab.synth.percussion.instruments import invent
from lab.synth.percussion.library import HELD, OTHER, ROLES, Library
from lab.train.sounds.fitting import fit, shards
from lab.train.sounds.models import OnsetModel
from notewire.core.clock import HOP
from notewire.engines.sounds import spectrum
from notewire.engines.sounds.features import Describer, peak_of
from notewire.engines.sounds.network import ANYTHING, DRUMS, KINDS, OLDEST

_SECONDS = 6.0
_TIMES = np.arange(1, round(_SECONDS / HOP) + 1) * HOP
_GROOVES, _OTHERS = 80, 20  # clips in a shard
_PIECES = 10  # of each role, invented for a shard
_YOUNGEST = 0.005  # seconds: no hit can be told sooner
_BLUR = 0.004  # seconds on either side of the oldest age, where either answer is right
_TOGETHER = 0.02  # seconds within which two sounds are one onset
_CLIPS, _CROP, _LEAD_IN = 40, 100, 250  # a batch, its frames, and those that go before them to settle the peaks
_WEIGHTS = torch.tensor([1, 1, 1, 1, 1, 0.7])


def _targets(scene: Scene, drums: bool) -> np.ndarray:
    """(frames, 3, KINDS): the age and the strength of the latest hit, and whether the labels are complete."""
    targets = np.ones((len(_TIMES), 3, KINDS), np.float32)
    for kind in range(KINDS):
        last = -1.0
        for hit in scene.hits:
            if (kind == ANYTHING or (drums and hit.pitch == DRUMS[kind])) and hit.time - last > _TOGETHER:
                last, since = hit.time, np.searchsorted(_TIMES, hit.time + _YOUNGEST)
                targets[since:, 0, kind], targets[since:, 1, kind] = _TIMES[since:] - hit.time, hit.strength
    # Talk has onsets of its own, and a knock on a box may well be a kick.
    targets[:, 2, ANYTHING], targets[:, 2, :ANYTHING] = not scene.intruded, drums
    return targets


def _shard(rng: Generator, library: Library) -> dict[str, np.ndarray]:
    pieces = [invent(rng, library, role) for role in (*ROLES, "tom", "snare", OTHER, OTHER) for _ in range(_PIECES)]
    notes = library.playing(HELD)
    others = [piece for piece in pieces if piece.role == OTHER] + [notes[i] for i in rng.choice(len(notes), _PIECES)]
    scenes = [drumming(rng, library, choose_kit(rng, pieces), _SECONDS, intruders=0.25) for _ in range(_GROOVES)]
    scenes += [playing(rng, library, [others[i] for i in rng.choice(len(others), 5)], _SECONDS) for _ in range(_OTHERS)]
    patches = np.stack([spectrum.patches_at(scene.audio, _TIMES) for scene in scenes])
    targets = np.stack([_targets(scene, index < _GROOVES) for index, scene in enumerate(scenes)])
    return {"patches": (patches.view(np.uint32) >> 16).astype(np.uint16), "targets": targets}  # as bfloat16


def _batch(rng: Generator, clips: list[tuple[np.ndarray, np.ndarray]]) -> tuple[Tensor, Tensor]:
    """Each clip is heard through another equaliser every time."""
    features, targets = [], []
    for index in rng.integers(len(clips), size=_CLIPS):
        patches, wanted = clips[index]
        start = int(np.clip(rng.integers(-_CROP // 2, len(patches) - _CROP), 0, None))
        decibels = np.interp(np.arange(spectrum.BANDS), np.linspace(0, spectrum.BANDS, 8), rng.normal(0, 2.5, 8))
        colour = np.tile(10 ** (decibels / 20), spectrum.SLICES).astype(np.float32)
        frames = np.r_[max(start - _LEAD_IN, 0) : max(start - 4, 0) : 4, max(start - 4, 0) : start + _CROP]
        heard = (patches[frames].astype(np.uint32) << 16).view(np.float32) * colour
        features.append(Describer().describe(heard)[-_CROP:])
        targets.append(wanted[start : start + _CROP].copy())
        targets[-1][:, 1] = np.log2(targets[-1][:, 1] / peak_of(features[-1])[:, None] + 1e-4)
    return torch.from_numpy(np.stack(features)), torch.from_numpy(np.stack(targets))


def _loss(outputs: Tensor, targets: Tensor) -> Tensor:
    odds, found_age, found_strength = outputs.unflatten(-1, (3, KINDS)).unbind(-2)
    age, strength, complete = targets.unbind(-2)
    struck = (age < OLDEST).float()
    counts = complete * ((age - OLDEST).abs() > _BLUR) * _WEIGHTS
    presence = functional.binary_cross_entropy_with_logits(odds, struck * 0.995 + 0.001, reduction="none")
    timing = functional.smooth_l1_loss(found_age, age / OLDEST, reduction="none", beta=0.05)
    loudness = functional.smooth_l1_loss(found_strength, strength, reduction="none", beta=0.5)
    return (counts * (presence + struck * (2 * timing + 0.15 * loudness))).mean()


def train(library: Library, work: Path, *, count: int, steps: int) -> dict[str, np.ndarray]:
    """On `count` shards of ten minutes each."""
    made = shards(work / "onsets", count, lambda rng: _shard(rng, library))
    clips = [clip for shard in made for clip in zip(shard["patches"], shard["targets"], strict=True)]

    def loss(model: OnsetModel, rng: Generator) -> Tensor:
        features, targets = _batch(rng, clips)
        return _loss(model(features).float(), targets)

    return fit(OnsetModel, loss, steps, work / f"onsets-{count}-{steps}.pt").export()
