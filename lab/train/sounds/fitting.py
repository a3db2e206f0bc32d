"""What the two trainings share: data made in shards, and a loop. Both are seeded, and go on from where they stopped."""

import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from lab.train.muon import Muon
from notewire.core.folders import atomic_write

Model = TypeVar("Model", bound=nn.Module)
_RATE, _DECAY = 5e-3, 0.1
_WARM_UP, _SAVE_EVERY = 30, 200  # steps


def shards(folder: Path, count: int, make: Callable[[Generator], dict[str, np.ndarray]]) -> list[dict[str, np.ndarray]]:
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{index}.npz" for index in range(count)]
    for index, path in enumerate(paths):
        if not path.exists():
            arrays = make(np.random.default_rng([zlib.crc32(folder.name.encode()), index]))
            with atomic_write(path) as scratch, scratch.open("wb") as file:
                np.savez(file, allow_pickle=False, **arrays)
    return [dict(np.load(path)) for path in paths]


def fit(kind: type[Model], loss: Callable[[Model, Generator], Tensor], steps: int, checkpoint: Path) -> Model:
    torch.manual_seed(0)
    model = kind()
    hidden = [p for name, p in model.named_parameters() if p.ndim == 2 and not name.startswith("last")]
    rest = [p for p in model.parameters() if not any(p is matrix for matrix in hidden)]
    optimisers = [Muon(hidden, _RATE, _DECAY), torch.optim.AdamW(rest, _RATE, weight_decay=0)]
    done, losses = 0, []
    if checkpoint.exists():
        done, *states = torch.load(checkpoint)
        for part, state in zip([model, *optimisers], states, strict=True):
            part.load_state_dict(state)
    halved = torch.cpu._is_avx512_bf16_supported()  # other CPUs emulate bfloat16, slowly
    for step in range(done, steps):
        with torch.autocast("cpu", enabled=halved):
            value = loss(model, np.random.default_rng(step))
        model.zero_grad()
        value.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = _RATE * min((step + 1) / _WARM_UP, 1, 1.5 * (1 - step / steps))
            optimiser.step()
        losses.append(value.item())
        if (step + 1) % _SAVE_EVERY == 0 or step + 1 == steps:
            with atomic_write(checkpoint) as scratch:
                torch.save([step + 1, *(part.state_dict() for part in [model, *optimisers])], scratch)
            print(
                f"{checkpoint.stem} {step + 1}/{steps}: {np.mean(losses):.4f}, {time.process_time():.0f} s", flush=True
            )
            losses = []
    return model
