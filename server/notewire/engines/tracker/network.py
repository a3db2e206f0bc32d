"""The tracker's network, one frame at a time. Every key runs the same weights.

1. Each semitone's features are embedded.
2. A linear gating layer activates the keys that may have been struck. They stay active for HOLD frames, and then while
   they may be sounding. The others, most of the keyboard, skip the remaining steps: they cost nothing, and their state
   and outputs are zero.
3. A key reads the embeddings at its harmonics, its neighbours and the keys that it could be a harmonic of.
4. Each key has an LSTM.
5. Related keys exchange a short message, which settles octaves and twelfths.
6. One context LSTM reads the sums of all embeddings and messages. It can keep track of someone talking, say.
7. Two dense layers give the outputs.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector, aligned
from notewire.dsp.fixed_point import Fixed, add_product, fixed, floating, packed
from notewire.dsp.kernels import f32, inline, kernel, sigmoid
from notewire.engines.sharing import shared
from notewire.engines.tracker.features import FEATURES
from notewire.engines.tracker.observer import LOWEST, ROWS

# A key's outputs: for each age in frames, the probability that it was struck that long ago; the probability that it was
# sounding SOUNDING_LAG frames ago; and log2 of its strength over the input's level.
AGES = 14
SOUNDING, VELOCITY, OUTPUTS = AGES, AGES + 1, AGES + 2
SOUNDING_LAG = 4
HARMONICS = np.array([-24, -19, -12, -2, -1, 0, 1, 2, 7, 12, 19, 24, 28, 31, 34, 36])  # semitones
RELATIVES = np.array([-36, -28, -24, -19, -12, -1, 1, 12, 19])
GATE_THRESHOLD = -4.8  # the gating layer's logit that activates a key
HOLD = 8  # frames for which a key then stays active
ACTIVE_ONSET = 0.01  # the probability of an onset that keeps a key active for longer
ACTIVE_SOUNDING = 0.03  # the probability of sounding that does so too
_MARGIN = 40  # rows of zeros on each side, for offsets that fall off the edge
_SHARED_BIASES = ("lstm_bias", "message_bias", "deep_bias", "head_bias")
_FILE_KEYS = {  # where the weight files have another name
    "gating": "sentry",
    "gating_bias": "sentry_bias",
    **{f"context{part}": f"scene{part}" for part in ("", "_memory", "_bias", "_rows", "_messages")},
}


class _Matrices(NamedTuple):
    embed: Fixed
    gating: Fixed  # a column for each of HARMONICS
    harmonic: Fixed  # a matrix for each of HARMONICS
    lstm_input: Fixed
    lstm_memory: Fixed
    message: Fixed
    own: Fixed
    related: Fixed  # a matrix for each of RELATIVES
    context_memory: Fixed
    deep: Fixed
    head: Fixed


class _Floats(NamedTuple):
    """Each bias has a row for each row of its layer."""

    row_bias: Matrix
    gating_bias: Vector
    key_bias: Matrix
    lstm_bias: Matrix
    message_bias: Matrix
    deep_bias: Matrix
    head_bias: Matrix
    context_bias: Matrix
    overall: Matrix  # reads the sum of the embeddings
    context_rows: Matrix  # reads the sum of the embeddings
    chord: Matrix  # reads the sum of the messages
    context_messages: Matrix  # reads the sum of the messages
    context: Matrix  # reads the context LSTM's output


class _Layers(NamedTuple):
    """`rows`, `gating_terms` and `messages` have a margin. `Fixed` layers are the inputs of products."""

    inputs: Fixed
    embedded: Matrix
    rows: Fixed
    gating_terms: Matrix
    hidden: Matrix
    rectified: Fixed
    gates: Matrix
    cell: Matrix
    memory: Fixed
    message_sums: Matrix
    messages: Fixed
    context_gates: Matrix
    context_cell: Matrix
    context_memory: Fixed
    deep_sums: Matrix
    deep: Fixed
    outputs: Matrix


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
def _logistic(x: np.float32) -> np.float32:
    return f32(0.5) + f32(0.5) * _tanh(f32(0.5) * x)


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
    product = np.zeros(out.shape[1], f32)
    for i in range(len(inputs)):
        for j in range(len(product)):
            product[j] += inputs[i] * weights[i, j]
    for row in rows:
        for j in range(len(product)):
            out[row, j] += product[j]


@kernel
def _lstm_step(gates: Matrix, cell: Matrix, memory: Fixed, keys: Indices) -> None:
    """The gates lie in PyTorch's order: input, forget, cell, output."""
    size = np.uint64(cell.shape[1])
    forget, candidate, output = size, size + size, size + size + size
    for key in keys:
        for i in range(size):
            kept = _logistic(gates[key, forget + i]) * cell[key, i]
            value = kept + _logistic(gates[key, i]) * _tanh(gates[key, candidate + i])
            cell[key, i] = value if abs(value) > f32(1e-12) else f32(0)  # denormals are slow
        for i in range(size):
            memory[key, i] = fixed(_logistic(gates[key, output + i]) * _tanh(cell[key, i]))


@inline
def _activate(gating_terms: Matrix, bias: Vector, shifts: Indices, outputs: Matrix, active: Indices) -> Indices:
    """Counts down `active`, and returns the active keys. One that has just run out is marked with −1."""
    keys, count = np.empty(len(outputs), np.int64), 0
    for key in range(len(outputs)):
        logit, onset = bias[key], f32(0)
        for i in range(len(HARMONICS)):
            logit += gating_terms[np.uint64(key + shifts[i]), i]
        for age in range(AGES if active[key] else 0):
            onset += outputs[key, age]
        if (
            logit > GATE_THRESHOLD
            or active[key] > 1
            or onset > ACTIVE_ONSET
            or outputs[key, SOUNDING] > ACTIVE_SOUNDING
        ):
            keys[count], active[key] = key, HOLD if logit > GATE_THRESHOLD else max(active[key] - 1, 1)
            count += 1
        else:
            active[key] = -active[key]
    return keys[:count]


@inline
def _clear(layer: np.ndarray, row: int) -> None:
    for i in range(layer.shape[1]):
        layer[row, i] = 0


@kernel
def _forward(features: Matrix, matrices: tuple, floats: tuple, layers: tuple, shifts: tuple, active: Indices) -> None:
    m, w, x = _Matrices(*matrices), _Floats(*floats), _Layers(*layers)
    every_row, same, harmonics, relatives = shifts
    embedded, gating_terms = x.embedded.reshape(1, -1), x.gating_terms.reshape(1, -1)  # as one row, for one long loop
    _fix(features.reshape(-1), x.inputs.reshape(-1))
    _reset(embedded, w.row_bias.reshape(1, -1), same)
    add_product(x.embedded, x.inputs, m.embed, every_row, same)
    _rectify(embedded, same, x.rows[_MARGIN:].reshape(1, -1))

    _clear(gating_terms, 0)
    add_product(x.gating_terms[_MARGIN:], x.rows[_MARGIN:], m.gating, every_row, same)
    keys = _activate(x.gating_terms, w.gating_bias, harmonics, x.outputs, active)
    for key in range(len(active)):
        if active[key] < 0:
            active[key] = 0
            _clear(x.cell, key)
            _clear(x.memory, key)
            _clear(x.messages, _MARGIN + key)
            _clear(x.outputs, key)

    overall = _pooled(x.embedded, every_row)
    _reset(x.hidden, w.key_bias, keys)
    _add_shared(x.hidden, overall, w.overall, keys)
    add_product(x.hidden, x.rows, m.harmonic, keys, harmonics)
    _rectify(x.hidden, keys, x.rectified)

    _reset(x.gates, w.lstm_bias, keys)
    add_product(x.gates, x.rectified, m.lstm_input, keys, same)
    add_product(x.gates, x.memory, m.lstm_memory, keys, same)
    _lstm_step(x.gates, x.cell, x.memory, keys)

    _reset(x.message_sums, w.message_bias, keys)
    add_product(x.message_sums, x.memory, m.message, keys, same)
    _rectify(x.message_sums, keys, x.messages[_MARGIN:])
    chord = _pooled(x.message_sums, keys)

    _reset(x.context_gates, w.context_bias, same)
    _add_shared(x.context_gates, overall, w.context_rows, same)
    _add_shared(x.context_gates, chord, w.context_messages, same)
    add_product(x.context_gates, x.context_memory, m.context_memory, same, same)
    _lstm_step(x.context_gates, x.context_cell, x.context_memory, same)

    context = np.empty(x.context_memory.shape[1], f32)
    for i in range(len(context)):
        context[i] = floating(x.context_memory[0, i])
    _add_shared(x.hidden, context, w.context, keys)
    _add_shared(x.hidden, chord, w.chord, keys)
    add_product(x.hidden, x.memory, m.own, keys, same)
    add_product(x.hidden, x.messages, m.related, keys, relatives)
    _rectify(x.hidden, keys, x.rectified)

    _reset(x.deep_sums, w.deep_bias, keys)
    add_product(x.deep_sums, x.rectified, m.deep, keys, same)
    _rectify(x.deep_sums, keys, x.deep)

    outputs = x.outputs
    _reset(outputs, w.head_bias, keys)
    add_product(outputs, x.deep, m.head, keys, same)
    for key in keys:
        for i in range(outputs.shape[1]):
            outputs[key, i] = outputs[key, i] if i == VELOCITY else sigmoid(outputs[key, i])


@shared
def _parameters(weights: Mapping[str, np.ndarray]) -> tuple[_Matrices, _Floats]:
    def read(name: str) -> np.ndarray:
        array = weights[_FILE_KEYS.get(name, name)].astype(f32)
        return np.tile(array, (len(weights["keys"]), 1)) if name in _SHARED_BIASES else array

    return _Matrices(*map(packed, map(read, _Matrices._fields))), _Floats(*map(aligned, map(read, _Floats._fields)))


class TrackerNetwork:
    """Fill `features`, call `step`, and read `outputs` and `active` (0 if not), with a row for each of `keys`."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.keys = np.asarray(weights["keys"], np.int64)
        keys, (matrices, w) = len(self.keys), _parameters(weights)
        embedding, message, memory = w.row_bias.shape[1], w.message_bias.shape[1], len(weights["lstm_memory"])
        self._layers = _Layers(
            inputs=_zeros((ROWS, FEATURES), np.int16),
            embedded=_zeros(w.row_bias.shape),
            rows=_zeros((ROWS + 2 * _MARGIN, embedding), np.int16),
            gating_terms=_zeros((ROWS + 2 * _MARGIN, len(HARMONICS))),
            hidden=_zeros(w.key_bias.shape),
            rectified=_zeros(w.key_bias.shape, np.int16),
            gates=_zeros(w.lstm_bias.shape),
            cell=_zeros((keys, memory)),
            memory=_zeros((keys, memory), np.int16),
            message_sums=_zeros(w.message_bias.shape),
            messages=_zeros((keys + 2 * _MARGIN, message), np.int16),
            context_gates=_zeros(w.context_bias.shape),
            context_cell=_zeros((1, len(w.context))),
            context_memory=_zeros((1, len(w.context)), np.int16),
            deep_sums=_zeros(w.deep_bias.shape),
            deep=_zeros(w.deep_bias.shape, np.int16),
            outputs=_zeros((keys, OUTPUTS)),
        )
        shifts = (range(ROWS), [0], _MARGIN + self.keys[0] - LOWEST + HARMONICS, _MARGIN + RELATIVES)
        self.features, self.outputs = _zeros((ROWS, FEATURES)), self._layers.outputs
        self.active = np.zeros(keys, np.int64)
        # numba takes a plain tuple several times faster than a named one
        self._arguments = tuple(matrices), tuple(w), tuple(self._layers), tuple(np.array(s, np.int64) for s in shifts)

    def reset(self) -> None:
        for layer in (*self._layers, self.active):
            layer.fill(0)

    def step(self) -> None:
        _forward(self.features, *self._arguments, self.active)


def _zeros(shape: tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
    return aligned(np.zeros(shape), dtype)
