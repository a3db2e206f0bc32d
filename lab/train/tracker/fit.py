"""The training loop: truncated back-propagation through parallel streams of clips, with Muon for the matrices."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from lab.train.muon import Muon
from lab.train.tracker.batches import Labels, batches
from lab.train.tracker.model import Result, State, Tracker
from notewire.core.folders import atomic_write
from notewire.engines.tracker.network import AGES, SOUNDING, VELOCITY

_WEIGHTS = torch.tensor([0.4, 0.45, 0.8, 0.4])  # of the four losses
_SPREAD = torch.eye(AGES).unfold(1, 3, 1).sum(-1)  # adds up each three adjacent ages
_WARMING, _COOLING = 60, 0.7  # the steps over which the rate rises, and the share of them all over which it falls
_SAVE_EVERY = 250  # steps
_PLAIN = ("weights.head", "weights.sentry")  # matrices that Adam trains, like the biases


@dataclass(frozen=True)
class Course:
    """How one network is trained. With `swells`, notes may start with no attack."""

    keys: range
    steps: int
    rate: float
    swells: bool = False
    batch: tuple[int, int] = (100, 10)  # frames between updates, and clips side by side


def _entropy(logits: Tensor, wanted: Tensor) -> Tensor:
    return functional.softplus(logits) - logits * wanted


def _losses(result: Result, labels: Labels) -> Tensor:
    """Onset, sounding and velocity for the keys that were awake, and the sentry for all, as sums.

    The decoder adds up three adjacent ages, so that sum is scored too: it forgives an onset that is a frame off.
    """
    outputs, wanted = result.outputs, torch.from_numpy(labels.targets(result.where))
    entropies = _entropy(outputs, wanted.nan_to_num()).sum(0)
    near, summed = wanted[:, :AGES] @ _SPREAD, (outputs.sigmoid()[:, :AGES] @ _SPREAD).clamp(1e-6, 1 - 1e-3)
    onset = entropies[:AGES].sum() - torch.lerp(1 - summed, summed, near).log().sum()
    struck = (~wanted[:, VELOCITY].isnan()).nonzero()[:, 0]
    strengths = outputs[:, VELOCITY][struck], wanted[:, VELOCITY][struck]
    velocity = functional.smooth_l1_loss(*strengths, reduction="sum", beta=0.3)
    alarm = torch.from_numpy(labels.alarm)
    sentry = (_entropy(result.alarms, alarm.nan_to_num()) * (alarm == alarm)).sum()
    return torch.stack([onset, entropies[SOUNDING], velocity, sentry]) * _WEIGHTS


def _optimisers(model: Tracker, rate: float) -> list[torch.optim.Optimizer]:
    matrices: list[Tensor] = []
    others: list[Tensor] = []
    for name, values in model.named_parameters():
        (others if "bias" in name or name in _PLAIN else matrices).append(values)
    adam = torch.optim.AdamW(others, lr=rate, betas=(0.9, 0.99), weight_decay=0, fused=True)
    return [Muon(matrices, lr=rate, weight_decay=0.03), adam]


def fit(
    clips: Path, course: Course, checkpoint: Path, *, seed: int, parent: Path | None = None
) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
    """Goes on from `checkpoint`, or starts from the checkpoint `parent`, or from nothing.

    Yields the step and the exported weights each time that it has saved the checkpoint.
    """
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    model, done = Tracker(course.keys), 0
    optimisers = _optimisers(model, course.rate)
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        model.load_state_dict(saved["model"])
        for optimiser, values in zip(optimisers, saved["optimisers"], strict=True):
            optimiser.load_state_dict(values)
        yield (done := saved["step"]), model.export()
    elif parent:
        saved = torch.load(parent)
        model.start_from(saved["model"], range(*saved["keys"]))
    rng, state, history = np.random.default_rng([seed, done]), State(course.batch[1], len(course.keys)), []
    stream = batches(clips, course.keys, rng, course.batch, swells=course.swells)
    for step, batch in zip(range(done + 1, course.steps + 1), stream, strict=False):
        result = model(batch, state, rng)
        losses = _losses(result, batch.labels) / np.prod(course.batch)
        losses.sum().backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 3.0, error_if_nonfinite=True, foreach=True)
        share = min(step / _WARMING, 1, (course.steps + 1 - step) / (_COOLING * course.steps))
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = course.rate * share
            optimiser.step()
            optimiser.zero_grad()
        history.append([*losses.tolist(), len(result.where) / np.prod(course.batch)])
        if step % _SAVE_EVERY == 0 or step == course.steps:
            means, history = np.mean(history, 0).round(3), []
            print(f"{step}, {time.process_time():.0f} s: onset, sounding, velocity, sentry, awake {means}", flush=True)
            saved = {"step": step, "keys": (course.keys.start, course.keys.stop), "model": model.state_dict()}
            with atomic_write(checkpoint) as scratch:
                torch.save(saved | {"optimisers": [optimiser.state_dict() for optimiser in optimisers]}, scratch)
            yield step, model.export()
