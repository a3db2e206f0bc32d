"""One run of the training pipeline: where it reads and writes, and how large it is."""

import json
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from lab.synth.material import Material, Role, stored
from notewire.core.folders import atomic_write
from notewire.presets import load_preset

T = TypeVar("T")
Weights = dict[str, np.ndarray]
_QUICK_STEPS = 8
_QUICK_VARIETY = 2


@dataclass(frozen=True)
class TrainingConfig:
    steps: int
    learning_rate: float
    weight_decay: float = 0.1
    max_gradient_norm: float = 1.0
    warm_up_steps: int = 30
    checkpoint_steps: int = 250


def save_weights(path: Path, weights: Mapping[str, np.ndarray | str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(path) as scratch:
        np.savez_compressed(scratch, allow_pickle=False, **weights)


@dataclass(frozen=True)
class Run:
    """A `quick` run takes every stage on a few examples, and writes its weights however badly they validate."""

    data: Path
    work: Path  # keeps what is done, so that an interrupted run goes on
    out: Path  # laid out as templates/
    quick: bool = False
    from_bundled: bool = False  # go on from the weights that the presets have now

    def start(self, preset: str) -> Mapping[str, np.ndarray] | None:
        return load_preset(preset).weights if self.from_bundled else None

    def blended(self, preset: str, weights: Weights, share: float) -> Weights:
        """`share` of the way from the start to `weights`, which keeps more of what it knew (Wortsman et al. 2022)."""
        if (start := self.start(preset)) is None:
            return weights
        return {name: (share * new + (1 - share) * start[name]).astype(new.dtype) for name, new in weights.items()}

    def material(self, role: Role = Role.TRAINING) -> Material:
        return Material(self.data, self.work / "notes", role, variety=_QUICK_VARIETY if self.quick else None)

    def size(self, full: int, *, quick: int) -> int:
        return quick if self.quick else full

    def training(self, config: TrainingConfig) -> TrainingConfig:
        short = replace(config, steps=_QUICK_STEPS, warm_up_steps=1, checkpoint_steps=_QUICK_STEPS // 2)
        return short if self.quick else config

    def shards(self, name: str, count: int, make: Callable[[Generator], T]) -> list[T]:
        """Training data in `count` parts. Each has its own seed, and is kept as soon as it is made."""
        seeds = (np.random.default_rng([zlib.crc32(name.encode()), index]) for index in range(count))
        return [stored(self.work / name / f"{index}.pickle", partial(make, rng)) for index, rng in enumerate(seeds)]

    def publish(self, name: str, weights: Weights, source: str) -> None:
        """`source` credits what the weights were trained on."""
        save_weights(self.out / "weights" / f"{name}.npz", {"source": source, **weights})

    def describe(self, name: str, manifest: Mapping[str, object]) -> None:
        """Writes the manifest that goes beside the weights, with its figures to one decimal."""
        whole = json.dumps({"from_bundled": self.from_bundled, **manifest})
        text = json.dumps(json.loads(whole, parse_float=lambda figure: round(float(figure), 1)), indent=1)
        (self.out / "weights" / f"{name}.json").write_text(text + "\n", encoding="utf-8")
