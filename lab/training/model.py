"""The tracker in PyTorch, for training: the twin of notewire.engines.tracker.network."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from notewire.engines.tracker.features import FEATURES
from notewire.engines.tracker.network import AGES, HARMONICS, OUTPUTS, RELATIVES, SOUNDING
from notewire.engines.tracker.observer import LOWEST, ROWS
from notewire.kernels import kernel

EMBEDDING, WIDTH, MEMORY, MESSAGE = 32, 64, 64, 16


class _Gather(torch.autograd.Function):
    """The rows named by each line of `index`, side by side. The row past the last is zeros."""

    @staticmethod
    def forward(context: torch.autograd.function.FunctionCtx, rows: Tensor, index: Tensor) -> Tensor:
        context.index, context.rows = index, rows.shape[1]
        return functional.pad(rows, (0, 0, 0, 1)).index_select(1, index.flatten()).view(len(rows), len(index), -1)

    @staticmethod
    def backward(context: torch.autograd.function.FunctionCtx, gradient: Tensor) -> tuple[Tensor, None]:
        index = context.index.flatten().numpy()
        bits = gradient.contiguous().view(len(gradient), len(index), -1).view(torch.int16).numpy()
        out = np.zeros((len(bits), context.rows + 1, bits.shape[2]), np.float32)
        _scatter(bits, index, out)
        return torch.from_numpy(out)[:, :-1].bfloat16(), None


@kernel
def _scatter(bits: np.ndarray, index: np.ndarray, out: np.ndarray) -> None:
    """Adds bfloat16 rows into float32 ones, many times faster than PyTorch's index_add."""
    for frame in range(len(bits)):
        for i in range(len(index)):
            row = np.uint64(index[i])
            for c in range(bits.shape[2]):
                out[frame, row, c] += np.int32(np.int32(bits[frame, i, c]) << np.int32(16)).view(np.float32)


def _index(first: int, count: int, rows: int, offsets: np.ndarray) -> Tensor:
    index = np.arange(first, first + count)[:, None] + offsets
    return torch.from_numpy(np.where((index >= 0) & (index < rows), index, rows))


class Tracker(nn.Module):
    def __init__(self, keys: range) -> None:
        super().__init__()
        self.keys = keys
        self.embed = nn.Linear(FEATURES, EMBEDDING, bias=False)
        self.row_bias = nn.Parameter(torch.zeros(ROWS, EMBEDDING))
        self.harmonic = nn.Linear(len(HARMONICS) * EMBEDDING, WIDTH, bias=False)
        self.overall = nn.Linear(EMBEDDING, WIDTH, bias=False)
        self.key_bias = nn.Parameter(torch.zeros(len(keys), WIDTH))
        self.lstm = nn.LSTM(WIDTH, MEMORY)
        self.message = nn.Linear(MEMORY, MESSAGE)
        self.own = nn.Linear(MEMORY, WIDTH)
        self.related = nn.Linear(len(RELATIVES) * MESSAGE, WIDTH, bias=False)
        self.chord = nn.Linear(MESSAGE, WIDTH, bias=False)
        self.head = nn.Linear(WIDTH, OUTPUTS)
        self._harmonics = _index(keys[0] - LOWEST, len(keys), ROWS, HARMONICS)
        self._relatives = _index(0, len(keys), len(keys), RELATIVES)
        with torch.no_grad():
            self.head.bias[:AGES], self.head.bias[SOUNDING] = -6.5, -3
            self.lstm.bias_ih_l0[MEMORY : 2 * MEMORY] = torch.linspace(-1, 3, MEMORY)  # short and long memories

    def forward(self, features: Tensor, state: tuple[Tensor, Tensor]) -> tuple[Tensor, tuple[Tensor, Tensor]]:
        """(frames, clips, ROWS, FEATURES) to (frames, clips, keys, OUTPUTS), under bfloat16 autocast."""
        frames, clips = features.shape[:2]
        rows = self.embed(features.flatten(0, 1)).add_(self.row_bias.bfloat16()).relu_()
        heard = self.harmonic(_Gather.apply(rows, self._harmonics))
        heard = heard.add_(self.overall(rows.mean(1, keepdim=True))).add_(self.key_bias.bfloat16()).relu_()
        memory, state = self.lstm(heard.view(frames, -1, WIDTH), state)
        memory = memory.view(frames * clips, -1, MEMORY)
        messages = self.message(memory).relu_()
        mixed = self.own(memory) + self.related(_Gather.apply(messages, self._relatives))
        mixed = mixed.add_(self.chord(messages.mean(1, keepdim=True) * 4)).add_(heard).relu_()
        return self.head(mixed).view(frames, clips, -1, OUTPUTS), state

    def export(self) -> dict[str, np.ndarray]:
        """The weights as the product reads them. It pools by sums, so the means' divisors are folded in."""
        p = {name: value.detach().numpy() for name, value in self.named_parameters()}
        weights = {name: p[f"{name}.weight"].T for name in ("embed", "message", "own", "head")}
        weights |= {f"{name}_bias": p[f"{name}.bias"] for name in ("message", "own", "head")}
        return weights | {
            "keys": np.array(self.keys),
            "row_bias": p["row_bias"],
            "key_bias": p["key_bias"],
            "harmonic": p["harmonic.weight"].T.reshape(len(HARMONICS), EMBEDDING, WIDTH),
            "related": p["related.weight"].T.reshape(len(RELATIVES), MESSAGE, WIDTH),
            "overall": p["overall.weight"].T / ROWS,
            "chord": p["chord.weight"].T * 4 / len(self.keys),
            "lstm_input": p["lstm.weight_ih_l0"].T,
            "lstm_memory": p["lstm.weight_hh_l0"].T,
            "lstm_bias": p["lstm.bias_ih_l0"] + p["lstm.bias_hh_l0"],
        }

    def restore(self, weights: Mapping[str, np.ndarray]) -> None:
        """The reverse of `export`, from weights whose keys include these."""
        values = {f"{name}.weight": weights[name].T for name in ("embed", "message", "own", "head")}
        values |= {f"{name}.bias": weights[f"{name}_bias"] for name in ("message", "own", "head")}
        values |= {
            "row_bias": weights["row_bias"],
            "key_bias": weights["key_bias"][np.array(self.keys) - weights["keys"][0]],
            "harmonic.weight": weights["harmonic"].reshape(-1, WIDTH).T,
            "related.weight": weights["related"].reshape(-1, WIDTH).T,
            "overall.weight": weights["overall"].T * ROWS,
            "chord.weight": weights["chord"].T * len(self.keys) / 4,
            "lstm.weight_ih_l0": weights["lstm_input"].T,
            "lstm.weight_hh_l0": weights["lstm_memory"].T,
            "lstm.bias_ih_l0": weights["lstm_bias"],
            "lstm.bias_hh_l0": 0 * weights["lstm_bias"],
        }
        self.load_state_dict({name: torch.from_numpy(np.array(value)) for name, value in values.items()})
