"""The layers of the small networks. A layer's weights are a row for each input, and last a row for the bias.

`dense` and `gru` are numpy, take a batch, and need no compiling. A network that runs every hop is one kernel, made of
their twins `dense_row` and `gru_row`.
"""

import numpy as np

from notewire.core.arrays import Matrix, Vector
from notewire.dsp.kernels import f32, kernel, sigmoid

LINEAR, RELU = -1e30, 0.0  # floors for `dense_row`


def dense(inputs: np.ndarray, layer: Matrix) -> np.ndarray:
    return inputs @ layer[:-1] + layer[-1]


def relu(values: np.ndarray) -> np.ndarray:
    return np.maximum(values, 0)


def softmax(scores: np.ndarray) -> np.ndarray:
    """Over all of `scores`, whatever their shape."""
    powers = np.exp(scores - scores.max())
    return powers / powers.sum()


def gru(inputs: Matrix, state: Matrix, input_layer: Matrix, state_layer: Matrix) -> Matrix:
    """The next state of a gated recurrent unit (Cho et al. 2014). As in PyTorch, the gates are reset, update, new."""
    size = state.shape[1]
    from_input, from_state = dense(inputs, input_layer), dense(state, state_layer)
    gates = 0.5 + 0.5 * np.tanh(0.5 * (from_input + from_state))  # the logistic function, with no overflow
    reset, update = gates[:, :size], gates[:, size : 2 * size]
    new = np.tanh(from_input[:, 2 * size :] + reset * from_state[:, 2 * size :])
    return (new + update * (state - new)).astype(f32, copy=False)


@kernel
def dense_row(inputs: Vector, layer: Matrix, floor: float) -> Vector:
    """`dense` for one row, with no output under `floor`."""
    out = np.zeros(layer.shape[1], f32)
    for i in range(len(layer)):
        value = inputs[i] if i < len(inputs) else f32(1)
        if value != 0:  # as half of a rectified layer's outputs are
            for j in range(len(out)):
                out[j] += value * layer[i, j]
    for j in range(len(out)):
        out[j] = max(out[j], floor)
    return out


@kernel
def gru_row(inputs: Vector, state: Vector, input_layer: Matrix, state_layer: Matrix) -> None:
    """`gru` for one row, in place."""
    size = len(state)
    from_input, from_state = dense_row(inputs, input_layer, LINEAR), dense_row(state, state_layer, LINEAR)
    for i in range(size):
        reset, update = sigmoid(from_input[i] + from_state[i]), sigmoid(from_input[size + i] + from_state[size + i])
        new = f32(2) * sigmoid(f32(2) * (from_input[2 * size + i] + reset * from_state[2 * size + i])) - f32(1)
        state[i] = new + update * (state[i] - new)
