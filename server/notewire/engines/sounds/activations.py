"""How loud each sound is, frame by frame: the plain decomposition onto the stages of every sound at once."""

from collections.abc import Sequence

import numpy as np

from notewire.core.arrays import Matrix, Vector, aligned
from notewire.core.notes import FORTISSIMO
from notewire.core.params import Params
from notewire.dsp.solvers.beta import decompose
from notewire.engines.sounds.spectrum import BANDS, SIZE, loudness
from notewire.engines.sounds.taught import AGES, ATTACK_STAGES, MAX_IGNORED, MAX_SOUNDS, Hit, Sound

_STAGES = (1, 4, 8, 13, *range(ATTACK_STAGES + 1, len(AGES)))  # neighbours in the attack are too alike to need all
_MOST_GROUPS = 4  # of hits that are averaged; fewer when there are many sounds, so that the cost has a bound
_HEAD_START = 1e-3  # of the patch's peak: where a silent template starts from
_UNHELD_START = 0.1  # scales the start of a sound that holds no note, since the tails of many sounds are much alike


def _stages(hits: Sequence[Hit], groups: int) -> list[Vector]:
    def brightness(hit: Hit) -> float:
        power = np.square(hit[ATTACK_STAGES // 2, :BANDS])
        return float(power @ np.arange(BANDS) / (power.sum() + 1e-20))

    ordered = sorted(hits, key=brightness)
    rows = []
    for group in np.array_split(np.arange(len(hits)), min(groups, len(hits))):
        for stage in _STAGES:
            if heard := [ordered[i][stage] / ordered[i].max() for i in group if stage < len(ordered[i])]:
                rows.append(np.mean(heard, axis=0))
    return rows


class SoundDictionary:
    """Each template has a loudness of 1, or a peak of 1 if that is more, as it is at the very start of a hit.

    The `ignored` sounds take their share of a patch, and have no activation.
    """

    def __init__(self, sounds: Sequence[Sound], ignored: Sequence[Sound]) -> None:
        groups = min(MAX_SOUNDS // max(len(sounds), 1), _MOST_GROUPS)
        stages = [_stages(sound.hits, groups) for sound in (*sounds, *ignored)]
        rows = np.array([row for rows in stages for row in rows], np.float32).reshape(-1, SIZE) + np.float32(1e-9)
        self.templates: Matrix = aligned(rows / np.maximum(loudness(rows), rows.max(axis=1))[:, None])
        self.owners = np.repeat(np.arange(len(stages)), [len(rows) for rows in stages])
        self.to_sounds = ((self.owners == np.arange(len(sounds))[:, None]) * loudness(self.templates)).astype(
            np.float32
        )


class Activations:
    def __init__(self, dictionary: SoundDictionary) -> None:
        self._dictionary = dictionary
        self._gains = np.zeros(len(dictionary.templates), np.float32)
        self._patch = self._model = np.zeros(SIZE, np.float32)

    def follow(self, patch: Vector, held: np.ndarray, params: Params) -> Vector:
        """`held` says of each sound whether its note is on."""
        dictionary, gains = self._dictionary, self._gains
        if len(gains):
            np.maximum(gains, _HEAD_START * patch.max() + 1e-12, out=gains)
            gains[~np.append(held, np.zeros(MAX_IGNORED, bool))[dictionary.owners]] *= _UNHELD_START
            options = {name: params[name] for name in ("beta", "iterations", "sparsity")}
            self._patch, self._model = patch, decompose(gains, patch, dictionary.templates, **options)
        return dictionary.to_sounds @ gains / np.float32(FORTISSIMO)

    def unexplained(self) -> float:
        """The share of the last patch that the templates miss."""
        return float(np.abs(self._patch - self._model).sum() / (self._patch.sum() + 1e-12))
