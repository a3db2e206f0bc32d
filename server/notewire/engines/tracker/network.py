"""The tracker's network, one frame at a time. Every key runs the same weights; lab/training/model.py trains them.

1. Each semitone's features are embedded.
2. A key reads the embeddings at its harmonics, its neighbours and the keys that it could be a harmonic of.
3. An LSTM remembers.
4. Related keys exchange a short message, which settles octaves and twelfths.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from notewire.arrays import Matrix, Vector, aligned
from notewire.dense import TILE_ROWS, add_product
from notewire.engines.tracker.features import FEATURES
from notewire.engines.tracker.observer import LOWEST, ROWS
from notewire.kernels import exp2, f32, inline, kernel

# A key's outputs: for each age in frames, the chance that it was struck that long ago; the chance that it was sounding
# SOUNDING_LAG frames ago; and log2 of its strength over the input's level.
AGES = 14
SOUNDING, VELOCITY, OUTPUTS = AGES, AGES + 1, AGES + 2
SOUNDING_LAG = 4
HARMONICS = np.array([-24, -19, -12, -2, -1, 0, 1, 2, 7, 12, 19, 24, 28, 31, 34, 36])  # semitones
RELATIVES = np.array([-28, -24, -19, -12, -1, 1, 12, 19])
_MARGIN = 40  # rows of zeros on each side, for offsets that fall off the edge
_LOG2_E = f32(1.44269504)


class _Weights(NamedTuple):
    """Matrices are (inputs, outputs). Biases have a row for each row that they are added to."""

    embed: Matrix
    row_bias: Matrix
    harmonic: Matrix  # one matrix for each of HARMONICS
    overall: Matrix
    key_bias: Matrix
    lstm_input: Matrix
    lstm_memory: Matrix
    lstm_bias: Matrix
    message: Matrix
    message_bias: Matrix
    own: Matrix
    own_bias: Matrix
    related: Matrix  # one matrix for each of RELATIVES
    chord: Matrix
    head: Matrix
    head_bias: Matrix


@inline
def _sigmoid(x: np.float32) -> np.float32:
    return f32(1) / (f32(1) + exp2(min(-_LOG2_E * x, f32(30))))


@inline
def _copy(out: Matrix, values: Matrix) -> None:
    target, source = out.reshape(-1), values.reshape(-1)
    for i in range(len(target)):
        target[i] = source[i]


@inline
def _rectify(layer: Matrix, count: int) -> None:
    """ReLU on the first `count` rows. The rest only fill the last tile, and must not reach their neighbours."""
    values = layer.reshape(-1)
    for i in range(len(values)):
        values[i] = max(values[i], f32(0)) if i < count * layer.shape[1] else f32(0)


@inline
def _add_pooled(out: Matrix, bias: Matrix, layer: Matrix, weights: Matrix) -> None:
    """Adds `bias`, and to every row the same projection of the sum of `layer`'s rows."""
    pooled, shared = np.zeros(layer.shape[1], f32), np.zeros(out.shape[1], f32)
    for row in range(len(layer)):
        for i in range(len(pooled)):
            pooled[i] += layer[row, i]
    for i in range(len(pooled)):
        for j in range(len(shared)):
            shared[j] += pooled[i] * weights[i, j]
    for row in range(len(out)):
        for j in range(len(shared)):
            out[row, j] += shared[j] + bias[row, j]


@inline
def _remember(gates: Matrix, cell: Matrix, memory: Matrix) -> None:
    size = cell.shape[1]
    for key in range(len(cell)):
        row = gates[key]
        admit, keep, new, show = row[:size], row[size : 2 * size], row[2 * size : 3 * size], row[3 * size :]
        for i in range(size):
            value = _sigmoid(keep[i]) * cell[key, i] + _sigmoid(admit[i]) * (
                f32(2) * _sigmoid(f32(2) * new[i]) - f32(1)
            )
            cell[key, i] = value if abs(value) > f32(1e-12) else f32(0)  # denormals are slow
        for i in range(size):
            memory[key, i] = _sigmoid(show[i]) * (f32(2) * _sigmoid(f32(2) * cell[key, i]) - f32(1))


@kernel
def _forward(features: Matrix, weights: tuple, layers: tuple, first_row: int, keys: int) -> None:
    w, (all_rows, heard, gates, cell, memory, all_messages, outputs) = _Weights(*weights), layers
    rows, messages = all_rows[_MARGIN:-_MARGIN], all_messages[_MARGIN:-_MARGIN]
    _copy(rows, w.row_bias)
    add_product(rows, features, 0, w.embed)
    _rectify(rows, ROWS)

    heard.fill(0)
    _add_pooled(heard, w.key_bias, rows, w.overall)
    for i in range(len(HARMONICS)):
        add_product(heard, all_rows, _MARGIN + first_row + HARMONICS[i], w.harmonic[i])
    _rectify(heard, keys)

    _copy(gates, w.lstm_bias)
    add_product(gates, heard, 0, w.lstm_input)
    add_product(gates, memory, 0, w.lstm_memory)
    _remember(gates, cell, memory)

    _copy(messages, w.message_bias)
    add_product(messages, memory, 0, w.message)
    _rectify(messages, keys)
    _add_pooled(heard, w.own_bias, messages, w.chord)
    add_product(heard, memory, 0, w.own)
    for i in range(len(RELATIVES)):
        add_product(heard, all_messages, _MARGIN + RELATIVES[i], w.related[i])
    _rectify(heard, keys)

    _copy(outputs, w.head_bias)
    add_product(outputs, heard, 0, w.head)
    for key in range(keys):
        strength = outputs[key, VELOCITY]
        for i in range(outputs.shape[1]):
            outputs[key, i] = _sigmoid(outputs[key, i])
        outputs[key, VELOCITY] = strength


def _tiled(rows: int) -> int:
    return rows + -rows % TILE_ROWS


class Network:
    """Fill `features`, call `step`, and read `outputs`, which has a row for each of `keys`."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.keys = np.asarray(weights["keys"], np.int64)
        rows, keys = _tiled(ROWS), _tiled(len(self.keys))

        def prepare(name: str) -> Vector:
            values = weights[name]
            if name.endswith("_bias"):
                values = np.resize(values, (rows if name == "row_bias" else keys, values.shape[-1]))
            return aligned(values)

        w = _Weights(*map(prepare, _Weights._fields))
        memory = (keys, len(w.lstm_memory))
        embedded, messages = (rows + 2 * _MARGIN, w.embed.shape[1]), (keys + 2 * _MARGIN, w.message.shape[1])
        shapes = (embedded, w.key_bias.shape, w.lstm_bias.shape, memory, memory, messages, (keys, OUTPUTS))
        self._weights = tuple(w)  # numba takes a plain tuple several times faster than a named one
        self._layers = tuple(aligned(np.zeros(shape)) for shape in shapes)
        self._first_row = int(self.keys[0]) - LOWEST
        self.features = aligned(np.zeros((rows, FEATURES)))
        self.outputs = self._layers[-1][: len(self.keys)]

    def step(self) -> None:
        _forward(self.features, self._weights, self._layers, self._first_row, len(self.keys))
