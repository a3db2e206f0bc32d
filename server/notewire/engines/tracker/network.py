"""The tracker's network, one frame at a time. Every key runs the same weights; lab/training/model.py trains them.

1. Each semitone's features are embedded.
2. A linear sentry wakes the keys that may have been struck. They stay awake while they may be sounding. The others,
   most of the keyboard, sleep through the remaining steps: they cost nothing, and their state and outputs are zero.
3. A key reads the embeddings at its harmonics, its neighbours and the keys that it could be a harmonic of.
4. An LSTM remembers.
5. Related keys exchange a short message, which settles octaves and twelfths.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from notewire.arrays import Indices, Matrix, Vector, aligned
from notewire.dense import add_product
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
ALARM = -4.8  # the sentry's log-odds that wake a key
DOUBT, RINGING = 0.01, 0.03  # the chances of an onset, or of sounding, that keep it awake
_MARGIN = 40  # rows of zeros on each side, for offsets that fall off the edge
_LOG2_E = f32(1.44269504)


class _Weights(NamedTuple):
    """Matrices are (inputs, outputs)."""

    embed: Matrix
    row_bias: Matrix
    sentry: Matrix  # a column for each of HARMONICS
    sentry_bias: Vector
    harmonic: Matrix  # one matrix for each of HARMONICS
    overall: Matrix
    key_bias: Matrix
    lstm_input: Matrix
    lstm_memory: Matrix
    lstm_bias: Matrix
    message: Matrix
    message_bias: Matrix
    own: Matrix
    own_bias: Vector
    related: Matrix  # one matrix for each of RELATIVES
    chord: Matrix
    head: Matrix
    head_bias: Matrix


@inline
def _sigmoid(x: np.float32) -> np.float32:
    return f32(1) / (f32(1) + exp2(min(-_LOG2_E * x, f32(30))))


@inline
def _tanh(x: np.float32) -> np.float32:
    """A Padé approximant, within 1e-4."""
    x = min(max(x, f32(-4.97)), f32(4.97))
    q = x * x
    return (
        x
        * (f32(135135) + q * (f32(17325) + q * (f32(378) + q)))
        / (f32(135135) + q * (f32(62370) + q * (f32(3150) + q * f32(28))))
    )


@inline
def _gate(x: np.float32) -> np.float32:
    return f32(0.5) + f32(0.5) * _tanh(f32(0.5) * x)


@kernel
def _reset(layer: Matrix, bias: Matrix, rows: Indices) -> None:
    for row in rows:
        for i in range(layer.shape[1]):
            layer[row, i] = bias[row, i]


@kernel
def _rectify(layer: Matrix, rows: Indices) -> None:
    for row in rows:
        for i in range(layer.shape[1]):
            layer[row, i] = max(layer[row, i], f32(0))


@kernel
def _add_pooled(out: Matrix, layer: Matrix, weights: Matrix, bias: Vector, rows: Indices) -> None:
    """Adds to each of `rows` the same projection of the sum of all `layer`'s rows."""
    pooled, shared = np.zeros(layer.shape[1], f32), bias.copy()
    for row in range(len(layer)):
        for i in range(len(pooled)):
            pooled[i] += layer[row, i]
    for i in range(len(pooled)):
        for j in range(len(shared)):
            shared[j] += pooled[i] * weights[i, j]
    for row in rows:
        for j in range(len(shared)):
            out[row, j] += shared[j]


@kernel
def _remember(gates: Matrix, cell: Matrix, memory: Matrix, keys: Indices) -> None:
    for key in keys:
        row, size = gates[key], cell.shape[1]
        admit, keep, new, show = row[:size], row[size : 2 * size], row[2 * size : 3 * size], row[3 * size :]
        for i in range(size):
            value = _gate(keep[i]) * cell[key, i] + _gate(admit[i]) * _tanh(new[i])
            cell[key, i] = value if abs(value) > f32(1e-12) else f32(0)  # denormals are slow
        for i in range(size):
            memory[key, i] = _gate(show[i]) * _tanh(cell[key, i])


@kernel
def _wake(votes: Matrix, bias: Vector, outputs: Matrix, first_row: int, was_awake: Indices, state: tuple) -> Indices:
    """The keys to run in this frame. One that falls asleep has its rows of `state` cleared."""
    keys, count = np.empty(len(outputs), np.int64), 0
    for key in range(len(outputs)):
        alarm, doubt = bias[key], f32(0)
        for i in range(len(HARMONICS)):
            alarm += votes[np.uint64(first_row + key + HARMONICS[i]), i]
        for age in range(AGES):
            doubt += outputs[key, age]
        awake = alarm > ALARM or doubt > DOUBT or outputs[key, SOUNDING] > RINGING
        if awake:
            keys[count] = key
            count += 1
        elif was_awake[key]:
            for layer in state:
                for i in range(layer.shape[1]):
                    layer[key, i] = 0
        was_awake[key] = awake
    return keys[:count]


@kernel
def _forward(features: Matrix, weights: tuple, layers: tuple, first_row: int, awake: Indices) -> None:
    w, (all_rows, votes, heard, gates, cell, memory, all_messages, outputs) = _Weights(*weights), layers
    rows, messages, every_row = all_rows[_MARGIN:-_MARGIN], all_messages[_MARGIN:-_MARGIN], np.arange(ROWS)
    same = np.int64(0)
    _reset(rows, w.row_bias, every_row)
    add_product(rows, features, w.embed, every_row, same)
    _rectify(rows, every_row)

    for row in range(_MARGIN, _MARGIN + ROWS):
        for i in range(len(HARMONICS)):
            votes[row, i] = 0
    add_product(votes[_MARGIN:], rows, w.sentry, every_row, same)
    keys = _wake(votes, w.sentry_bias, outputs, _MARGIN + first_row, awake, (cell, memory, messages, outputs))

    _reset(heard, w.key_bias, keys)
    _add_pooled(heard, rows, w.overall, np.zeros_like(w.own_bias), keys)
    for i in range(len(HARMONICS)):
        add_product(heard, all_rows, w.harmonic[i], keys, _MARGIN + first_row + HARMONICS[i])
    _rectify(heard, keys)

    _reset(gates, w.lstm_bias, keys)
    add_product(gates, heard, w.lstm_input, keys, same)
    add_product(gates, memory, w.lstm_memory, keys, same)
    _remember(gates, cell, memory, keys)

    _reset(messages, w.message_bias, keys)
    add_product(messages, memory, w.message, keys, same)
    _rectify(messages, keys)
    _add_pooled(heard, messages, w.chord, w.own_bias, keys)
    add_product(heard, memory, w.own, keys, same)
    for i in range(len(RELATIVES)):
        add_product(heard, all_messages, w.related[i], keys, _MARGIN + RELATIVES[i])
    _rectify(heard, keys)

    _reset(outputs, w.head_bias, keys)
    add_product(outputs, heard, w.head, keys, same)
    for key in keys:
        strength = outputs[key, VELOCITY]
        for i in range(outputs.shape[1]):
            outputs[key, i] = _sigmoid(outputs[key, i])
        outputs[key, VELOCITY] = strength


class Network:
    """Fill `features`, call `step`, and read `outputs`, which has a row for each of `keys`."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.keys = np.asarray(weights["keys"], np.int64)
        keys = len(self.keys)
        by_key = {name: np.tile(weights[name], (keys, 1)) for name in ("lstm_bias", "message_bias", "head_bias")}
        w = _Weights(*(aligned(by_key.get(name, weights[name])) for name in _Weights._fields))
        memory = (keys, len(w.lstm_memory))
        embedded, messages = (ROWS + 2 * _MARGIN, w.embed.shape[1]), (keys + 2 * _MARGIN, w.message.shape[1])
        votes = (ROWS + 2 * _MARGIN, len(HARMONICS))
        shapes = (embedded, votes, w.key_bias.shape, w.lstm_bias.shape, memory, memory, messages, (keys, OUTPUTS))
        self._weights = tuple(w)  # numba takes a plain tuple several times faster than a named one
        self._layers = tuple(aligned(np.zeros(shape)) for shape in shapes)
        self._first_row = int(self.keys[0]) - LOWEST
        self.awake = np.zeros(keys, np.int64)
        self.features = aligned(np.zeros((ROWS, FEATURES)))
        self.outputs = self._layers[-1]

    def step(self) -> None:
        _forward(self.features, self._weights, self._layers, self._first_row, self.awake)
