"""The training loop of every network: Muon (Jordan et al. 2024) for the hidden matrices, and AdamW for the rest."""

import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.overrides import TorchFunctionMode

from lab.train.run import TrainingConfig
from lab.train.twin import Twin
from notewire.core.folders import atomic_write

Model = TypeVar("Model", bound=Twin)
_DECAY_SHARE = 0.7  # of the steps, at the end, over which the learning rate falls to zero


class _StayInFloat32(TorchFunctionMode):
    """torch.optim.Muon works in bfloat16, which is over 20 times slower than float32 on a CPU that must emulate it."""

    def __torch_function__(self, function: Any, types: Any, args: tuple = (), kwargs: dict | None = None) -> Any:
        return args[0].clone() if function is Tensor.bfloat16 else function(*args, **kwargs or {})


def _optimisers(model: Twin, config: TrainingConfig) -> list[torch.optim.Optimizer]:
    named = dict(model.named_parameters())
    hidden = [name for name in named if named[name].ndim == 2 and not any(word in name for word in model.NOT_HIDDEN)]
    matrices = [named.pop(name) for name in hidden]
    return [  # Muon's steps are scaled to the size of AdamW's, so that one rate serves both
        torch.optim.Muon(matrices, weight_decay=config.weight_decay, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(named.values(), betas=(0.9, 0.99), weight_decay=0, fused=True),
    ]


def train(
    make: Callable[[], Model],
    losses: Callable[[Model, Generator], Mapping[str, Tensor]],
    config: TrainingConfig,
    checkpoint: Path,
    *,
    start: Mapping[str, np.ndarray] | None = None,
    on_checkpoint: Callable[[Model, int], None] = lambda model, step: None,
) -> Model:
    """Goes on from `checkpoint` if it exists, or else from the exported weights `start`, or else from nothing.

    `losses` draws a batch and returns the terms whose sum is minimised. Each step has its own seed, so where `losses`
    keeps no state, a run that was interrupted ends on the same weights as one that was not.
    """
    torch.set_num_threads(1)
    torch.manual_seed(0)
    model, done = make(), 0
    optimisers = _optimisers(model, config)
    parts = [model, *optimisers]
    if checkpoint.exists():
        done, *states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
        print(f"{checkpoint.stem}: going on from step {done} of {config.steps}", flush=True)
    elif start is not None:
        model.load_exported(start)
    history = defaultdict(list)
    for step in range(done + 1, config.steps + 1):
        torch.manual_seed(step)
        terms = losses(model, np.random.default_rng(step))
        model.zero_grad()
        torch.stack(list(terms.values())).sum().backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), config.max_gradient_norm, error_if_nonfinite=True)
        share = min(step / config.warm_up_steps, 1, (config.steps + 1 - step) / (_DECAY_SHARE * config.steps))
        with _StayInFloat32():
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = config.learning_rate * share
                optimiser.step()
        for name, value in terms.items():
            history[name].append(value.item())
        if step % config.checkpoint_steps == 0 or step == config.steps:
            on_checkpoint(model, step)  # first, or an interruption between the two would skip it for good
            checkpoint.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(checkpoint) as scratch:
                torch.save([step, *(part.state_dict() for part in parts)], scratch)
            means = ", ".join(f"{name} {np.mean(history.pop(name)):.3f}" for name in terms)
            print(f"{checkpoint.stem}: step {step} of {config.steps}, {time.process_time():.0f} s: {means}", flush=True)
    return model.eval()
