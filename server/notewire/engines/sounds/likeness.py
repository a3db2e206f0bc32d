"""Whether two taught sounds can be told apart: their hits must differ more from the other's than among themselves."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np

from notewire.engines.sounds.taught import AGES, MAX_HITS, Hit, Sound, SoundSet

_STAGES = np.searchsorted(AGES, [0.0165, 0.0195, 0.0225])  # about when a note is decided on
_FLOOR = 0.01  # of a patch's peak
_LEAST_SPREAD = 2.0  # dB between two hits of a sound, however alike those were that were taught
_CLEAR = 1.15  # times that spread, from which the sounds are distinct
_CLEAR_OF_A_DRUM = 1.8  # the same for an untaught drum, whose bundled hits are not those of the kit in the room


def _shapes(hits: Sequence[Hit]) -> np.ndarray:
    """(hits, stages, SIZE) in dB, apart from the level."""
    attacks = np.stack([hit[_STAGES] for hit in hits]) + 1e-12
    decibels = 20 * np.log10(attacks / attacks.max(axis=2, keepdims=True) + _FLOOR)
    return decibels - decibels.mean(axis=2, keepdims=True)


def _distances(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """(these, those): the RMS difference at the best alignment."""
    return np.sqrt(np.square(these[:, None, 1:2] - those[None]).mean(axis=3).min(axis=2))


def _spread(shapes: np.ndarray) -> float:
    """From a hit to the most similar other one."""
    nearest = np.sort(_distances(shapes, shapes), axis=1)[:, min(1, len(shapes) - 1)]
    return max(float(nearest.mean()), _LEAST_SPREAD)


def separation(one: Sound, other: Sound) -> float:
    """About 1 for two takes of the same sound."""
    these, those = _shapes(one.hits), _shapes(other.hits)
    apart = _distances(these, those)
    return float(apart.min(axis=1).mean() + apart.min(axis=0).mean()) / (_spread(these) + _spread(those))


def most_varied(hits: Sequence[Hit]) -> list[Hit]:
    """As many as a sound keeps. Each is the one least like those before it, so a metronome's rare accent is kept."""
    shapes, chosen = _shapes(hits), [0]
    nearest = np.full(len(hits), np.inf)
    while len(chosen) < min(len(hits), MAX_HITS):
        nearest = np.minimum(nearest, _distances(shapes, shapes[chosen[-1:]])[:, 0])
        chosen.append(int(nearest.argmax()))
    return [hits[index] for index in chosen]


def warnings(sounds: SoundSet, about: str | None = None) -> list[str]:
    """A sentence for each pair that is too alike, or only for those with the sound named `about`."""
    advice = "play one differently, or move the microphone."
    pairs = combinations((sound for sound in sounds.sounds if sound.taught), 2)
    sentences = [
        f'"{one.name}" and "{other.name}" are too alike to tell apart: {advice}'
        for one, other in pairs
        if one.pitch != other.pitch and about in (None, one.name, other.name) and separation(one, other) < _CLEAR
    ]
    untaught = [sound for sound in sounds.heard() if not sound.taught]
    for sound in sounds.sounds if untaught else ():
        if sound.drum is None and about in (None, sound.name):
            nearest = min(untaught, key=partial(separation, sound))
            if separation(sound, nearest) < _CLEAR_OF_A_DRUM:
                drum = sounds.label(nearest)
                sentences.append(
                    f'"{sound.name}" is too like the kit\'s {drum}, which may set it off: teach the {drum} too.'
                )
    return sentences
