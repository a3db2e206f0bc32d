"""The small recurrent networks that read moments, and their weights."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from notewire.core.arrays import Matrix
from notewire.core.folders import BUNDLED_TEMPLATES
from notewire.dsp.layers import dense, gru, relu

WEIGHTS = BUNDLED_TEMPLATES / "weights" / "music.npz"
_FILE_KEYS = ("entry", "heard", "recalled", "exit")  # of the four layers, in order


@cache
def bundled_weights() -> Mapping[str, np.ndarray]:
    with np.load(WEIGHTS) as file:
        return {name: file[name].astype(np.float32) for name in file}


class MusicNetwork:
    """A rectified layer, a GRU and a linear layer, run on several lanes at once.

    Each lane has a state of its own, and all share the weights whose names begin with `name`.
    """

    def __init__(self, weights: Mapping[str, np.ndarray], name: str, lanes: int = 1) -> None:
        self._embed, self._input, self._recurrent, self._head = (
            np.vstack([weights[f"{name}.{layer}.weight"], weights[f"{name}.{layer}.bias"]]) for layer in _FILE_KEYS
        )
        self._state = np.zeros((lanes, len(self._recurrent) - 1), np.float32)

    def step(self, features: Matrix) -> Matrix:
        """From (lanes, features) to (lanes, outputs)."""
        self._state = gru(relu(dense(features, self._embed)), self._state, self._input, self._recurrent)
        return dense(self._state, self._head)
