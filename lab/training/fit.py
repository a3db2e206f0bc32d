"""The training loop: truncated back-propagation through parallel streams of clips, with Muon for the matrices."""

import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from lab.training.dataset import FRAMES, stream
from lab.training.model import MEMORY, Tracker
from notewire.engines.tracker.features import FROM_DECOMPOSITION
from notewire.engines.tracker.network import AGES, SOUNDING, VELOCITY
from notewire.folders import atomic_write

_STREAMS, _CHUNK = 10, 40  # clips side by side, and frames between updates
_SOUNDING_WEIGHT, _VELOCITY_WEIGHT = 0.12, 0.15


def _losses(outputs: Tensor, targets: Tensor) -> Tensor:
    """Onset, sounding and velocity, for each frame.

    The decoder adds up three adjacent ages, so that sum is scored too: it forgives an onset that is a frame off.
    """
    frames = outputs.shape[0] * outputs.shape[1]
    chances, onsets = outputs[..., :AGES].sigmoid(), targets[..., :AGES]
    spread = torch.eye(AGES).unfold(1, 3, 1).sum(-1)
    near = onsets @ spread
    summed = (chances @ spread).clamp(1e-6, 1 - 1e-3)
    exact = functional.binary_cross_entropy_with_logits(outputs[..., :AGES], onsets, reduction="sum")
    onset = 0.4 * exact - 0.4 * (near * summed.log() + (1 - near) * (-summed).log1p()).sum()
    sounding = functional.binary_cross_entropy_with_logits(
        outputs[..., SOUNDING], targets[..., SOUNDING], reduction="sum"
    )
    struck = ~targets[..., VELOCITY].isnan()
    velocity = functional.smooth_l1_loss(
        outputs[..., VELOCITY][struck], targets[..., VELOCITY][struck], reduction="sum"
    )
    return torch.stack([onset, _SOUNDING_WEIGHT * sounding, _VELOCITY_WEIGHT * velocity]) / frames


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
) -> None:
    """Writes weights to `out` as it goes. A `blind` network never sees the decomposition, to show its worth."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    model, rng = Tracker(keys), np.random.default_rng(seed)
    if start is not None:
        model.restore(start)
    matrices = [p for name, p in model.named_parameters() if "weight" in name and not name.startswith("head")]
    others = [p for p in model.parameters() if all(p is not matrix for matrix in matrices)]
    optimisers = [
        torch.optim.Muon(matrices, lr=rate, weight_decay=0.03, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, lr=rate, betas=(0.9, 0.99), weight_decay=0),
    ]
    streams = [stream(clips, keys, _CHUNK, rng, i * FRAMES // _CHUNK // _STREAMS) for i in range(_STREAMS)]
    state = (torch.zeros(1, _STREAMS * len(keys), MEMORY).bfloat16(),) * 2
    history = []
    for step in range(1, steps + 1):
        if blind:
            model.embed.weight.data[:, FROM_DECOMPOSITION] = 0
        features, targets, fresh = zip(*map(next, streams), strict=True)
        carried = ~torch.tensor(fresh).repeat_interleave(len(keys))[:, None]
        with torch.autocast("cpu", torch.bfloat16):
            batch = torch.stack([torch.from_numpy(chunk).bfloat16() for chunk in features], 1)
            outputs, state = model(batch, (state[0].detach() * carried, state[1].detach() * carried))
        losses = _losses(outputs.float(), torch.from_numpy(np.stack(targets, 1)))
        losses.sum().backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 2.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * min(step / 60, 1, (steps + 1 - step) / (0.7 * steps))
            optimiser.step()
            optimiser.zero_grad()
        history.append(losses.detach().numpy())
        if step % 250 == 0 or step == steps:
            print(
                f"{step} {time.process_time():.0f} s: onset, sounding, velocity", np.mean(history[-250:], 0), flush=True
            )
            weights = model.export()
            if blind:
                weights["embed"][FROM_DECOMPOSITION] = 0
            with atomic_write(out) as scratch:
                np.savez(scratch, source=source, **weights)  # type: ignore[arg-type]
