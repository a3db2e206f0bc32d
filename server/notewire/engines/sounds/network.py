"""The onset network: has something just been struck, how long ago, and was it one of the five drums?

It is a stack of causal convolutions that looks back 0.3 s.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Matrix, aligned
from notewire.core.sharing import shared
from notewire.dsp.kernels import f32, kernel
from notewire.dsp.layers import LINEAR, RELU, dense_row
from notewire.engines.sounds.features import OnsetFeatures, peak_of

DRUMS = (36, 38, 42, 45, 49)  # General MIDI, in the order of the network's outputs
ANYTHING = len(DRUMS)  # the last output is for a sound of any kind
KINDS = ANYTHING + 1
BLOCKS = 5  # block b looks 2**b frames back
OLDEST = 0.05  # seconds for which a hit counts as just struck
_KICK, _SNARE, _TOMS = map(DRUMS.index, (36, 38, 45))
_TOM_PENALTY = 0.7  # of a kick's or snare's log-odds, since their ring is easily taken for a tom as well
_KEPT = 2**BLOCKS  # frames of each block's input


class Onsets(NamedTuple):
    """Of the latest hit of each kind. Each is (frames, KINDS), or (KINDS) for one frame."""

    odds: np.ndarray  # log-odds that there was one within OLDEST
    age: np.ndarray  # seconds
    strength: np.ndarray  # the RMS that it peaks at

    def at(self, frame: int) -> "Onsets":
        return Onsets(self.odds[frame], self.age[frame], self.strength[frame])


@shared
def _members(weights: Mapping[str, np.ndarray]) -> list[tuple[Matrix, ...]]:
    layers = [aligned(weights[f"onsets.{name}"]) for name in ("first", "mix", "add", "last")]
    return list(zip(*layers, strict=True))


class OnsetNetwork:
    """The mean of a few networks that were trained apart, which errs less on a strange kit than any one of them."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self._members = _members(weights)
        self.reset()

    def reset(self) -> None:
        self._features = OnsetFeatures()
        self._histories = [np.zeros((BLOCKS, _KEPT, first.shape[1]), f32) for first, *_ in self._members]
        self._frames = 0

    def read(self, patches: Matrix) -> Onsets:
        """For the next patches of the stream."""
        features = self._features.extract(patches)
        outs = np.empty((len(self._members), len(patches), 3 * KINDS), f32)
        for (first, mix, add, last), history, out in zip(self._members, self._histories, outs, strict=True):
            _run(features, first, mix, add, last, history, self._frames, out)
        self._frames += len(patches)
        mean = outs.sum(axis=0) / f32(len(outs))
        odds, age, strength = mean[:, :KINDS], mean[:, KINDS : 2 * KINDS], mean[:, 2 * KINDS :]
        odds[:, _TOMS] -= _TOM_PENALTY * np.maximum(np.maximum(odds[:, _KICK], odds[:, _SNARE]), 0)
        return Onsets(odds, age * f32(OLDEST), 2**strength * peak_of(features)[:, None])


@kernel
def _run(
    features: Matrix, first: Matrix, mix: Matrix, add: Matrix, last: Matrix, history: Matrix, frame: int, out: Matrix
) -> None:
    width = first.shape[1]
    pair = np.empty(2 * width, f32)
    for t in range(len(features)):
        state = dense_row(features[t], first, RELU)
        for block in range(BLOCKS):
            now, then = (frame + t) % _KEPT, (frame + t - (1 << block)) % _KEPT
            for j in range(width):
                history[block, now, j] = pair[j] = state[j]
                pair[width + j] = history[block, then, j]
            change = dense_row(dense_row(pair, mix[block], RELU), add[block], LINEAR)
            for j in range(width):
                state[j] += change[j]
        for j, value in enumerate(dense_row(state, last, LINEAR)):
            out[t, j] = value
