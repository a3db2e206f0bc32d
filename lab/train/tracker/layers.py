"""The layers that PyTorch is slow at, each with its forward and backward pass as a kernel."""

from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd import Function

from lab.train.bfloat16 import NATIVE, Working, load, store
from lab.train.tracker.gating import Plan
from notewire.core.arrays import Indices, Matrix
from notewire.dsp.kernels import f32, kernel
from notewire.engines.tracker.network import gate, tanh

DTYPE = torch.bfloat16 if NATIVE else torch.float32
_ROUND = 16  # a frame's rows are rounded up to a multiple of this, so that its product has few shapes


def bits(tensor: Tensor) -> Working:
    return tensor.detach().contiguous().view(torch.uint16 if NATIVE else DTYPE).numpy()


@kernel
def _take(table: Working, index: np.ndarray, out: Working) -> None:
    for i in range(len(index)):
        if index[i] >= 0:
            row = np.uint64(index[i])
            for j in range(table.shape[1]):
                out[i, j] = table[row, j]
        else:
            for j in range(table.shape[1]):
                out[i, j] = 0


@kernel
def _put(values: Working, index: np.ndarray, table: Matrix) -> None:
    for i in range(len(index)):
        if index[i] >= 0:
            row = np.uint64(index[i])
            for j in range(table.shape[1]):
                table[row, j] += load(values[i, j])


def _taken(table: Tensor, index: np.ndarray) -> Tensor:
    out = torch.empty(index.size, table.shape[1], dtype=DTYPE)
    _take(bits(table.to(DTYPE)), index.reshape(-1), bits(out))
    return out.view(len(index), -1)


def _summed(values: Tensor, index: np.ndarray, shape: tuple[int, ...]) -> Tensor:
    table = torch.zeros(shape)
    _put(bits(values).reshape(index.size, -1), index.reshape(-1), table.numpy())
    return table


class Gather(Function):
    """For each row of `index`, those rows of `table` side by side. −1 gives zeros."""

    @staticmethod
    def forward(context: Any, table: Tensor, index: np.ndarray) -> Tensor:
        context.kept = index, table.shape
        return _taken(table, index)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple:
        return _summed(gradient, *context.kept), None


class Pool(Function):
    """`count` sums in float32: each row of `values` goes to the one that `index` names."""

    @staticmethod
    def forward(context: Any, values: Tensor, index: np.ndarray, count: int) -> Tensor:
        context.index = index
        return _summed(values, index, (count, values.shape[1]))

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple:
        return _taken(gradient, context.index), None, None


@kernel
def _embed(rows: Working, bias: Matrix, sums: Matrix) -> None:
    for frame in range(len(rows)):
        for row in range(len(bias)):
            for j in range(bias.shape[1]):
                value = max(load(rows[frame, row, j]) + bias[row, j], f32(0))
                rows[frame, row, j] = store(value)
                sums[frame, j] += value


@kernel
def _unembed(rows: Working, gradient: Working, of_sums: Matrix, of_bias: Matrix) -> None:
    for frame in range(len(rows)):
        for row in range(len(of_bias)):
            for j in range(of_bias.shape[1]):
                value = load(gradient[frame, row, j]) + of_sums[frame, j] if rows[frame, row, j] else f32(0)
                gradient[frame, row, j] = store(value)
                of_bias[row, j] += value


class Embed(Function):
    """(frames, rows, width) is given each row's bias and rectified, in place. Also returns each frame's sum."""

    @staticmethod
    def forward(context: Any, rows: Tensor, bias: Tensor) -> tuple[Tensor, Tensor]:
        sums = torch.zeros(len(rows), bias.shape[1])
        _embed(bits(rows), bias.detach().numpy(), sums.numpy())
        context.rows = bits(rows)
        return rows.detach(), sums

    @staticmethod
    def backward(context: Any, gradient: Tensor, of_sums: Tensor) -> tuple:
        gradient, of_bias = gradient.contiguous(), torch.zeros(gradient.shape[1:])
        _unembed(context.rows, bits(gradient), of_sums.contiguous().numpy(), of_bias.numpy())
        return gradient, of_bias


@kernel
def _shifted_sum(terms: Working, shifts: Indices, gate_logits: Matrix, backward: bool) -> None:
    for i in range(len(shifts)):
        first, last = max(0, -shifts[i]), min(gate_logits.shape[1], terms.shape[2] - shifts[i])
        for frame in range(len(gate_logits)):
            cast, counted = terms[i, frame, first + shifts[i] : last + shifts[i]], gate_logits[frame, first:last]
            if backward:
                for key in range(len(counted)):
                    cast[key] = store(counted[key])
            else:
                for key in range(len(counted)):
                    counted[key] += load(cast[key])


class ShiftedSum(Function):
    """From terms of (shifts, frames, rows) to (frames, keys): each key adds up the term at each of its shifts."""

    @staticmethod
    def forward(context: Any, terms: Tensor, shifts: Indices, keys: int) -> Tensor:
        context.kept, gate_logits = (terms.shape, shifts), torch.zeros(terms.shape[1], keys)
        _shifted_sum(bits(terms), shifts, gate_logits.numpy(), False)
        return gate_logits

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple:
        shape, shifts = context.kept
        terms = torch.zeros(shape, dtype=DTYPE)
        _shifted_sum(bits(terms), shifts, gradient.contiguous().numpy(), True)
        return terms, None, None


@kernel
def _lstm_forward(first: int, last: int, following: Indices, recurrent: Working, gates: Working, states: tuple) -> None:
    """One frame of the LSTM. `gates` gains `recurrent`, and the results are handed on to the following rows."""
    memory, cell, memory_before, cell_before = states
    size = np.uint64(cell.shape[1])
    forget, candidate, output = size, size + size, size + size + size
    for row in range(np.uint64(first), np.uint64(last)):
        own, added, old, value = gates[row], recurrent[row - np.uint64(first)], cell_before[row], cell[row]
        for i in range(len(own)):
            own[i] = store(load(own[i]) + load(added[i]))
        for i in range(size):
            value[i] = gate(load(own[forget + i])) * old[i] + gate(load(own[i])) * tanh(load(own[candidate + i]))
        for i in range(size):
            memory[row, i] = store(gate(load(own[output + i])) * tanh(value[i]))
        if following[row] >= 0:
            later = np.uint64(following[row])
            for i in range(size):
                cell_before[later, i] = value[i]
            for i in range(size):
                memory_before[later, i] = memory[row, i]


@kernel
def _lstm_backward(first: int, last: int, following: Indices, gates: Working, cells: tuple, gradients: tuple) -> None:
    """The reverse of `_lstm_forward`. `gates` is overwritten by its gradient, and `cell_before` by that of its own."""
    (cell, cell_before), (of_memory, of_recurrent) = cells, gradients
    size = np.uint64(cell.shape[1])
    forget, candidate, output = size, size + size, size + size + size
    by_memory, by_cell, of_gates = np.empty(size, f32), np.empty(size, f32), np.empty(4 * cell.shape[1], f32)
    for row in range(np.uint64(first), np.uint64(last)):
        own, old, one = gates[row], cell_before[row], f32(1)
        for i in range(size):
            by_memory[i], by_cell[i] = load(of_memory[row, i]), 0
        if following[row] >= 0:
            recurrent, kept = of_recurrent[following[row] - last], cell_before[following[row]]
            for i in range(size):
                by_memory[i] += load(recurrent[i])
                by_cell[i] = kept[i]
        for i in range(size):
            output_gate, squashed = gate(load(own[output + i])), tanh(cell[row, i])
            by_cell[i] += by_memory[i] * output_gate * (one - squashed * squashed)
            of_gates[output + i] = by_memory[i] * squashed * output_gate * (one - output_gate)
        for i in range(size):
            input_gate, proposed = gate(load(own[i])), tanh(load(own[candidate + i]))
            by_memory[i] = by_cell[i] * proposed * input_gate * (one - input_gate)
            of_gates[candidate + i] = by_cell[i] * input_gate * (one - proposed * proposed)
        for i in range(size):
            forget_gate = gate(load(own[forget + i]))
            of_gates[forget + i] = by_cell[i] * old[i] * forget_gate * (one - forget_gate)
            old[i] = by_cell[i] * forget_gate
        for i in range(size):
            of_gates[i] = by_memory[i]
        for i in range(len(own)):
            own[i] = store(of_gates[i])


def _frames(plan: Plan) -> list[tuple[int, int, int]]:
    """Each frame's first row, the row after its last, and its number of rows rounded up."""
    starts = plan.starts.tolist()
    return [(a, b, -((a - b) // _ROUND) * _ROUND) for a, b in pairwise(starts) if b > a]


class SparseLSTM(Function):
    """An LSTM along each key's rows, from the inputs' share of its `gates`, which it overwrites.

    `state` is (clips × keys, 2, size): each key's memory and cell before the batch, and afterwards those after it.
    """

    @staticmethod
    def forward(context: Any, gates: Tensor, weights: Tensor, plan: Plan, state: Tensor) -> Tensor:
        gates, shape = gates.detach(), (len(gates), len(weights))
        memory, memory_before = torch.zeros(2, *shape, dtype=DTYPE)
        cell, cell_before = torch.empty(shape), torch.zeros(shape)
        opening = plan.where[: plan.starts[1]]
        memory_before[: len(opening)], cell_before[: len(opening)] = state[opening].unbind(1)
        recurrent = torch.empty(len(state) + _ROUND, gates.shape[1], dtype=DTYPE)
        states = (bits(memory), cell.numpy(), bits(memory_before), cell_before.numpy())
        arrays = (plan.following, bits(recurrent), bits(gates), states)
        for first, last, count in _frames(plan):
            torch.mm(memory_before[first : first + count], weights, out=recurrent[:count])
            _lstm_forward(first, last, *arrays)
        closing = slice(plan.starts[-2], plan.starts[-1])
        state.zero_()[plan.where[closing] % len(state)] = torch.stack([memory[closing].float(), cell[closing]], 1)
        context.kept = gates, weights.T.contiguous(), plan, memory_before, (cell.numpy(), cell_before.numpy())
        return memory.clone()

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple:
        gates, weights, plan, memory_before, cells = context.kept
        gates[plan.starts[-1] :] = 0
        recurrent = torch.empty(plan.rows[0].size + _ROUND, weights.shape[1], dtype=DTYPE)
        arrays = (plan.following, bits(gates), cells, (bits(gradient), bits(recurrent)))
        for first, last, count in reversed(_frames(plan)):
            _lstm_backward(first, last, *arrays)
            torch.mm(gates[first : first + count], weights, out=recurrent[:count])
        return gates, memory_before.T @ gates, None, None
