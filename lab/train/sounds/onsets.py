"""Trains the onset network on made-up drumming and playing."""

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from lab.synth.percussion.clips import PercussionClip, choose_kit, drumming, playing
from lab.synth.percussion.instruments import invent
from lab.synth.percussion.library import HELD, OTHER, ROLES, Library
from lab.train.bfloat16 import pack, unpack
from lab.train.loop import train
from lab.train.run import Run, TrainingConfig, Weights
from lab.train.sounds.models import OnsetModel
from notewire.core.clock import HOP
from notewire.engines.sounds import spectrum
from notewire.engines.sounds.features import OnsetFeatures, peak_of
from notewire.engines.sounds.network import ANYTHING, DRUMS, KINDS, OLDEST

_SECONDS = 6.0
_TIMES = np.arange(1, round(_SECONDS / HOP) + 1) * HOP
_GROOVES = 80  # clips of drumming in a shard, which has a quarter as many of other sounds
_PIECES = 10  # of each role, invented for a shard
_YOUNGEST = 0.005  # seconds: no hit can be told sooner
_BLUR = 0.004  # seconds on either side of the oldest age, where either answer is right
_TOGETHER = 0.02  # seconds within which two sounds are one onset
_CLIPS = 40  # in a batch
_CROP = 100  # frames of each clip in a batch
_LEAD_IN = 250  # frames before a crop, on which the peak levels settle
_WEIGHTS = torch.tensor([1, 1, 1, 1, 1, 0.7])  # of each kind of hit in the loss


def _targets(clip: PercussionClip, drums: bool) -> np.ndarray:
    """(frames, 3, KINDS): the age and the strength of the latest hit, and whether the labels are complete."""
    targets = np.ones((len(_TIMES), 3, KINDS), np.float32)
    for kind in range(KINDS):
        last = -1.0
        for hit in clip.hits:
            if (kind == ANYTHING or (drums and hit.pitch == DRUMS[kind])) and hit.time - last > _TOGETHER:
                last, since = hit.time, np.searchsorted(_TIMES, hit.time + _YOUNGEST)
                targets[since:, 0, kind], targets[since:, 1, kind] = _TIMES[since:] - hit.time, hit.strength
    # Talk has onsets of its own, and a knock on a box may well be a kick.
    targets[:, 2, ANYTHING], targets[:, 2, :ANYTHING] = not clip.has_interference, drums
    return targets


def _shard(rng: Generator, library: Library, run: Run) -> dict[str, np.ndarray]:
    count, grooves = run.size(_PIECES, quick=1), run.size(_GROOVES, quick=4)
    pieces = [invent(rng, library, role) for role in (*ROLES, "tom", "snare", OTHER, OTHER) for _ in range(count)]
    notes = library.playing(HELD)
    others = [piece for piece in pieces if piece.role == OTHER] + [notes[i] for i in rng.choice(len(notes), _PIECES)]
    clips = [drumming(rng, library, choose_kit(rng, pieces), _SECONDS, interference=0.25) for _ in range(grooves)]
    clips += [
        playing(rng, library, [others[i] for i in rng.choice(len(others), 5)], _SECONDS) for _ in range(grooves // 4)
    ]
    patches = np.stack([spectrum.patches_at(clip.audio, _TIMES) for clip in clips])
    targets = np.stack([_targets(clip, index < grooves) for index, clip in enumerate(clips)])
    return {"patches": pack(patches), "targets": targets}


def _batch(rng: Generator, clips: list[tuple[np.ndarray, np.ndarray]]) -> tuple[Tensor, Tensor]:
    """Each clip is heard through another equaliser every time."""
    features, targets = [], []
    for index in rng.integers(len(clips), size=_CLIPS):
        patches, wanted = clips[index]
        start = int(np.clip(rng.integers(-_CROP // 2, len(patches) - _CROP), 0, None))
        decibels = np.interp(np.arange(spectrum.BANDS), np.linspace(0, spectrum.BANDS, 8), rng.normal(0, 2.5, 8))
        colour = np.tile(10 ** (decibels / 20), spectrum.SLICES).astype(np.float32)
        frames = np.r_[max(start - _LEAD_IN, 0) : max(start - 4, 0) : 4, max(start - 4, 0) : start + _CROP]
        heard = unpack(patches[frames]) * colour
        features.append(OnsetFeatures().extract(heard)[-_CROP:])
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


def train_onsets(library: Library, run: Run, *, shards: int, steps: int) -> Weights:
    """One member of the ensemble. A shard is ten minutes of sound."""
    made = run.shards("sounds/onsets", run.size(shards, quick=1), lambda rng: _shard(rng, library, run))
    clips = [clip for shard in made for clip in zip(shard["patches"], shard["targets"], strict=True)]

    def losses(model: OnsetModel, rng: Generator) -> dict[str, Tensor]:
        features, targets = _batch(rng, clips)
        return {"onsets": _loss(model(features), targets)}

    config = run.training(TrainingConfig(steps, learning_rate=0.005))
    return train(OnsetModel, losses, config, run.work / f"sounds/onsets-{shards}-{steps}.pt").export()
