"""The voice's network, one frame at a time: a layer, a GRU and two more layers."""

from collections.abc import Mapping

import numpy as np

from notewire.core.arrays import Vector
from notewire.dsp.kernels import f32, kernel, sigmoid
from notewire.dsp.layers import LINEAR, RELU, dense_row, gru_row

# Its outputs. For each age in frames, the probability that a note began that long ago. The probability that a note was
# sounding SOUNDING_LAG frames ago. Then semitones from the frame's pitch: to where the voice is now, and to the pitch
# that the note will turn out to have had. Last, the logarithm of the expected error of that estimate.
AGES = 20
SOUNDING, NOW, MEANT, LOG_ERROR, OUTPUTS = range(AGES, AGES + 5)
SOUNDING_LAG = 3
LAYERS = ("embed", "input", "memory", "mix", "head")


@kernel
def _forward(features: Vector, layers: tuple, state: Vector) -> Vector:
    embed, input_layer, state_layer, mix, head = layers
    gru_row(dense_row(features, embed, RELU), state, input_layer, state_layer)
    out = dense_row(dense_row(state, mix, RELU), head, LINEAR)
    for i in range(SOUNDING + 1):
        out[i] = sigmoid(out[i])
    return out


class VoiceNetwork:
    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self._layers = tuple(np.ascontiguousarray(weights[name], f32) for name in LAYERS)
        self._state = np.zeros(len(weights["memory"]) - 1, f32)

    def step(self, features: Vector) -> Vector:
        return _forward(features, self._layers, self._state)
