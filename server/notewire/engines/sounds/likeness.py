"""Whether two taught sounds can be told apart: their hits must differ more from the other's than among themselves."""

from itertools import combinations

import numpy as np

from notewire.engines.sounds.taught import AGES, Sound, SoundSet

_STAGES = np.searchsorted(AGES, [0.0165, 0.0195, 0.0225])  # about when a note is decided on
_FLOOR = 0.01  # of a patch's peak
_LEAST_SPREAD = 2.0  # dB between two hits of a sound, however alike those were that were taught
_CLEAR = 1.15  # times that spread, from which the sounds are distinct


def _shapes(sound: Sound) -> np.ndarray:
    """(hits, stages, SIZE) in dB, apart from the level."""
    attacks = np.stack([hit[_STAGES] for hit in sound.hits]) + 1e-12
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
    these, those = _shapes(one), _shapes(other)
    apart = _distances(these, those)
    return float(apart.min(axis=1).mean() + apart.min(axis=0).mean()) / (_spread(these) + _spread(those))


def warnings(sounds: SoundSet, about: str | None = None) -> list[str]:
    """A sentence for each pair that is too alike, or only for those with the sound named `about`."""
    return [
        f'"{one.name}" and "{other.name}" are too alike to tell apart: play one differently, or move the microphone.'
        for one, other in combinations((sound for sound in sounds.sounds if sound.taught), 2)
        if one.pitch != other.pitch and about in (None, one.name, other.name) and separation(one, other) < _CLEAR
    ]
