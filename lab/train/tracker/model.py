"""The tracker in PyTorch, for training: the twin of engines/tracker/network.py, with the same weights."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from lab.train.tracker.batches import Batch
from lab.train.tracker.gating import Plan, padded, plan_rows
from lab.train.tracker.layers import DTYPE, Embed, Gather, Pool, Remember, Tally
from notewire.core.arrays import Indices
from notewire.dsp.kernels import kernel
from notewire.engines.tracker.features import FEATURES
from notewire.engines.tracker.network import AGES, ALARM, DOUBT, HARMONICS, HOLD, OUTPUTS, RELATIVES, RINGING, SOUNDING
from notewire.engines.tracker.observer import LOWEST, ROWS

EMBEDDING, WIDTH, MEMORY, MESSAGE, SCENE, DEEP = 32, 96, 64, 16, 32, 64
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
    "scene": (SCENE, WIDTH),
    "deep": (WIDTH, DEEP),
    "head": (DEEP, OUTPUTS),
}
_PER_KEY = ("sentry_bias", "key_bias")
_PER_ROW, _PER_MESSAGE = 1 / ROWS, 1 / 16  # bring the sums over all rows, and over all messages, to about 1
_LASTING = 0.5  # the chance of sounding, at the end of a batch, that is sure to keep a key awake through the next
_SCENE_GOES_ON = 0.4  # the chance that the scene's memory is kept from one clip to the next, as it is in a long show


class Result(NamedTuple):
    alarms: Tensor  # (frames, clips, keys): the sentry's log-odds
    outputs: Tensor  # a row for each time that a key was awake
    where: Indices  # of each such row, in the flattened `alarms`


class State:
    """What one batch hands to the next."""

    def __init__(self, clips: int, keys: int) -> None:
        self.recurrent = torch.zeros(clips, keys, 2, MEMORY)
        self.left = np.zeros((clips, keys), np.int64)  # frames that each key has yet to stay awake
        self.scene = torch.zeros(2, 1, clips, SCENE)

    def begin(self, fresh: np.ndarray, rng: Generator) -> None:
        self.recurrent[fresh], self.left[fresh] = 0, 0
        self.scene[:, :, fresh & (rng.random(len(fresh)) > _SCENE_GOES_ON)] = 0


@kernel
def _neighbours(where: Indices, rows: np.ndarray, first: int, indices: tuple) -> None:
    """For each awake key: its frame and clip, its key, its harmonics' embeddings and its relatives' rows."""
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


class Tracker(nn.Module):
    def __init__(self, keys: range) -> None:
        super().__init__()
        self.keys = keys
        values = {name: torch.randn(shape) * (0.5 / shape[0]) ** 0.5 for name, shape in _MATRICES.items()}
        values["sentry"] *= 0.1
        sizes = {"row": (ROWS, EMBEDDING), "sentry": (len(keys),), "key": (len(keys), WIDTH), "lstm": (4 * MEMORY,)}
        sizes |= {"message": (MESSAGE,), "deep": (DEEP,), "head": (OUTPUTS,)}
        values |= {f"{name}_bias": torch.zeros(size) for name, size in sizes.items()}
        values["sentry_bias"] += ALARM - 0.5
        values["head_bias"][:AGES], values["head_bias"][SOUNDING] = -5, -1
        values["lstm_bias"][MEMORY : 2 * MEMORY] = torch.linspace(-1, 3, MEMORY)  # short and long memories
        self.weights = nn.ParameterDict(values)
        self.scene = nn.LSTM(EMBEDDING + MESSAGE, SCENE)
        self.scene.bias_ih_l0.data[SCENE : 2 * SCENE] = torch.linspace(0, 5, SCENE)
        self.scene.bias_ih_l0.data[:SCENE] = -torch.linspace(0, 3, SCENE)

    def forward(self, batch: Batch, state: State, rng: Generator) -> Result:
        w, (frames, clips) = self.weights, batch.features.shape[:2]
        cast = {name: value.to(DTYPE) for name, value in w.items()}
        features = torch.from_numpy(batch.features).view(DTYPE).view(-1, FEATURES)
        rows, overall = Embed.apply((features @ cast["embed"]).view(-1, ROWS, EMBEDDING), w["row_bias"])
        rows, overall = rows.view(-1, EMBEDDING), overall * _PER_ROW
        votes = (cast["sentry"].T @ rows.T).view(len(HARMONICS), -1, ROWS)
        alarms = Tally.apply(votes, self.keys[0] - LOWEST + HARMONICS, len(self.keys)) + w["sentry_bias"]
        alarms = alarms.view(frames, clips, -1)

        state.begin(batch.fresh, rng)
        plan = plan_rows(rng, alarms.detach().numpy(), state.left)
        moments, keys, harmonics, relatives = self._indices(plan)
        heard = Gather.apply(overall @ w["overall"], moments) + Gather.apply(w["key_bias"], keys)
        heard = heard.addmm_(Gather.apply(rows, harmonics), cast["harmonic"]).relu_()
        gates = torch.addmm(cast["lstm_bias"], heard, cast["lstm_input"])
        memory = Remember.apply(gates, cast["lstm_memory"], plan, state.recurrent.flatten(0, 1))
        said = torch.addmm(cast["message_bias"], memory, cast["message"]).relu_()
        chord = Pool.apply(said, moments, frames * clips) * _PER_MESSAGE

        scene, after = self.scene(torch.cat([overall, chord], 1).view(frames, clips, -1), tuple(state.scene))
        state.scene = torch.stack(after).detach()
        mixed = Gather.apply(chord @ w["chord"] + scene.flatten(0, 1) @ w["scene"], moments) + heard
        mixed = mixed.addmm_(memory, cast["own"]).addmm_(Gather.apply(said, relatives), cast["related"]).relu_()
        concluded = torch.addmm(cast["deep_bias"], mixed, cast["deep"]).relu_()
        outputs = (concluded @ cast["head"])[: len(plan.where)].float() + w["head_bias"]

        chances = outputs[plan.starts[-2] :].detach().sigmoid().numpy()
        busy = (chances[:, :AGES].sum(axis=1) > DOUBT) | (chances[:, SOUNDING] > RINGING)
        lasting = chances[:, SOUNDING] > rng.uniform(RINGING, _LASTING, len(chances))
        closing, left = plan.where[plan.starts[-2] :] % state.left.size, state.left.reshape(-1)
        left[closing] = np.maximum(left[closing], np.where(lasting, frames + 1, busy * 2 * HOLD))
        return Result(alarms, outputs, plan.where)

    def _indices(self, plan: Plan) -> tuple[np.ndarray, ...]:
        widths = (1, 1, len(HARMONICS), len(RELATIVES))
        indices = tuple(np.full((padded(len(plan.where)), width), -1, np.int32) for width in widths)
        _neighbours(plan.where, plan.rows.reshape(-1, len(self.keys)), self.keys[0] - LOWEST, indices)
        return indices

    def export(self) -> dict[str, np.ndarray]:
        """The weights as the product reads them. It pools by plain sums, so their factors are folded in."""
        w = {name: value.detach().numpy().copy() for name, value in self.weights.items()}
        lstm = {name.removesuffix("_l0"): value.detach().numpy().T for name, value in self.scene.named_parameters()}
        w |= {
            "harmonic": w["harmonic"].reshape(len(HARMONICS), EMBEDDING, WIDTH),
            "related": w["related"].reshape(len(RELATIVES), MESSAGE, WIDTH),
            "overall": w["overall"] * _PER_ROW,
            "chord": w["chord"] * _PER_MESSAGE,
            "scene_rows": lstm["weight_ih"][:EMBEDDING] * _PER_ROW,
            "scene_messages": lstm["weight_ih"][EMBEDDING:] * _PER_MESSAGE,
            "scene_memory": lstm["weight_hh"],
            "scene_bias": (lstm["bias_ih"] + lstm["bias_hh"])[None],
        }
        return {name: np.ascontiguousarray(value, np.float16) for name, value in w.items()} | {
            "keys": np.array(self.keys)
        }

    def start_from(self, values: Mapping[str, Tensor], keys: range) -> None:
        """Takes up the `state_dict` of a network whose `keys` include these."""
        own = slice(self.keys[0] - keys[0], self.keys[-1] + 1 - keys[0])
        self.load_state_dict({name: x[own] if name.endswith(_PER_KEY) else x for name, x in values.items()})
