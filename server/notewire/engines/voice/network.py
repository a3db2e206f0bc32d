"""The voice's network, one frame at a time: a layer, a GRU and two more layers."""

from collections.abc import Mapping

import numpy as np

from notewire.core.arrays import Matrix, Vector
from notewire.dsp.kernels import f32, kernel, sigmoid

# Its outputs. For each age in frames, the probability that a note began that long ago. The probability that a note was
# sounding SOUNDING_LAG frames ago. Then semitones from the frame's pitch: to where the voice is now, and to the pitch
# that the note will turn out to have had. Last, the logarithm of the expected error of that estimate.
AGES = 20
SOUNDING, NOW, MEANT, LOG_ERROR, OUTPUTS = range(AGES, AGES + 5)
SOUNDING_LAG = 3
DOUBT = LOG_ERROR  # MOVED: DOUBT -> LOG_ERROR
LAYERS = ("embed", "input", "memory", "mix", "head")  # each is a matrix with a row for each input, and last its bias


@kernel
def _layer(inputs: Vector, weights: Matrix, floor: float) -> Vector:
    """A `floor` of 0 rectifies."""
    out = np.zeros(weights.shape[1], f32)
    for i in range(len(weights)):
        value = inputs[i] if i < len(inputs) else f32(1)
        for j in range(len(out)):
            out[j] += value * weights[i, j]
    for j in range(len(out)):
        out[j] = max(out[j], floor)
    return out


@kernel
def _forward(features: Vector, layers: tuple, state: Vector) -> Vector:
    """The gates lie in PyTorch's order: reset, keep, new."""
    embed, from_input, from_memory, mix, head = layers
    size, linear = len(state), -1e30
    heard, recalled = _layer(_layer(features, embed, 0.0), from_input, linear), _layer(state, from_memory, linear)
    for i in range(size):
        reset, keep = sigmoid(heard[i] + recalled[i]), sigmoid(heard[size + i] + recalled[size + i])
        new = f32(2) * sigmoid(f32(2) * (heard[2 * size + i] + reset * recalled[2 * size + i])) - f32(1)
        state[i] = new + keep * (state[i] - new)
    out = _layer(_layer(state, mix, 0.0), head, linear)
    for i in range(SOUNDING + 1):
        out[i] = sigmoid(out[i])
    return out


class VoiceNetwork:
    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self._layers = tuple(np.ascontiguousarray(weights[name], f32) for name in LAYERS)
        self._state = np.zeros(len(weights["memory"]) - 1, f32)

    def step(self, features: Vector) -> Vector:
        return _forward(features, self._layers, self._state)
