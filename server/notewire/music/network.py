"""The small recurrent networks that read moments, and their weights."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from notewire.core.arrays import Matrix, aligned
from notewire.core.folders import BUNDLED_TEMPLATES
from notewire.core.sharing import shared
from notewire.dsp.kernels import copy_into, f32, kernel
from notewire.dsp.layers import LINEAR, RELU, dense_row, gru_row

WEIGHTS = BUNDLED_TEMPLATES / "weights" / "music.npz"
_FILE_KEYS = ("entry", "heard", "recalled", "exit")  # of the four layers, in order


@cache
def bundled_weights() -> Mapping[str, np.ndarray]:
    with np.load(WEIGHTS) as file:
        return {name: file[name].astype(np.float32) for name in file}


@shared
def _layers(weights: Mapping[str, np.ndarray]) -> dict[str, Matrix]:
    """Each layer's weights with its bias under them, by the name that the two have in common."""
    names = [key.removesuffix(".bias") for key in weights if key.endswith(".bias")]
    return {name: aligned(np.vstack([weights[f"{name}.weight"], weights[f"{name}.bias"]])) for name in names}


@kernel
def _step(features: Matrix, state: Matrix, embed: Matrix, heard: Matrix, recalled: Matrix, head: Matrix) -> Matrix:
    outputs = np.empty((len(state), head.shape[1]), f32)
    for lane in range(len(state)):
        gru_row(dense_row(features[lane], embed, RELU), state[lane], heard, recalled)
        copy_into(outputs[lane], dense_row(state[lane], head, LINEAR))
    return outputs


class MusicNetwork:
    """A rectified layer, a GRU and a linear layer, run on several lanes at once.

    Each lane has a state of its own, and all share the weights whose names begin with `name`.
    """

    def __init__(self, weights: Mapping[str, np.ndarray], name: str, lanes: int = 1) -> None:
        layers = _layers(weights)
        self._layers = [layers[f"{name}.{layer}"] for layer in _FILE_KEYS]
        self._state = np.zeros((lanes, len(self._layers[-1]) - 1), f32)

    def step(self, features: Matrix) -> Matrix:
        """From (lanes, features) to (lanes, outputs)."""
        return _step(features, self._state, *self._layers)
