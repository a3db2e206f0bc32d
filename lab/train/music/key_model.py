"""Fits the linear model of `music.key` by logistic regression."""

from collections.abc import Iterator, Sequence

import mir_eval
import numpy as np
import torch
from torch.nn.functional import cross_entropy

from lab.train.music.examples import Heard, label_at
from notewire.music.key import FIRST_AFTER, Tally
from notewire.music.labels import MODES

_LOOK_EVERY = 8.0  # seconds
_SHRINKING = 0.5  # the penalty on the squared weights, against a loss in which a whole song counts 1
_SONG = 60.0  # seconds


def _tallies(one: Heard, triads: np.ndarray) -> Iterator[tuple[np.ndarray, int]]:
    tally, next_look = Tally(), FIRST_AFTER
    for moment, voicing, chances in zip(one.moments, one.voicings, triads, strict=True):
        tally.add(moment.time, voicing, chances)
        if tally.played >= next_look and (label := label_at(one.piece.keys, moment.time)) != "N":
            next_look += _LOOK_EVERY
            tonic, mode = label.split(":")
            key = mir_eval.chord.pitch_class_to_semitone(tonic) * len(MODES) + MODES.index(mode)
            yield tally.from_each_tonic(), key


def fit_keys(pieces: Sequence[tuple[Heard, np.ndarray]]) -> dict[str, np.ndarray]:
    """Each piece comes with the chances of the triads at its moments."""
    tallies, keys = zip(*(example for one, triads in pieces for example in _tallies(one, triads)), strict=True)
    features, answers = torch.from_numpy(np.array(tallies)), torch.tensor(keys)
    model = torch.nn.Linear(features.shape[-1], len(MODES))
    optimiser = torch.optim.LBFGS(model.parameters(), max_iter=60, line_search_fn="strong_wolfe")

    def loss() -> torch.Tensor:
        optimiser.zero_grad()
        value = cross_entropy(model(features).flatten(1), answers, reduction="sum") * _LOOK_EVERY / _SONG
        value = value + _SHRINKING * model.weight.square().sum()
        value.backward()
        return value

    optimiser.step(loss)
    return {"key.weight": model.weight.detach().numpy().T.copy(), "key.bias": model.bias.detach().numpy()}
