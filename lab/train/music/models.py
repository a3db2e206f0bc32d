"""Fits `music.network.Network` to sequences of features."""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from lab.train.muon import Muon
from lab.train.music.examples import UNKNOWN
from notewire.music import accents, chords
from notewire.music.pulse import TEMPO_STEPS
from notewire.music.voicing import FROM_EACH_ROOT

Example = tuple[np.ndarray, np.ndarray]  # features and answers, with a row of each for every moment
_FROM_THE_START = 0.25  # the share of excerpts that begin where their piece does
_RATE, _DECAY = 0.008, 0.1
_BASS_SHARE, _TEMPO_SHARE = 0.4, 0.5  # of the loss
_TEMPO_BLUR = 0.6  # steps


class Model(nn.Module):
    def __init__(self, features: int, size: int, outputs: int, dropout: float) -> None:
        super().__init__()
        self.entry, self.unit, self.exit = nn.Linear(features, size), nn.GRU(size, size), nn.Linear(size, outputs)
        self.dropout = nn.Dropout(dropout)

    def forward(self, features: Tensor) -> Tensor:
        """From (moments, pieces, features) to (moments, pieces, outputs)."""
        return self.exit(self.unit(self.dropout(self.entry(features).relu()))[0])

    def weights(self, name: str) -> dict[str, np.ndarray]:
        layers = {
            "entry": (self.entry.weight, self.entry.bias),
            "heard": (self.unit.weight_ih_l0, self.unit.bias_ih_l0),
            "recalled": (self.unit.weight_hh_l0, self.unit.bias_hh_l0),
            "exit": (self.exit.weight, self.exit.bias),
        }
        return {
            f"{name}.{layer}.{part}": np.ascontiguousarray(values.detach().numpy().T, np.float16)
            for layer, pair in layers.items()
            for part, values in zip(("weight", "bias"), pair, strict=True)
        }


class ChordModel(Model):
    def forward(self, features: Tensor) -> Tensor:
        """From (moments, pieces, voicing) to (moments, pieces, roots, outputs). Each root is a lane."""
        # Turning the weights to each root gives what turning the voicing would, at less cost.
        turned = self.entry.weight[:, np.argsort(FROM_EACH_ROOT)].transpose(0, 1).flatten(0, 1)
        entered = nn.functional.linear(features, turned, self.entry.bias.repeat(12)).relu()
        moments, pieces, _ = features.shape
        return self.exit(self.unit(entered.view(moments, pieces * 12, -1))[0]).view(moments, pieces, 12, -1)


def chord_loss(outputs: Tensor, answers: Tensor) -> Tensor:
    known = answers[..., 0] != UNKNOWN
    outputs, (chord, bass, stands) = outputs[known], answers[known].T
    loss = cross_entropy(outputs[..., : chords.BASS].flatten(1), chord.long(), reduction="none")
    loss = loss + _BASS_SHARE * cross_entropy(outputs[..., chords.BASS], bass.long(), reduction="none")
    return (loss * stands).sum() / stands.sum()


def accent_loss(outputs: Tensor, answers: Tensor) -> Tensor:
    known = answers[..., 0] != UNKNOWN
    outputs, (place, tempo) = outputs[known], answers[known].T
    tempi = (-0.5 * ((torch.arange(TEMPO_STEPS) - tempo[:, None]) / _TEMPO_BLUR) ** 2).softmax(1)
    place_loss = cross_entropy(outputs[:, : accents.CLASSES], place.long())
    return place_loss + _TEMPO_SHARE * cross_entropy(outputs[:, accents.CLASSES :], tempi)


def stacked(examples: Sequence[Example]) -> tuple[Tensor, Tensor]:
    """As (moments, pieces, values). Short ones are filled up with unknown answers."""
    features, answers = ([torch.from_numpy(one[part]).float() for one in examples] for part in (0, 1))
    return nn.utils.rnn.pad_sequence(features), nn.utils.rnn.pad_sequence(answers, padding_value=UNKNOWN)


def _excerpt(random: np.random.Generator, examples: Sequence[Example], length: int) -> Example:
    features, answers = examples[int(random.integers(len(examples)))]
    start = 0 if random.random() < _FROM_THE_START else random.integers(max(len(features) - length, 0) + 1)
    return features[start : start + length], answers[start : start + length]


def fit(
    model: Model,
    loss_of: Callable[[Tensor, Tensor], Tensor],
    sources: Sequence[tuple[Sequence[Example], int]],
    *,
    steps: int,
    length: int,
) -> None:
    """`sources` pairs examples with how many excerpts of `length` moments they give to each step."""
    random = np.random.default_rng(0)
    matrices = [model.entry.weight, model.unit.weight_ih_l0, model.unit.weight_hh_l0]
    others = [values for values in model.parameters() if not any(values is matrix for matrix in matrices)]
    optimisers = [Muon(matrices, _RATE, _DECAY), torch.optim.AdamW(others, _RATE, weight_decay=0)]
    model.train()
    for step in range(steps):
        excerpts = [_excerpt(random, examples, length) for examples, count in sources for _ in range(count)]
        features, answers = stacked(excerpts)
        model.zero_grad()
        loss_of(model(features), answers).backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = _RATE * min((step + 1) / 20, 1, 1.5 * (1 - step / steps))
            optimiser.step()
    model.eval()


def outputs_of(model: Model, sequences: Sequence[np.ndarray], at_once: int = 16) -> list[np.ndarray]:
    outputs = []
    with torch.no_grad():
        for start in range(0, len(sequences), at_once):
            some = sequences[start : start + at_once]
            batch = model(nn.utils.rnn.pad_sequence([torch.from_numpy(one).float() for one in some])).numpy()
            outputs += [batch[: len(one), index].copy() for index, one in enumerate(some)]
    return outputs
