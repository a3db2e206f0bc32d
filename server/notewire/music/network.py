"""The small recurrent networks that read moments, and their weights, which `python -m lab.music.train` makes."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from notewire.core.arrays import Matrix
from notewire.core.folders import BUNDLED_TEMPLATES

WEIGHTS = BUNDLED_TEMPLATES / "weights" / "music.npz"


@cache
def bundled_weights() -> Mapping[str, np.ndarray]:
    with np.load(WEIGHTS) as file:
        return {name: file[name].astype(np.float32) for name in file}


class Network:
    """A rectified layer, a gated recurrent unit (Cho et al. 2014) and a linear layer, run on several lanes at once.

    Each lane has a memory of its own, and all share the weights whose names begin with `name`.
    """

    def __init__(self, weights: Mapping[str, np.ndarray], name: str, lanes: int = 1) -> None:
        self._entry, self._heard, self._recalled, self._exit = (
            (weights[f"{name}.{layer}.weight"], weights[f"{name}.{layer}.bias"])
            for layer in ("entry", "heard", "recalled", "exit")
        )
        self._size = len(self._recalled[0])
        self._memory = np.zeros((lanes, self._size), np.float32)

    def step(self, features: Matrix) -> Matrix:
        """From (lanes, features) to (lanes, outputs)."""
        size = self._size
        heard = _linear(np.maximum(_linear(features, *self._entry), 0), *self._heard)
        recalled = _linear(self._memory, *self._recalled)
        gates = 0.5 + 0.5 * np.tanh(0.5 * (heard + recalled))  # the logistic function, with no overflow
        reset, keep = gates[:, :size], gates[:, size : 2 * size]
        new = np.tanh(heard[:, 2 * size :] + reset * recalled[:, 2 * size :])
        self._memory = (new + keep * (self._memory - new)).astype(np.float32, copy=False)
        return _linear(self._memory, *self._exit)


def _linear(values: Matrix, weight: Matrix, bias: np.ndarray) -> Matrix:
    return values.dot(weight) + bias


def softmax(scores: np.ndarray) -> np.ndarray:
    chances = np.exp(scores - scores.max())
    return chances / chances.sum()
