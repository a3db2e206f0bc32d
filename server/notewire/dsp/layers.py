"""The layers of the small networks. A layer's weights are a row for each input, and last a row for the bias.

`dense` is numpy, takes a batch, and needs no compiling. A network that runs often is one kernel, made of `dense_row`
and `gru_row`.
"""

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector
from notewire.dsp.kernels import copy_into, exp, f32, inline, kernel, larger, scratch, sigmoid
from notewire.dsp.simd import WIDTH, load, store

LINEAR, RELU = -1e30, 0.0  # floors for `dense_row`


def dense(inputs: np.ndarray, layer: Matrix) -> np.ndarray:
    return inputs @ layer[:-1] + layer[-1]


def relu(values: np.ndarray) -> np.ndarray:
    return np.maximum(values, 0)


@kernel
def softmax(scores: Vector) -> Vector:
    powers, highest, total = np.empty(len(scores), f32), scores[0], f32(0)
    for score in scores:
        highest = larger(highest, score)
    for i in range(len(scores)):
        powers[i] = exp(scores[i] - highest)
        total += powers[i]
    for i in range(len(scores)):
        powers[i] /= total
    return powers


@inline
def add_rows(total: Vector, matrix: Matrix, gains: Vector, rows: Indices, count: int) -> None:
    """total += Σ gain·row, four rows a pass so that the total is loaded and stored a quarter as often."""
    last, whole = count - 1, len(total) - len(total) % WIDTH
    for i in range(0, count, 4):
        a, b, c, d = rows[i], rows[min(i + 1, last)], rows[min(i + 2, last)], rows[min(i + 3, last)]
        ga, gb, gc, gd = (
            gains[a],
            gains[b] * f32(i + 1 < count),
            gains[c] * f32(i + 2 < count),
            gains[d] * f32(i + 3 < count),
        )
        for m in range(0, whole, WIDTH):
            added = load(total, m) + ga * load(matrix, (a, m)) + gb * load(matrix, (b, m))
            store(total, m, added + gc * load(matrix, (c, m)) + gd * load(matrix, (d, m)))
    for m in range(whole, len(total)):
        for row in rows[:count]:
            total[m] += gains[row] * matrix[row, m]


@kernel
def dense_row(inputs: Vector, layer: Matrix, floor: float) -> Vector:
    """`dense` for one row, with no output under `floor`."""
    out, rows, count = np.empty(layer.shape[1], f32), scratch(len(inputs), np.int64), 0
    for i in range(len(inputs)):
        rows[count] = i
        count += inputs[i] != 0  # half of a rectified layer's outputs are zero
    copy_into(out, layer[len(inputs)])
    add_rows(out, layer, inputs, rows, count)
    for j in range(len(out)):
        out[j] = larger(out[j], f32(floor))
    return out


@kernel
def gru_row(inputs: Vector, state: Vector, input_layer: Matrix, state_layer: Matrix) -> None:
    """Steps a gated recurrent unit (Cho et al. 2014) in place. As in PyTorch, the gates are reset, update, new."""
    size = len(state)
    from_input, from_state = dense_row(inputs, input_layer, LINEAR), dense_row(state, state_layer, LINEAR)
    for i in range(size):
        reset, update = sigmoid(from_input[i] + from_state[i]), sigmoid(from_input[size + i] + from_state[size + i])
        new = f32(2) * sigmoid(f32(2) * (from_input[2 * size + i] + reset * from_state[2 * size + i])) - f32(1)
        state[i] = new + update * (state[i] - new)
