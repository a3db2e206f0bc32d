"""The tracker's network, one frame at a time. Every key runs the same weights; lab/training/model.py trains them.

1. Each semitone's features are embedded.
2. A linear sentry wakes the keys that may have been struck. They stay awake for HOLD frames, and then while they may be
   sounding. The others, most of the keyboard, sleep through the remaining steps: they cost nothing, and their state and
   outputs are zero.
3. A key reads the embeddings at its harmonics, its neighbours and the keys that it could be a harmonic of.
4. An LSTM remembers.
5. Related keys exchange a short message, which settles octaves and twelfths.
6. One more LSTM, for the whole scene, hears all the embeddings and messages. It remembers that someone is talking, say.
7. Two layers weigh all that.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector, aligned
from notewire.dsp.fixed_point import Fixed, add_product, fixed, floating, packed
from notewire.dsp.kernels import f32, inline, kernel, sigmoid
from notewire.engines.tracker.features import FEATURES
from notewire.engines.tracker.observer import LOWEST, ROWS

# A key's outputs: for each age in frames, the chance that it was struck that long ago; the chance that it was sounding
# SOUNDING_LAG frames ago; and log2 of its strength over the input's level.
AGES = 14
SOUNDING, VELOCITY, OUTPUTS = AGES, AGES + 1, AGES + 2
SOUNDING_LAG = 4
HARMONICS = np.array([-24, -19, -12, -2, -1, 0, 1, 2, 7, 12, 19, 24, 28, 31, 34, 36])  # semitones
RELATIVES = np.array([-36, -28, -24, -19, -12, -1, 1, 12, 19])
ALARM = -4.8  # the sentry's log-odds that wake a key
HOLD = 8  # frames for which an alarm keeps it awake
DOUBT, RINGING = 0.01, 0.03  # the chances of an onset, or of sounding, that keep it awake after that
_MARGIN = 40  # rows of zeros on each side, for offsets that fall off the edge
_SHARED_BIASES = ("lstm_bias", "message_bias", "deep_bias", "head_bias")


class _Matrices(NamedTuple):
    embed: Fixed
    sentry: Fixed  # a column for each of HARMONICS
    harmonic: Fixed  # a matrix for each of HARMONICS
    lstm_input: Fixed
    lstm_memory: Fixed
    message: Fixed
    own: Fixed
    related: Fixed  # a matrix for each of RELATIVES
    scene_memory: Fixed
    deep: Fixed
    head: Fixed


class _Floats(NamedTuple):
    """Each bias has a row for each row of its layer."""

    row_bias: Matrix
    sentry_bias: Vector
    key_bias: Matrix
    lstm_bias: Matrix
    message_bias: Matrix
    deep_bias: Matrix
    head_bias: Matrix
    scene_bias: Matrix
    overall: Matrix  # these two read the sum of the embeddings,
    scene_rows: Matrix
    chord: Matrix  # these two the sum of the messages,
    scene_messages: Matrix
    scene: Matrix  # and this the scene's memory


class _Layers(NamedTuple):
    """`rows`, `votes` and `messages` have a margin. `Fixed` layers are the inputs of products."""

    read: Fixed
    embedded: Matrix
    rows: Fixed
    votes: Matrix
    heard: Matrix
    rectified: Fixed
    gates: Matrix
    cell: Matrix
    memory: Fixed
    said: Matrix
    messages: Fixed
    scene_gates: Matrix
    scene_cell: Matrix
    scene_memory: Fixed
    weighed: Matrix
    concluded: Fixed
    outputs: Matrix


@inline
def tanh(x: np.float32) -> np.float32:
    """A Padé approximant, within 1e-4."""
    x = min(max(x, f32(-4.97)), f32(4.97))
    q = x * x
    return (
        x
        * (f32(135135) + q * (f32(17325) + q * (f32(378) + q)))
        / (f32(135135) + q * (f32(62370) + q * (f32(3150) + q * f32(28))))
    )


@inline
def gate(x: np.float32) -> np.float32:
    return f32(0.5) + f32(0.5) * tanh(f32(0.5) * x)


@inline
def _fix(values: Vector, out: Fixed) -> None:
    for i in range(len(values)):
        out[i] = fixed(values[i])


@kernel
def _reset(layer: Matrix, bias: Matrix, rows: Indices) -> None:
    for row in rows:
        for i in range(layer.shape[1]):
            layer[row, i] = bias[row, i]


@kernel
def _rectify(layer: Matrix, rows: Indices, out: Fixed) -> None:
    for row in rows:
        for i in range(layer.shape[1]):
            layer[row, i] = max(layer[row, i], f32(0))
            out[row, i] = fixed(layer[row, i])


@kernel
def _pooled(layer: Matrix, among: Indices) -> Vector:
    total = np.zeros(layer.shape[1], f32)
    for row in among:
        for i in range(len(total)):
            total[i] += layer[row, i]
    return total


@kernel
def _add_shared(out: Matrix, inputs: Vector, weights: Matrix, rows: Indices) -> None:
    """Adds the same product to each of `rows`."""
    shared = np.zeros(out.shape[1], f32)
    for i in range(len(inputs)):
        for j in range(len(shared)):
            shared[j] += inputs[i] * weights[i, j]
    for row in rows:
        for j in range(len(shared)):
            out[row, j] += shared[j]


@kernel
def _remember(gates: Matrix, cell: Matrix, memory: Fixed, keys: Indices) -> None:
    """The gates lie in PyTorch's order: admit, keep, new, show."""
    size = np.uint64(cell.shape[1])
    keep, new, show = size, size + size, size + size + size
    for key in keys:
        for i in range(size):
            value = gate(gates[key, keep + i]) * cell[key, i] + gate(gates[key, i]) * tanh(gates[key, new + i])
            cell[key, i] = value if abs(value) > f32(1e-12) else f32(0)  # denormals are slow
        for i in range(size):
            memory[key, i] = fixed(gate(gates[key, show + i]) * tanh(cell[key, i]))


@inline
def _wake(votes: Matrix, bias: Vector, shifts: Indices, outputs: Matrix, awake: Indices) -> Indices:
    """Counts down `awake`, and returns the keys that are. One that has just fallen asleep is marked with −1."""
    keys, count = np.empty(len(outputs), np.int64), 0
    for key in range(len(outputs)):
        alarm, doubt = bias[key], f32(0)
        for i in range(len(HARMONICS)):
            alarm += votes[np.uint64(key + shifts[i]), i]
        for age in range(AGES if awake[key] else 0):
            doubt += outputs[key, age]
        if alarm > ALARM or awake[key] > 1 or doubt > DOUBT or outputs[key, SOUNDING] > RINGING:
            keys[count], awake[key] = key, HOLD if alarm > ALARM else max(awake[key] - 1, 1)
            count += 1
        else:
            awake[key] = -awake[key]
    return keys[:count]


@inline
def _clear(layer: np.ndarray, row: int) -> None:
    for i in range(layer.shape[1]):
        layer[row, i] = 0


@kernel
def _forward(features: Matrix, matrices: tuple, floats: tuple, layers: tuple, shifts: tuple, awake: Indices) -> None:
    m, w, x = _Matrices(*matrices), _Floats(*floats), _Layers(*layers)
    every_row, same, harmonics, relatives = shifts
    embedded, votes = x.embedded.reshape(1, -1), x.votes.reshape(1, -1)  # as one row, for one long loop
    _fix(features.reshape(-1), x.read.reshape(-1))
    _reset(embedded, w.row_bias.reshape(1, -1), same)
    add_product(x.embedded, x.read, m.embed, every_row, same)
    _rectify(embedded, same, x.rows[_MARGIN:].reshape(1, -1))

    _clear(votes, 0)
    add_product(x.votes[_MARGIN:], x.rows[_MARGIN:], m.sentry, every_row, same)
    keys = _wake(x.votes, w.sentry_bias, harmonics, x.outputs, awake)
    for key in range(len(awake)):
        if awake[key] < 0:
            awake[key] = 0
            _clear(x.cell, key)
            _clear(x.memory, key)
            _clear(x.messages, _MARGIN + key)
            _clear(x.outputs, key)

    overall = _pooled(x.embedded, every_row)
    _reset(x.heard, w.key_bias, keys)
    _add_shared(x.heard, overall, w.overall, keys)
    add_product(x.heard, x.rows, m.harmonic, keys, harmonics)
    _rectify(x.heard, keys, x.rectified)

    _reset(x.gates, w.lstm_bias, keys)
    add_product(x.gates, x.rectified, m.lstm_input, keys, same)
    add_product(x.gates, x.memory, m.lstm_memory, keys, same)
    _remember(x.gates, x.cell, x.memory, keys)

    _reset(x.said, w.message_bias, keys)
    add_product(x.said, x.memory, m.message, keys, same)
    _rectify(x.said, keys, x.messages[_MARGIN:])
    chord = _pooled(x.said, keys)

    _reset(x.scene_gates, w.scene_bias, same)
    _add_shared(x.scene_gates, overall, w.scene_rows, same)
    _add_shared(x.scene_gates, chord, w.scene_messages, same)
    add_product(x.scene_gates, x.scene_memory, m.scene_memory, same, same)
    _remember(x.scene_gates, x.scene_cell, x.scene_memory, same)

    scene = np.empty(x.scene_memory.shape[1], f32)
    for i in range(len(scene)):
        scene[i] = floating(x.scene_memory[0, i])
    _add_shared(x.heard, scene, w.scene, keys)
    _add_shared(x.heard, chord, w.chord, keys)
    add_product(x.heard, x.memory, m.own, keys, same)
    add_product(x.heard, x.messages, m.related, keys, relatives)
    _rectify(x.heard, keys, x.rectified)

    _reset(x.weighed, w.deep_bias, keys)
    add_product(x.weighed, x.rectified, m.deep, keys, same)
    _rectify(x.weighed, keys, x.concluded)

    outputs = x.outputs
    _reset(outputs, w.head_bias, keys)
    add_product(outputs, x.concluded, m.head, keys, same)
    for key in keys:
        for i in range(outputs.shape[1]):
            outputs[key, i] = outputs[key, i] if i == VELOCITY else sigmoid(outputs[key, i])


class Network:
    """Fill `features`, call `step`, and read `outputs` and `awake` (0 if asleep), with a row for each of `keys`."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.keys = np.asarray(weights["keys"], np.int64)
        keys = len(self.keys)
        shared = {name: np.tile(weights[name], (keys, 1)) for name in _SHARED_BIASES}
        w = _Floats(*(aligned(shared.get(name, weights[name])) for name in _Floats._fields))
        embedding, message, memory = w.row_bias.shape[1], w.message_bias.shape[1], len(weights["lstm_memory"])
        scene = len(w.scene)
        layers = _Layers(
            read=_zeros((ROWS, FEATURES), np.int16),
            embedded=_zeros(w.row_bias.shape),
            rows=_zeros((ROWS + 2 * _MARGIN, embedding), np.int16),
            votes=_zeros((ROWS + 2 * _MARGIN, len(HARMONICS))),
            heard=_zeros(w.key_bias.shape),
            rectified=_zeros(w.key_bias.shape, np.int16),
            gates=_zeros(w.lstm_bias.shape),
            cell=_zeros((keys, memory)),
            memory=_zeros((keys, memory), np.int16),
            said=_zeros(w.message_bias.shape),
            messages=_zeros((keys + 2 * _MARGIN, message), np.int16),
            scene_gates=_zeros(w.scene_bias.shape),
            scene_cell=_zeros((1, scene)),
            scene_memory=_zeros((1, scene), np.int16),
            weighed=_zeros(w.deep_bias.shape),
            concluded=_zeros(w.deep_bias.shape, np.int16),
            outputs=_zeros((keys, OUTPUTS)),
        )
        shifts = (range(ROWS), [0], _MARGIN + self.keys[0] - LOWEST + HARMONICS, _MARGIN + RELATIVES)
        self.features, self.outputs, self.awake = _zeros((ROWS, FEATURES)), layers.outputs, np.zeros(keys, np.int64)
        self._layers = layers
        self._arguments = (  # numba takes a plain tuple several times faster than a named one
            tuple(packed(weights[name].astype(f32)) for name in _Matrices._fields),
            tuple(w),
            tuple(layers),
            tuple(np.array(shift, np.int64) for shift in shifts),
        )

    def reset(self) -> None:
        for layer in (*self._layers, self.awake):
            layer.fill(0)

    def step(self) -> None:
        _forward(self.features, *self._arguments, self.awake)


def _zeros(shape: tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
    return aligned(np.zeros(shape), dtype)
