"""The networks for chords and accents in PyTorch, and their losses."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from lab.train.music.examples import UNKNOWN
from lab.train.twin import Twin
from notewire.music import accents, chords, rhythm, voicing
from notewire.music.beat_filter import TEMPO_STEPS
from notewire.music.voicing import FROM_EACH_ROOT

Example = tuple[np.ndarray, np.ndarray]  # features and answers, with a row of each for every moment
_FROM_THE_START = 0.25  # the share of excerpts that begin where their piece does
_BASS_SHARE = 0.4  # of the chords' loss
_TEMPO_SHARE = 0.5  # of the accents' loss
_TEMPO_BLUR = 0.6  # steps


class MusicModel(Twin):
    NOT_HIDDEN = ("exit",)

    def __init__(self, name: str, features: int, size: int, outputs: int, dropout: float) -> None:
        super().__init__()
        self.name = name
        self.entry, self.unit, self.exit = nn.Linear(features, size), nn.GRU(size, size), nn.Linear(size, outputs)
        self.dropout = nn.Dropout(dropout)

    def forward(self, features: Tensor) -> Tensor:
        """From (moments, pieces, features) to (moments, pieces, outputs)."""
        return self.exit(self.unit(self.dropout(self.entry(features).relu()))[0])

    def tensors(self) -> dict[str, Tensor]:
        layers = {
            "entry": (self.entry.weight, self.entry.bias),
            "heard": (self.unit.weight_ih_l0, self.unit.bias_ih_l0),
            "recalled": (self.unit.weight_hh_l0, self.unit.bias_hh_l0),
            "exit": (self.exit.weight, self.exit.bias),
        }
        return {
            f"{self.name}.{layer}.{part}": values.t()
            for layer, pair in layers.items()
            for part, values in zip(("weight", "bias"), pair, strict=True)
        }


class AccentModel(MusicModel):
    def __init__(self) -> None:
        super().__init__("accents", rhythm.FEATURES, 80, accents.OUTPUTS, dropout=0.1)


class ChordModel(MusicModel):
    def __init__(self) -> None:
        super().__init__("chords", voicing.PLANES * 12 + voicing.SHAPE, 48, chords.OUTPUTS, dropout=0)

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


def _excerpt(random: np.random.Generator, examples: Sequence[Example], length: int) -> Example:
    features, answers = examples[int(random.integers(len(examples)))]
    start = 0 if random.random() < _FROM_THE_START else random.integers(max(len(features) - length, 0) + 1)
    return features[start : start + length], answers[start : start + length]


def batch(rng: np.random.Generator, sources: Sequence[tuple[Sequence[Example], int]], length: int) -> list[Tensor]:
    """Features and answers as (moments, pieces, values). Each source gives so many excerpts of `length` moments."""
    excerpts = [_excerpt(rng, examples, length) for examples, count in sources for _ in range(count)]
    return [
        nn.utils.rnn.pad_sequence([torch.from_numpy(one[part]).float() for one in excerpts], padding_value=padding)
        for part, padding in enumerate((0, UNKNOWN))
    ]


def outputs_of(model: MusicModel, sequences: Sequence[np.ndarray], at_once: int = 16) -> list[np.ndarray]:
    outputs = []
    with torch.no_grad():
        for start in range(0, len(sequences), at_once):
            some = sequences[start : start + at_once]
            batch = model(nn.utils.rnn.pad_sequence([torch.from_numpy(one).float() for one in some])).numpy()
            outputs += [batch[: len(one), index].copy() for index, one in enumerate(some)]
    return outputs
