"""The tracker in PyTorch, for training: the twin of engines/tracker/network.py, with the same weights."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from lab.train.tracker.batches import Batch
from lab.train.tracker.gating import active_keys
from lab.train.twin import Twin
from notewire.core.arrays import Indices
from notewire.engines.tracker.features import FEATURES
from notewire.engines.tracker.network import (
    ACTIVE_ONSET,
    ACTIVE_SOUNDING,
    AGES,
    GATE_THRESHOLD,
    HARMONICS,
    HOLD,
    OUTPUTS,
    RELATIVES,
    SOUNDING,
)
from notewire.engines.tracker.observer import LOWEST, ROWS

EMBEDDING = 32  # values for each row of the spectrum
WIDTH = 96  # of a key's hidden layers
MEMORY = 64  # of a key's LSTM
MESSAGE = 16  # values that a key passes to its relatives
CONTEXT = 32  # of the LSTM that follows the whole input
DEEP = 64  # of the last hidden layer
# The names are those of the weights' files. "sentry" is the gating layer, and "scene" the context LSTM.
_MATRICES = {
    "embed": (FEATURES, EMBEDDING),
    "sentry": (EMBEDDING, len(HARMONICS)),
    "harmonic": (len(HARMONICS) * EMBEDDING, WIDTH),
    "overall": (EMBEDDING, WIDTH),
    "lstm_input": (WIDTH, 4 * MEMORY),
    "lstm_memory": (MEMORY, 4 * MEMORY),
    "message": (MEMORY, MESSAGE),
    "own": (MEMORY, WIDTH),
    "related": (len(RELATIVES) * MESSAGE, WIDTH),
    "chord": (MESSAGE, WIDTH),
    "scene": (CONTEXT, WIDTH),
    "deep": (WIDTH, DEEP),
    "head": (DEEP, OUTPUTS),
}
_PER_KEY = ("sentry_bias", "key_bias")  # the weights that have a row for each key
_PER_ROW = 1 / ROWS  # brings the sum over all rows to about 1
_PER_MESSAGE = 1 / 16  # brings the sum over all messages to about 1
_LASTING = 0.5  # the chance of sounding, at the end of a batch, that is sure to keep a key active through the next
_CONTEXT_KEPT = 0.4  # the chance that the context LSTM's state outlasts a clip, as it does in a long show


class Result(NamedTuple):
    gate_logits: Tensor  # (frames, clips, keys): the gating layer's log-odds
    outputs: Tensor  # a row for each time that a key was active
    where: Indices  # of each such row, in the flattened `gate_logits`


class State:
    """What one batch hands to the next."""

    def __init__(self, clips: int, keys: int) -> None:
        self.recurrent = torch.zeros(clips, keys, 2, MEMORY)
        self.left = np.zeros((clips, keys), np.int64)  # frames that each key has yet to stay active
        self.context = torch.zeros(2, 1, clips, CONTEXT)

    def begin(self, fresh: np.ndarray, rng: Generator) -> None:
        self.recurrent[fresh], self.left[fresh] = 0, 0
        self.context[:, :, fresh & (rng.random(len(fresh)) > _CONTEXT_KEPT)] = 0


def _gather(table: Tensor, index: np.ndarray) -> Tensor:
    """For each row of `index`, those rows of `table` side by side. −1 gives zeros."""
    rows = functional.pad(table, (0, 0, 1, 0)).index_select(0, torch.from_numpy(index.ravel() + 1))
    return rows.view(len(index), math.prod(index.shape[1:]) * table.shape[1])


def _shifted(rows: np.ndarray, moments: Indices, columns: np.ndarray) -> np.ndarray:
    """`rows[moment, column]` for each moment's row of `columns`, and −1 beyond the edges."""
    return np.where((columns >= 0) & (columns < rows.shape[1]), rows[moments[:, None], columns % rows.shape[1]], -1)


def _lstm(inputs: Tensor, weights: Tensor, active: np.ndarray, state: Tensor) -> Tensor:
    """An LSTM for each key, which starts from zero whenever the key becomes active.

    `inputs` has the inputs' share of the gates for each true value of `active`, which is (frames, keys). `state` is
    (keys, 2, MEMORY): the output and the cell before the batch, which are replaced by those after it.
    """
    (output, cell), before, outputs = state.clone().unbind(1), np.ones(len(state), bool), []
    for now, gates in zip(active, inputs.split(active.sum(axis=1).tolist()), strict=True):
        previous = np.where(before, before.cumsum() - 1, -1)[now]
        gates = gates.addmm(_gather(output, previous), weights)
        input_gate, forget_gate, candidate, output_gate = gates.chunk(4, 1)
        cell = forget_gate.sigmoid() * _gather(cell, previous) + input_gate.sigmoid() * candidate.contiguous().tanh()
        output, before = output_gate.sigmoid() * cell.tanh(), now
        outputs.append(output)
    state.zero_()[torch.from_numpy(before)] = torch.stack([output, cell], 1).detach()
    return torch.cat(outputs)


class TrackerModel(Twin):
    NOT_HIDDEN = ("bias", "head", "sentry")

    def __init__(self, keys: range) -> None:
        super().__init__()
        self.keys = keys
        values = {name: torch.randn(shape) * (0.5 / shape[0]) ** 0.5 for name, shape in _MATRICES.items()}
        values["sentry"] *= 0.1
        sizes = {"row": (ROWS, EMBEDDING), "sentry": (len(keys),), "key": (len(keys), WIDTH), "lstm": (4 * MEMORY,)}
        sizes |= {"message": (MESSAGE,), "deep": (DEEP,), "head": (OUTPUTS,)}
        values |= {f"{name}_bias": torch.zeros(size) for name, size in sizes.items()}
        values["sentry_bias"] += GATE_THRESHOLD - 0.5
        values["head_bias"][:AGES], values["head_bias"][SOUNDING] = -5, -1
        values["lstm_bias"][MEMORY : 2 * MEMORY] = torch.linspace(-1, 3, MEMORY)  # short and long memories
        self.weights = nn.ParameterDict(values)
        self.context = nn.LSTM(EMBEDDING + MESSAGE, CONTEXT)
        self.context.bias_ih_l0.data[CONTEXT : 2 * CONTEXT] = torch.linspace(0, 5, CONTEXT)
        self.context.bias_ih_l0.data[:CONTEXT] = -torch.linspace(0, 3, CONTEXT)

    def forward(self, batch: Batch, state: State, rng: Generator) -> Result:
        w, (frames, clips) = self.weights, batch.features.shape[:2]
        rows = (torch.from_numpy(batch.features).flatten(0, 1) @ w["embed"]).add_(w["row_bias"]).relu_()
        overall, gate_logits = rows.sum(1) * _PER_ROW, self._gate(rows).view(frames, clips, -1)

        state.begin(batch.fresh, rng)
        active = active_keys(rng, gate_logits.detach().numpy(), state.left)
        moments, keys = active.reshape(frames * clips, -1).nonzero()  # a moment is one frame of one clip
        every_row = np.arange(frames * clips * ROWS).reshape(-1, ROWS)
        harmonics = _shifted(every_row, moments, self.keys[0] - LOWEST + keys[:, None] + HARMONICS)
        active_rows = np.where(active, active.cumsum().reshape(active.shape) - 1, -1).reshape(frames * clips, -1)
        relatives = _shifted(active_rows, moments, keys[:, None] + RELATIVES)

        harmonic = _gather(overall @ w["overall"], moments) + _gather(w["key_bias"], keys)
        harmonic = harmonic.addmm_(_gather(rows.flatten(0, 1), harmonics), w["harmonic"]).relu_()
        gates = torch.addmm(w["lstm_bias"], harmonic, w["lstm_input"])
        memory = _lstm(gates, w["lstm_memory"], active.reshape(frames, -1), state.recurrent.flatten(0, 1))
        messages = torch.addmm(w["message_bias"], memory, w["message"]).relu_()
        chord = torch.zeros(frames * clips, MESSAGE).index_add(0, torch.from_numpy(moments), messages) * _PER_MESSAGE

        context, after = self.context(torch.cat([overall, chord], 1).view(frames, clips, -1), tuple(state.context))
        state.context = torch.stack(after).detach()
        mixed = _gather(chord @ w["chord"] + context.flatten(0, 1) @ w["scene"], moments) + harmonic
        mixed = mixed.addmm_(memory, w["own"]).addmm_(_gather(messages, relatives), w["related"]).relu_()
        outputs = torch.addmm(w["deep_bias"], mixed, w["deep"]).relu_() @ w["head"] + w["head_bias"]

        chances = outputs[active[:-1].sum() :].detach().sigmoid().numpy()
        busy = (chances[:, :AGES].sum(axis=1) > ACTIVE_ONSET) | (chances[:, SOUNDING] > ACTIVE_SOUNDING)
        lasting = chances[:, SOUNDING] > rng.uniform(ACTIVE_SOUNDING, _LASTING, len(chances))
        state.left[active[-1]] = np.maximum(state.left[active[-1]], np.where(lasting, frames + 1, busy * 2 * HOLD))
        return Result(gate_logits, outputs, np.flatnonzero(active))

    def _gate(self, rows: Tensor) -> Tensor:
        """From (moments, ROWS, EMBEDDING) to (moments, keys): each key adds up a term from each of its harmonics."""
        margin, count = int(np.abs(HARMONICS).max()), len(self.keys)
        terms = (self.weights["sentry"].T @ rows.flatten(0, 1).T).view(len(HARMONICS), -1, ROWS)
        starts = margin + self.keys[0] - LOWEST + HARMONICS
        shifted = (
            term[:, at : at + count]
            for term, at in zip(functional.pad(terms, (margin, margin)).unbind(), starts, strict=True)
        )
        return sum(shifted, self.weights["sentry_bias"])

    def tensors(self) -> dict[str, Tensor]:
        """The product pools by plain sums, so their factors are folded in."""
        w = dict(self.weights.items())
        lstm = {name.removesuffix("_l0"): value.t() for name, value in self.context.named_parameters()}
        return w | {
            "harmonic": w["harmonic"].reshape(len(HARMONICS), EMBEDDING, WIDTH),
            "related": w["related"].reshape(len(RELATIVES), MESSAGE, WIDTH),
            "overall": w["overall"] * _PER_ROW,
            "chord": w["chord"] * _PER_MESSAGE,
            "scene_rows": lstm["weight_ih"][:EMBEDDING] * _PER_ROW,
            "scene_messages": lstm["weight_ih"][EMBEDDING:] * _PER_MESSAGE,
            "scene_memory": lstm["weight_hh"],
            "scene_bias": (lstm["bias_ih"] + lstm["bias_hh"])[None],
        }

    def export(self) -> dict[str, np.ndarray]:
        return super().export() | {"keys": np.array(self.keys)}

    def load_exported(self, weights: Mapping[str, np.ndarray]) -> None:
        """They may be those of a network with more keys."""
        own = np.isin(weights["keys"], self.keys)
        super().load_exported({name: values[own] if name in _PER_KEY else values for name, values in weights.items()})
