"""The training loop: truncated back-propagation through parallel streams of clips, with Muon for the matrices."""

import time
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from lab.training.dataset import FRAMES, STARTING, stream
from lab.training.model import Result, State, Tracker
from lab.training.muon import Muon
from notewire.core.folders import atomic_write
from notewire.tracker.features import FROM_DECOMPOSITION
from notewire.tracker.network import AGES, ALARM, SOUNDING, VELOCITY

_STREAMS, _CHUNK = 10, 40  # clips side by side, and frames between updates
_WEIGHTS = torch.tensor([0.4, 0.3, 1.2, 0.5])  # of the four losses


def _losses(result: Result, targets: Tensor) -> Tensor:
    """Onset, sounding and velocity for the keys that were awake, and the sentry for all, as sums.

    The decoder adds up three adjacent ages, so that sum is scored too: it forgives an onset that is a frame off.
    """
    wanted, entropy = targets.flatten(0, 2), partial(functional.binary_cross_entropy_with_logits, reduction="sum")
    judged = ~wanted[:, STARTING].isnan()
    sentry = entropy(result.alarms.flatten()[judged], wanted[:, STARTING][judged])
    outputs, wanted = result.outputs, wanted[result.where]
    chances, onsets = outputs[:, :AGES].sigmoid(), wanted[:, :AGES]
    spread = torch.eye(AGES).unfold(1, 3, 1).sum(-1)
    near = onsets @ spread
    summed = (chances @ spread).clamp(1e-6, 1 - 1e-3)
    onset = entropy(outputs[:, :AGES], onsets) - (near * summed.log() + (1 - near) * (-summed).log1p()).sum()
    sounding = entropy(outputs[:, SOUNDING], wanted[:, SOUNDING])
    struck = ~wanted[:, VELOCITY].isnan()
    strengths = outputs[:, VELOCITY][struck], wanted[:, VELOCITY][struck]
    velocity = functional.smooth_l1_loss(*strengths, reduction="sum", beta=0.3)
    return torch.stack([onset, sounding, velocity, sentry]) * _WEIGHTS


def fit(
    clips: Path,
    keys: range,
    out: Path,
    *,
    steps: int,
    rate: float,
    seed: int,
    source: str,
    start: Mapping[str, np.ndarray] | None = None,
    blind: bool = False,
    sleeps: bool = True,
) -> None:
    """Writes weights to `out` as it goes. A `blind` network never sees the decomposition, to show its worth."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    model, rng = Tracker(keys, _STREAMS), np.random.default_rng(seed)
    if start is not None:
        model.restore(start)
    if not sleeps:
        model.sentry.weight.requires_grad_(False).zero_()
        model.sentry_bias.requires_grad_(False).fill_(ALARM + 1)
    matrices = [
        p for name, p in model.named_parameters() if "weight" in name and not name.startswith(("head", "sentry"))
    ]
    others = [p for p in model.parameters() if all(p is not matrix for matrix in matrices)]
    optimisers = [
        Muon(matrices, lr=rate, weight_decay=0.03),
        torch.optim.AdamW(others, lr=rate, betas=(0.9, 0.99), weight_decay=0),
    ]
    streams = [stream(clips, keys, _CHUNK, rng, i * FRAMES // _CHUNK // _STREAMS) for i in range(_STREAMS)]
    state = State.asleep(_STREAMS * len(keys))
    history = []
    for step in range(1, steps + 1):
        if blind:
            model.embed.weight.data[:, FROM_DECOMPOSITION] = 0
        features, targets, fresh = zip(*map(next, streams), strict=True)
        carried = ~torch.tensor(fresh).repeat_interleave(len(keys))
        state = State(state.recurrent.detach() * carried[:, None], state.busy & carried)
        result = model(torch.from_numpy(np.stack(features, 1)), state)
        losses, state = _losses(result, torch.from_numpy(np.stack(targets, 1))) / (_STREAMS * _CHUNK), result.state
        losses.sum().backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 6.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * min(step / 60, 1, (steps + 1 - step) / (0.7 * steps))
            optimiser.step()
            optimiser.zero_grad()
        history.append([*losses.tolist(), len(result.where) / result.alarms.numel()])
        if step % 250 == 0 or step == steps:
            means = np.mean(history[-250:], 0).round(4)
            print(f"{step} {time.process_time():.0f} s: onset, sounding, velocity, sentry, awake {means}", flush=True)
            weights = model.export()
            if blind:
                weights["embed"][FROM_DECOMPOSITION] = 0
            with atomic_write(out) as scratch:
                np.savez(scratch, source=source, **weights)  # type: ignore[arg-type]
