"""An instrument is a module here with KEYS, HOURS, STEPS, START_FROM, SOURCE and `scenes(data, rng)`."""

import ctypes
import sys
from importlib import import_module
from itertools import islice
from pathlib import Path

import numpy as np
import typer
from threadpoolctl import threadpool_limits

from lab.training.dataset import write_clip
from lab.training.scenes import SECONDS
from notewire.core.folders import BUNDLED_TEMPLATES

_WEIGHTS = BUNDLED_TEMPLATES / "weights"


def train(
    instrument: str,
    data: Path,
    work: Path,
    seed: int = 2,
    hours: float | None = None,
    steps: int | None = None,
    rate: float = 0.004,
    start: Path | None = None,
    out: Path | None = None,
    blind: bool = False,
) -> None:
    """Generates `hours` of clips into WORK (1 GB an hour), then trains on all that are there. Either may be 0."""
    if sys.platform == "linux":  # keep freed memory, or glibc maps every large tensor anew and a step takes far longer
        for option in (-1, -3):  # M_TRIM_THRESHOLD, M_MMAP_THRESHOLD
            ctypes.CDLL(None).mallopt(option, 2**30)
    threadpool_limits(1)
    module, rng = import_module(f"lab.training.{instrument}"), np.random.default_rng(seed)
    work.mkdir(parents=True, exist_ok=True)
    if count := round((module.HOURS if hours is None else hours) * 3600 / SECONDS):
        for index, scene in enumerate(islice(module.scenes(data, rng), count)):
            write_clip(scene, rng, work / f"{seed}-{index}")
    if steps := module.STEPS if steps is None else steps:
        from lab.training.fit import fit

        start = start or (module.START_FROM and _WEIGHTS / f"{module.START_FROM}.npz")
        out = out or _WEIGHTS / f"{instrument}.npz"
        weights = dict(np.load(start)) if start else None
        own = {"source": module.SOURCE, "sleeps": getattr(module, "SLEEPS", True)}
        fit(work, module.KEYS, out, steps=steps, rate=rate, seed=seed, start=weights, blind=blind, **own)


if __name__ == "__main__":
    typer.run(train)
