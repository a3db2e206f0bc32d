"""Says which candidates were struck. One small network serves any sounds, since it sees only how well they fit."""

from collections.abc import Mapping

import numpy as np

from notewire.core.arrays import Vector
from notewire.engines.sounds.matching import MAPS, MatchFeatures
from notewire.engines.sounds.spectrum import SLICES

ZONES = 16  # of neighbouring bands, each read by the same two layers
LAYERS = ("zone", "zone_again", "sound", "rivals", "last")


def by_zone(maps: np.ndarray) -> np.ndarray:
    """(..., MAPS, SIZE) to (..., ZONES, all values of that zone)."""
    lead = maps.shape[:-2]
    return maps.reshape(*lead, MAPS * SLICES, ZONES, -1).swapaxes(-2, -3).reshape(*lead, ZONES, -1)


class SoundClassifier:
    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        """Each layer is a matrix whose last row is the bias."""
        self._layers = {name: weights[f"judge.{name}"].astype(np.float32) for name in LAYERS}
        self._places = weights["judge.places"].astype(np.float32)

    def odds(self, features: MatchFeatures) -> Vector:
        """For each candidate, the log-odds that it was struck."""
        zones = np.maximum(self._dense("zone", by_zone(features.maps)) + self._places, 0)
        zones = np.maximum(self._dense("zone_again", zones), 0)
        sounds = np.maximum(self._dense("sound", np.hstack([zones.mean(axis=1), features.facts])), 0)
        rivals = (sounds * (1 - np.eye(len(sounds), dtype=np.float32))[:, :, None]).max(axis=1)
        return self._dense("last", np.maximum(self._dense("rivals", np.hstack([sounds, rivals])), 0))[:, 0]

    def _dense(self, name: str, inputs: np.ndarray) -> np.ndarray:
        return inputs @ self._layers[name][:-1] + self._layers[name][-1]
