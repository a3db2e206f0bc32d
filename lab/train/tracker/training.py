"""The tracker's losses, and truncated back-propagation through parallel streams of clips."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from lab.train.tracker.batches import Batch, Labels, batches
from lab.train.tracker.model import Result, State, TrackerModel
from notewire.engines.tracker.network import AGES, SOUNDING, VELOCITY

_LOSS_WEIGHTS = {"onset": 0.4, "sounding": 0.45, "velocity": 0.8, "gating": 0.4}
_SPREAD = torch.eye(AGES).unfold(1, 3, 1).sum(-1)  # adds up each three adjacent ages
_BATCH = (100, 10)  # frames between updates, and clips side by side


def _entropy(logits: Tensor, wanted: Tensor) -> Tensor:
    return functional.softplus(logits) - logits * wanted


def _losses(result: Result, labels: Labels) -> dict[str, Tensor]:
    """Onset, sounding and velocity for the keys that were active, and the gating layer for all, as sums.

    The decoder adds up three adjacent ages, so that sum is scored too: it forgives an onset that is a frame off.
    """
    outputs, wanted = result.outputs, torch.from_numpy(labels.targets(result.where))
    entropies = _entropy(outputs, wanted.nan_to_num()).sum(0)
    near, summed = wanted[:, :AGES] @ _SPREAD, (outputs.sigmoid()[:, :AGES] @ _SPREAD).clamp(1e-6, 1 - 1e-3)
    onset = entropies[:AGES].sum() - torch.lerp(1 - summed, summed, near).log().sum()
    struck = (~wanted[:, VELOCITY].isnan()).nonzero()[:, 0]
    strengths = outputs[:, VELOCITY][struck], wanted[:, VELOCITY][struck]
    velocity = functional.smooth_l1_loss(*strengths, reduction="sum", beta=0.3)
    active = torch.from_numpy(labels.active)
    gating = (_entropy(result.gate_logits, active.nan_to_num()) * (active == active)).sum()
    sums = {"onset": onset, "sounding": entropies[SOUNDING], "velocity": velocity, "gating": gating}
    return {name: _LOSS_WEIGHTS[name] * value / np.prod(active.shape[:2]) for name, value in sums.items()}


class StreamLosses:
    """The `losses` of the training loop. Each call goes on in the clips from where the last one ended."""

    def __init__(self, clips: Path, keys: range, *, swells: bool, batch: tuple[int, int] = _BATCH) -> None:
        self._open = partial(batches, clips, keys, shape=batch, swells=swells)
        self._state = State(batch[1], len(keys))
        self._batches: Iterator[Batch] | None = None

    def __call__(self, model: TrackerModel, rng: Generator) -> dict[str, Tensor]:
        self._batches = self._batches or self._open(rng)  # seeded by the first step, so a resumed run has a new order
        batch = next(self._batches)
        return _losses(model(batch, self._state, rng), batch.labels)
