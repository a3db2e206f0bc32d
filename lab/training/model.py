"""The tracker in PyTorch, for training: the twin of notewire.tracker.network."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from notewire.tracker.features import FEATURES
from notewire.tracker.network import AGES, ALARM, DOUBT, HARMONICS, OUTPUTS, RELATIVES, RINGING, SOUNDING
from notewire.tracker.observer import LOWEST, ROWS

EMBEDDING, WIDTH, MEMORY, MESSAGE = 32, 64, 64, 16


class State(NamedTuple):
    """A row for each key of each clip."""

    recurrent: Tensor  # the LSTM's memory and cell, side by side
    busy: Tensor  # whether the key keeps itself awake

    @classmethod
    def asleep(cls, rows: int) -> "State":
        return cls(torch.zeros(rows, 2 * MEMORY), torch.zeros(rows, dtype=torch.bool))


class Result(NamedTuple):
    alarms: Tensor  # (frames, clips × keys): the sentry's log-odds
    outputs: Tensor  # a row for each time that a key was awake
    where: Tensor  # of each such row, in the flattened `alarms`
    state: State


def _index(first: int, count: int, rows: int, offsets: np.ndarray, clips: int) -> Tensor:
    """For each key of each clip, the rows at `offsets`. One that falls off the edge is the row after the last."""
    index = np.arange(first, first + count)[:, None] + offsets
    shifted = index + rows * np.arange(clips)[:, None, None]
    return torch.from_numpy(np.where((index >= 0) & (index < rows), shifted, rows * clips)).flatten(0, 1)


def _gather(rows: Tensor, index: Tensor) -> Tensor:
    return (
        functional.pad(rows, (0, 0, 0, 1))
        .index_select(0, index.flatten())
        .view(len(index), index.shape[1] * rows.shape[1])
    )


class Tracker(nn.Module):
    def __init__(self, keys: range, clips: int) -> None:
        super().__init__()
        self.keys = keys
        self.embed = nn.Linear(FEATURES, EMBEDDING, bias=False)
        self.row_bias = nn.Parameter(torch.zeros(ROWS, EMBEDDING))
        self.sentry = nn.Linear(EMBEDDING, len(HARMONICS), bias=False)
        self.sentry_bias = nn.Parameter(torch.full((len(keys),), -4.5))
        self.harmonic = nn.Linear(len(HARMONICS) * EMBEDDING, WIDTH, bias=False)
        self.overall = nn.Linear(EMBEDDING, WIDTH, bias=False)
        self.key_bias = nn.Parameter(torch.zeros(len(keys), WIDTH))
        self.lstm = nn.LSTMCell(WIDTH, MEMORY)
        self.message = nn.Linear(MEMORY, MESSAGE)
        self.own = nn.Linear(MEMORY, WIDTH)
        self.related = nn.Linear(len(RELATIVES) * MESSAGE, WIDTH, bias=False)
        self.chord = nn.Linear(MESSAGE, WIDTH, bias=False)
        self.head = nn.Linear(WIDTH, OUTPUTS)
        self._harmonics = _index(keys[0] - LOWEST, len(keys), ROWS, HARMONICS, clips)
        self._relatives = _index(0, len(keys), len(keys), RELATIVES, clips)
        with torch.no_grad():
            self.sentry.weight *= 0.1
            self.head.bias[:AGES], self.head.bias[SOUNDING] = -5, -2
            self.lstm.bias_ih[MEMORY : 2 * MEMORY] = torch.linspace(-1, 3, MEMORY)  # short and long memories

    def forward(self, features: Tensor, state: State) -> Result:
        """`features` is (frames, clips, ROWS, FEATURES)."""
        rows = self.embed(features).add_(self.row_bias).relu_()
        votes = functional.pad(self.sentry(rows).flatten(1, 2), (0, 0, 0, 1))
        alarms = votes.gather(1, self._harmonics.expand(len(votes), -1, -1)).sum(2)
        alarms = alarms + self.sentry_bias.repeat(features.shape[1])
        contexts = self.overall(rows.mean(2))
        outputs, where = [], []
        for frame, (embedded, context, alarmed) in enumerate(zip(rows, contexts, alarms > ALARM, strict=True)):
            awake = (alarmed | state.busy).nonzero()[:, 0]
            output, state = self._step(embedded.flatten(0, 1), context, awake, state)
            outputs.append(output)
            where.append(awake + frame * len(alarmed))
        return Result(alarms, torch.cat(outputs), torch.cat(where), state)

    def _step(self, rows: Tensor, context: Tensor, awake: Tensor, state: State) -> tuple[Tensor, State]:
        keys = len(self.keys)
        clip, key = awake // keys, awake % keys
        heard = self.harmonic(_gather(rows, self._harmonics[awake]))
        heard = heard.add_(context.index_select(0, clip)).add_(self.key_bias.index_select(0, key)).relu_()
        memory, cell = self.lstm(heard, state.recurrent.index_select(0, awake).chunk(2, 1))
        messages = torch.zeros(len(state.busy), MESSAGE).index_copy_(0, awake, self.message(memory).relu_())
        chords = self.chord(messages.view(-1, keys, MESSAGE).mean(1) * 4).index_select(0, clip)
        mixed = self.own(memory).add_(self.related(_gather(messages, self._relatives[awake]))).add_(chords).add_(heard)
        output = self.head(mixed.relu_())
        chances, state = output.detach().sigmoid(), State.asleep(len(state.busy))
        state.recurrent.index_copy_(0, awake, torch.cat([memory, cell], 1))
        state.busy[awake] = (chances[:, :AGES].sum(1) > DOUBT) | (chances[:, SOUNDING] > RINGING)
        return output, state

    def export(self) -> dict[str, np.ndarray]:
        """The weights as the product reads them. It pools by sums, so the means' divisors are folded in."""
        p = {name: value.detach().numpy() for name, value in self.named_parameters()}
        weights = {name: p[f"{name}.weight"].T for name in ("embed", "sentry", "message", "own", "head")}
        weights |= {f"{name}_bias": p[f"{name}.bias"] for name in ("message", "own", "head")}
        return weights | {
            "keys": np.array(self.keys),
            "row_bias": p["row_bias"],
            "sentry_bias": p["sentry_bias"],
            "key_bias": p["key_bias"],
            "harmonic": p["harmonic.weight"].T.reshape(len(HARMONICS), EMBEDDING, WIDTH),
            "related": p["related.weight"].T.reshape(len(RELATIVES), MESSAGE, WIDTH),
            "overall": p["overall.weight"].T / ROWS,
            "chord": p["chord.weight"].T * 4 / len(self.keys),
            "lstm_input": p["lstm.weight_ih"].T,
            "lstm_memory": p["lstm.weight_hh"].T,
            "lstm_bias": p["lstm.bias_ih"] + p["lstm.bias_hh"],
        }

    def restore(self, weights: Mapping[str, np.ndarray]) -> None:
        """The reverse of `export`, from weights whose keys include these."""
        own = np.array(self.keys) - weights["keys"][0]
        values = {f"{name}.weight": weights[name].T for name in ("embed", "sentry", "message", "own", "head")}
        values |= {f"{name}.bias": weights[f"{name}_bias"] for name in ("message", "own", "head")}
        values |= {
            "row_bias": weights["row_bias"],
            "sentry_bias": weights["sentry_bias"][own],
            "key_bias": weights["key_bias"][own],
            "harmonic.weight": weights["harmonic"].reshape(-1, WIDTH).T,
            "related.weight": weights["related"].reshape(-1, WIDTH).T,
            "overall.weight": weights["overall"].T * ROWS,
            "chord.weight": weights["chord"].T * len(self.keys) / 4,
            "lstm.weight_ih": weights["lstm_input"].T,
            "lstm.weight_hh": weights["lstm_memory"].T,
            "lstm.bias_ih": weights["lstm_bias"],
            "lstm.bias_hh": 0 * weights["lstm_bias"],
        }
        self.load_state_dict({name: torch.from_numpy(np.array(value)) for name, value in values.items()})
