"""The tracker's network, one frame at a time. Every key runs the same weights.

1. Each semitone's features are embedded.
2. A linear gating layer activates the keys that may have been struck. They stay active for a few frames, and then
   while they may be sounding. The others, most of the keyboard, skip the remaining steps: they cost nothing, and their
   state and outputs are zero.
3. A key reads the embeddings at its harmonics, its neighbours and the keys that it could be a harmonic of.
4. Each key has an LSTM.
5. Related keys exchange a short message, which settles octaves and twelfths.
6. One context LSTM reads the sums of all embeddings and messages. It can keep track of someone talking, say.
7. Two dense layers give the outputs.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector, aligned
from notewire.core.sharing import shared
from notewire.dsp.chain import Call, Chain
from notewire.dsp.fixed_point import Fixed, add_product, add_sparse_product, fixed, floating, packed
from notewire.dsp.kernels import f32, inline, inner_kernel, larger, scratch, sigmoid, smaller
from notewire.engines.tracker.features import FEATURES
from notewire.engines.tracker.observer import LOWEST, ROWS

# A key's outputs: for each age in frames, the probability that it was struck that long ago; the probability that it was
# sounding SOUNDING_LAG frames ago; and log2 of its strength over the input's level.
AGES = 14
SOUNDING, VELOCITY, OUTPUTS = AGES, AGES + 1, AGES + 2
SOUNDING_LAG = 4
HARMONICS = np.array([-24, -19, -12, -2, -1, 0, 1, 2, 7, 12, 19, 24, 28, 31, 34, 36])  # semitones
RELATIVES = np.array([-36, -28, -24, -19, -12, -1, 1, 12, 19])
GATE_THRESHOLD = -4.8  # the gating layer's logit that activates a key. A stricter one costs soft notes
HOLD = 8  # frames for which a key then stays active
CROWDED_HOLD = 2  # the same, while there is a crowd of them. Always to let go so soon would cost lone octaves
CROWD_FRAMES = 100  # over which the active keys are averaged
NO_CROWD = ROWS  # as a `crowd`: more keys than there are
ACTIVE_ONSET = 0.01  # the probability of an onset that keeps a key active for longer
ACTIVE_SOUNDING = 0.03  # the probability of sounding that does so too
_MARGIN = 40  # rows of zeros on each side, for offsets that fall off the edge
_TINY = 1e-12  # keeps a fading average from becoming denormal
_LINEAR, _RELU = f32(-1e30), f32(0)  # the least value of a layer
_SPARSE = ("harmonic", "lstm_input", "related", "deep")  # wide layers whose inputs are mostly zeros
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
    row_bias: Matrix  # a row for each semitone
    gating_bias: Vector
    key_bias: Matrix  # a row for each key
    lstm_bias: Vector
    message_bias: Vector
    deep_bias: Vector
    head_bias: Vector
    context_bias: Matrix  # one row
    overall: Matrix  # reads the sum of the embeddings
    context_rows: Matrix  # reads the sum of the embeddings
    chord: Matrix  # reads the sum of the messages
    context_messages: Matrix  # reads the sum of the messages
    context: Matrix  # reads the context LSTM's output


class _State(NamedTuple):
    """What outlasts a frame, or has a margin. The other layers are on the stack, with a row for each active key."""

    rows: Fixed
    gating_terms: Matrix
    cell: Matrix
    memory: Fixed
    messages: Fixed
    context_cell: Matrix
    context_memory: Fixed
    outputs: Matrix
    active: Indices
    busy: Vector  # one value: the running average of how many keys are active


@inline
def _tanh(x: np.float32) -> np.float32:
    """A Padé approximant, within 1e-4."""
    x = smaller(larger(x, f32(-4.97)), f32(4.97))
    q = x * x
    return (
        x
        * (f32(135135) + q * (f32(17325) + q * (f32(378) + q)))
        / (f32(135135) + q * (f32(62370) + q * (f32(3150) + q * f32(28))))
    )


@inline
def _logistic(x: np.float32) -> np.float32:
    return f32(0.5) + f32(0.5) * _tanh(f32(0.5) * x)


@inner_kernel
def _fill(layer: Matrix, bias: Vector) -> None:
    for row in range(len(layer)):
        for i in range(len(bias)):
            layer[row, i] = bias[i]


@inner_kernel
def _fix(layer: Matrix, least: np.float32, out: Fixed) -> None:
    """Raises `layer` to `least` in place, and copies it into `out`. One long loop makes the best vector code."""
    values, copies = layer.reshape(-1), out.reshape(-1)
    for i in range(len(values)):
        values[i] = larger(values[i], least)
        copies[i] = fixed(values[i])


@inner_kernel
def _pool(layer: Matrix, total: Vector) -> None:
    for i in range(len(total)):
        total[i] = 0
    for row in range(len(layer)):
        for i in range(len(total)):
            total[i] += layer[row, i]


@inner_kernel
def _add_shared(layer: Matrix, inputs: Vector, weights: Matrix) -> None:
    """Adds the same product to each row."""
    product = scratch(layer.shape[1], f32)
    for j in range(len(product)):
        product[j] = 0
    for i in range(0, len(weights), 4):
        a, b, c, d = inputs[i], inputs[i + 1], inputs[i + 2], inputs[i + 3]
        for j in range(len(product)):
            product[j] += a * weights[i, j] + b * weights[i + 1, j] + c * weights[i + 2, j] + d * weights[i + 3, j]
    for row in range(len(layer)):
        for j in range(len(product)):
            layer[row, j] += product[j]


@inner_kernel
def _lstm_step(gates: Matrix, cell: Matrix, memory: Fixed, keys: Indices) -> None:
    """`gates` has a row for each of `keys`, in PyTorch's order: input, forget, cell, output."""
    size = np.uint64(cell.shape[1])
    forget, candidate, output = size, size + size, size + size + size
    for index in range(len(keys)):
        key = np.uint64(keys[index])
        for i in range(size):
            kept = _logistic(gates[index, forget + i]) * cell[key, i]
            value = kept + _logistic(gates[index, i]) * _tanh(gates[index, candidate + i])
            cell[key, i] = value if abs(value) > f32(1e-12) else f32(0)  # denormals are slow
        for i in range(size):
            memory[key, i] = fixed(_logistic(gates[index, output + i]) * _tanh(cell[key, i]))


@inline
def _clear(layer: np.ndarray, row: int) -> None:
    for i in range(layer.shape[1]):
        layer[row, i] = 0


@inline
def _activate(x: _State, bias: Vector, shifts: Indices, crowd: int, keys: Indices) -> int:
    """Counts down `active`, and clears the keys that run out. Fills `keys` with the others, and returns how many."""
    outputs, active, count = x.outputs, x.active, 0
    hold = CROWDED_HOLD if x.busy[0] > crowd else HOLD
    for key in range(len(outputs)):
        logit, onset = bias[key], f32(0)
        for i in range(len(HARMONICS)):
            logit += x.gating_terms[np.uint64(key + shifts[i]), i]
        if logit > GATE_THRESHOLD:
            active[key] = hold
        elif active[key] > 1:
            active[key] -= 1
        elif active[key]:
            for age in range(AGES):
                onset += outputs[key, age]
            if onset <= ACTIVE_ONSET and outputs[key, SOUNDING] <= ACTIVE_SOUNDING:
                active[key] = 0
                _clear(x.cell, key)
                _clear(x.memory, key)
                _clear(x.messages, _MARGIN + key)
                _clear(outputs, key)
        keys[count] = key
        count += active[key] > 0
    x.busy[0] += (count - x.busy[0]) / CROWD_FRAMES + _TINY
    return count


@inner_kernel
def _forward(features: Matrix, m: _Matrices, w: _Floats, x: _State, shifts: tuple, crowd: int) -> None:
    in_order, harmonics, relatives = shifts
    same, embedding, width = in_order[:1], w.row_bias.shape[1], w.key_bias.shape[1]
    inputs, embedded, overall = (
        scratch((ROWS, FEATURES), np.int16),
        scratch((ROWS, embedding), f32),
        scratch(embedding, f32),
    )
    for row in range(ROWS):
        for i in range(embedding):
            embedded[row, i] = w.row_bias[row, i]
        for i in range(len(HARMONICS)):
            x.gating_terms[_MARGIN + row, i] = 0
    _fix(features, _LINEAR, inputs)
    add_product(embedded, inputs, m.embed, in_order, same)
    _fix(embedded, _RELU, x.rows[_MARGIN:])
    _pool(embedded, overall)

    add_product(x.gating_terms[_MARGIN:], x.rows[_MARGIN:], m.gating, in_order, same)
    keys = scratch(len(x.active), np.int64)
    count = _activate(x, w.gating_bias, harmonics, crowd, keys)
    keys, dense = keys[:count], in_order[:count]

    hidden, rectified = scratch((count, width), f32), scratch((count, width), np.int16)
    for index in range(count):
        _fill(hidden[index : index + 1], w.key_bias[keys[index]])
    _add_shared(hidden, overall, w.overall)
    add_sparse_product(hidden, x.rows, m.harmonic, keys, harmonics)
    _fix(hidden, _RELU, rectified)

    gates = scratch((count, len(w.lstm_bias)), f32)
    _fill(gates, w.lstm_bias)
    add_sparse_product(gates, rectified, m.lstm_input, dense, same)
    add_product(gates, x.memory, m.lstm_memory, keys, same)
    _lstm_step(gates, x.cell, x.memory, keys)

    messages, chord = scratch((count, len(w.message_bias)), f32), scratch(len(w.message_bias), f32)
    _fill(messages, w.message_bias)
    add_product(messages, x.memory, m.message, keys, same)
    for index in range(count):
        _fix(messages[index : index + 1], _RELU, x.messages[_MARGIN + keys[index] :])
    _pool(messages, chord)

    context_gates, context = scratch(w.context_bias.shape, f32), scratch(len(w.context), f32)
    _fill(context_gates, w.context_bias[0])
    _add_shared(context_gates, overall, w.context_rows)
    _add_shared(context_gates, chord, w.context_messages)
    add_product(context_gates, x.context_memory, m.context_memory, same, same)
    _lstm_step(context_gates, x.context_cell, x.context_memory, same)
    if not count:
        return

    for i in range(len(context)):
        context[i] = floating(x.context_memory[0, i])
    _add_shared(hidden, context, w.context)
    _add_shared(hidden, chord, w.chord)
    add_product(hidden, x.memory, m.own, keys, same)
    add_sparse_product(hidden, x.messages, m.related, keys, relatives)
    _fix(hidden, _RELU, rectified)

    deep_sums, deep = scratch((count, len(w.deep_bias)), f32), scratch((count, len(w.deep_bias)), np.int16)
    _fill(deep_sums, w.deep_bias)
    add_sparse_product(deep_sums, rectified, m.deep, dense, same)
    _fix(deep_sums, _RELU, deep)

    logits = scratch((count, OUTPUTS), f32)
    _fill(logits, w.head_bias)
    add_product(logits, deep, m.head, dense, same)
    for index in range(count):
        key = np.uint64(keys[index])
        for i in range(logits.shape[1]):
            x.outputs[key, i] = logits[index, i] if i == VELOCITY else sigmoid(logits[index, i])


@shared
def _parameters(weights: Mapping[str, np.ndarray]) -> tuple[_Matrices, _Floats]:
    def read(name: str) -> np.ndarray:
        return weights[_FILE_KEYS.get(name, name)].astype(f32)

    matrices = _Matrices(*(packed(read(name), sparse=name in _SPARSE) for name in _Matrices._fields))
    return matrices, _Floats(*map(aligned, map(read, _Floats._fields)))


class TrackerNetwork:
    """Fill `features`, call `step`, and read `outputs` and `active` (0 if not), with a row for each of `keys`."""

    def __init__(self, weights: Mapping[str, np.ndarray], crowd: int = NO_CROWD) -> None:
        """Over `crowd` active keys, on average, it lets go of them sooner."""
        self.keys = np.asarray(weights["keys"], np.int64)
        keys, memory, (matrices, w) = len(self.keys), len(weights["lstm_memory"]), _parameters(weights)
        self._state = state = _State(
            rows=_zeros((ROWS + 2 * _MARGIN, w.row_bias.shape[1]), np.int16),
            gating_terms=_zeros((ROWS + 2 * _MARGIN, len(HARMONICS))),
            cell=_zeros((keys, memory)),
            memory=_zeros((keys, memory), np.int16),
            messages=_zeros((keys + 2 * _MARGIN, len(w.message_bias)), np.int16),
            context_cell=_zeros((1, len(w.context))),
            context_memory=_zeros((1, len(w.context)), np.int16),
            outputs=_zeros((keys, OUTPUTS)),
            active=np.zeros(keys, np.int64),
            busy=np.zeros(1, f32),
        )
        shifts = (range(ROWS), _MARGIN + self.keys[0] - LOWEST + HARMONICS, _MARGIN + RELATIVES)
        self.features, self.outputs, self.active = _zeros((ROWS, FEATURES)), state.outputs, state.active
        self._arguments = matrices, w, state, tuple(np.array(s, np.int64) for s in shifts), crowd

    @cached_property
    def call(self) -> Call:
        """`step`, for a chain."""
        return Call(_forward, self.features, *self._arguments)

    def reset(self) -> None:
        for layer in self._state:
            layer.fill(0)

    def step(self) -> None:
        Chain().run((self.call,))


def _zeros(shape: tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
    return aligned(np.zeros(shape), dtype)
