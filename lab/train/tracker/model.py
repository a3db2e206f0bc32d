"""The tracker in PyTorch, for training: the twin of engines/tracker/network.py, with the same weights."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from lab.train.tracker.batches import Batch
from lab.train.tracker.gating import Plan, padded, plan_rows
from lab.train.tracker.layers import DTYPE, Embed, Gather, Pool, ShiftedSum, SparseLSTM
from lab.train.twin import Twin
from notewire.core.arrays import Indices
from notewire.dsp.kernels import kernel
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
_CONTEXT_KEPT = (
    0.4  # the chance that the context LSTM's state is kept from one clip to the next, as it is in a long show
)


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


@kernel
def _neighbours(where: Indices, rows: np.ndarray, first: int, indices: tuple) -> None:
    """For each active key: its frame and clip, its key, its harmonics' embeddings and its relatives' rows."""
    moments, keys, harmonics, relatives = indices
    count = rows.shape[1]
    for row in range(len(where)):
        moment, key = divmod(where[row], count)
        moments[row, 0], keys[row, 0] = moment, key
        for i in range(len(HARMONICS)):
            if 0 <= first + key + HARMONICS[i] < ROWS:
                harmonics[row, i] = moment * ROWS + first + key + HARMONICS[i]
        for i in range(len(RELATIVES)):
            if 0 <= key + RELATIVES[i] < count:
                relatives[row, i] = rows[moment, key + RELATIVES[i]]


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
        cast = {name: value.to(DTYPE) for name, value in w.items()}
        features = torch.from_numpy(batch.features).view(DTYPE).view(-1, FEATURES)
        rows, overall = Embed.apply((features @ cast["embed"]).view(-1, ROWS, EMBEDDING), w["row_bias"])
        rows, overall = rows.view(-1, EMBEDDING), overall * _PER_ROW
        terms = (cast["sentry"].T @ rows.T).view(len(HARMONICS), -1, ROWS)
        gate_logits = ShiftedSum.apply(terms, self.keys[0] - LOWEST + HARMONICS, len(self.keys)) + w["sentry_bias"]
        gate_logits = gate_logits.view(frames, clips, -1)

        state.begin(batch.fresh, rng)
        plan = plan_rows(rng, gate_logits.detach().numpy(), state.left)
        moments, keys, harmonics, relatives = self._indices(plan)
        harmonic = Gather.apply(overall @ w["overall"], moments) + Gather.apply(w["key_bias"], keys)
        harmonic = harmonic.addmm_(Gather.apply(rows, harmonics), cast["harmonic"]).relu_()
        gates = torch.addmm(cast["lstm_bias"], harmonic, cast["lstm_input"])
        memory = SparseLSTM.apply(gates, cast["lstm_memory"], plan, state.recurrent.flatten(0, 1))
        messages = torch.addmm(cast["message_bias"], memory, cast["message"]).relu_()
        chord = Pool.apply(messages, moments, frames * clips) * _PER_MESSAGE

        context, after = self.context(torch.cat([overall, chord], 1).view(frames, clips, -1), tuple(state.context))
        state.context = torch.stack(after).detach()
        mixed = Gather.apply(chord @ w["chord"] + context.flatten(0, 1) @ w["scene"], moments) + harmonic
        mixed = mixed.addmm_(memory, cast["own"]).addmm_(Gather.apply(messages, relatives), cast["related"]).relu_()
        deep = torch.addmm(cast["deep_bias"], mixed, cast["deep"]).relu_()
        outputs = (deep @ cast["head"])[: len(plan.where)].float() + w["head_bias"]

        chances = outputs[plan.starts[-2] :].detach().sigmoid().numpy()
        busy = (chances[:, :AGES].sum(axis=1) > ACTIVE_ONSET) | (chances[:, SOUNDING] > ACTIVE_SOUNDING)
        lasting = chances[:, SOUNDING] > rng.uniform(ACTIVE_SOUNDING, _LASTING, len(chances))
        closing, left = plan.where[plan.starts[-2] :] % state.left.size, state.left.reshape(-1)
        left[closing] = np.maximum(left[closing], np.where(lasting, frames + 1, busy * 2 * HOLD))
        return Result(gate_logits, outputs, plan.where)

    def _indices(self, plan: Plan) -> tuple[np.ndarray, ...]:
        widths = (1, 1, len(HARMONICS), len(RELATIVES))
        indices = tuple(np.full((padded(len(plan.where)), width), -1, np.int32) for width in widths)
        _neighbours(plan.where, plan.rows.reshape(-1, len(self.keys)), self.keys[0] - LOWEST, indices)
        return indices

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
