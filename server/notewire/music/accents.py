"""What an onset says about its place in the beat, and about the tempo, as a network reads it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Vector
from notewire.dsp.kernels import f32, kernel
from notewire.dsp.layers import softmax
from notewire.music.beat_filter import PLACES, STRAY, TEMPO_STEPS
from notewire.music.network import MusicNetwork

# The network's classes are `beat_filter.PLACES`, a stray note, and the strong beats of a bar, which place 0 leaves out.
STRONG = STRAY + 1
CLASSES = STRONG + 1
OUTPUTS = CLASSES + TEMPO_STEPS

OTHER_SPEED = 0.06  # the probability that the beat is at half the speed that the network finds, and likewise at double
ERROR_RATE = 0.1  # the probability that the network is simply wrong
TEMPO_SHARPNESS = 2.0  # the power to which the network's probability of a tempo is raised
TEMPO_FLOOR = 0.003  # is added to the network's probability of each tempo


class Accent(NamedTuple):
    probabilities: np.ndarray  # of each of `beat_filter.PLACES`, then of being a stray note
    tempo_prior: np.ndarray  # for each of `beat_filter.TEMPO_STEPS`
    strong: float = 0.0  # the probability that it is on a strong beat of the bar


PLAIN = Accent(np.array([0.38, 0.09, 0.03, 0.28, 0.04, 0.11, 0.07]), np.ones(TEMPO_STEPS))  # of any onset at all


def _places_at(speed: float) -> np.ndarray:
    """For each class, its probability of each place when the beat is counted `speed` times as fast."""
    table = np.zeros((CLASSES, STRAY + 1))
    table[STRAY, STRAY] = table[STRONG, 0] = 1
    for index, place in enumerate(PLACES):
        for beat in (0, 1) if place else (1,):  # in a strong beat or a weak one
            new = (beat + place) * speed % 1
            found = [column for column, other in enumerate(PLACES) if abs(other - new) < 1e-6]
            table[index, found[0] if found else STRAY] += 1
    return table / table.sum(axis=1, keepdims=True)


def _places() -> np.ndarray:
    heard = (1 - 2 * OTHER_SPEED) * _places_at(1) + OTHER_SPEED * (_places_at(1 / 2) + _places_at(2))
    return (1 - ERROR_RATE) * heard + ERROR_RATE * PLAIN.probabilities


_PLACES = _places()


@kernel
def _interpret(outputs: Vector, places: np.ndarray, tempo_prior: np.ndarray) -> np.float32:
    """Fills in those two parts of an `Accent`, and returns the third."""
    classes, tempi = softmax(outputs[:CLASSES]), softmax(outputs[CLASSES:])
    for step in range(TEMPO_STEPS):
        tempo_prior[step] = (tempi[step] + TEMPO_FLOOR) ** TEMPO_SHARPNESS
    for place in range(len(places)):
        places[place] = 0
        for index in range(CLASSES):
            places[place] += classes[index] * _PLACES[index, place]
    return f32(classes[STRONG])


class AccentReader:
    """Follows either notes or drum hits."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self._network = MusicNetwork(weights, "accents")

    def read(self, features: Vector) -> Accent:
        places, tempo_prior = np.empty(STRAY + 1), np.empty(TEMPO_STEPS)
        strong = _interpret(self._network.step(features[None])[0], places, tempo_prior)
        return Accent(places, tempo_prior, float(strong))
