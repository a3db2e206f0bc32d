"""Says which candidates were struck. One small network serves any sounds, since it sees only how well they fit."""

from collections.abc import Mapping

import numpy as np

from notewire.core.arrays import Matrix, Vector
from notewire.core.sharing import shared
from notewire.dsp.layers import dense, relu
from notewire.engines.sounds.matching import MAPS, MatchFeatures
from notewire.engines.sounds.spectrum import SLICES

ZONES = 16  # of neighbouring bands, each read by the same two layers
LAYERS = ("zone", "zone_again", "sound", "rivals", "last")


def by_zone(maps: np.ndarray) -> np.ndarray:
    """(..., MAPS, SIZE) to (..., ZONES, all values of that zone)."""
    lead = maps.shape[:-2]
    return maps.reshape(*lead, MAPS * SLICES, ZONES, -1).swapaxes(-2, -3).reshape(*lead, ZONES, -1)


@shared
def _layers(weights: Mapping[str, np.ndarray]) -> list[Matrix]:
    return [weights[f"judge.{name}"].astype(np.float32) for name in (*LAYERS, "places")]


class SoundClassifier:
    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self._layers = _layers(weights)

    def odds(self, features: MatchFeatures) -> Vector:
        """For each candidate, the log-odds that it was struck."""
        zone, zone_again, sound, rivalry, last, places = self._layers
        zones = relu(dense(relu(dense(by_zone(features.maps), zone) + places), zone_again))
        sounds = relu(dense(np.hstack([zones.mean(axis=1), features.facts]), sound))
        rivals = (sounds * (1 - np.eye(len(sounds), dtype=np.float32))[:, :, None]).max(axis=1)
        return dense(relu(dense(np.hstack([sounds, rivals]), rivalry)), last)[:, 0]
