"""What the activations say of notes: when one has ended, and when a sustained sound has crept in with no attack."""

from collections.abc import Callable, Sequence

import numpy as np

from notewire.core.arrays import Vector
from notewire.core.notes import FORTISSIMO
from notewire.engines.sounds.spectrum import loudness
from notewire.engines.sounds.taught import AGES, Sound

_FALL = 0.7  # each frame, at most, so that one poor fit ends no note
_FLOOR_RISE = 1.02  # each frame: 17 dB a second
_OVER_FLOOR = 1.5
_SUSTAINED_STAGE = int(np.searchsorted(AGES, 0.3))  # the stage, 0.3 s in, at which a sustained sound is still loud
_SUSTAINED_SHARE = 0.5  # the share of its peak that it still has there
_SWELL_LEVEL = 0.15  # share of its taught peak that a sound with no attack must reach
_SWELL_SHARE = 0.6  # share of all activations that it must have
_SWELL_RISE = 3.0  # times its floor that it must reach
_SWELL_UNEXPLAINED = 0.33  # the largest share of the patch that the templates may then miss
SWELL_FRAMES = 5  # for which a sound with no attack must pass all four tests
_SETTLING = 0.08  # seconds before a sustained sound may start again
_CLEAR_ATTACK = 2.0  # log-odds of an attack that starts a sustained sound again
_DIP = 0.5  # share of its peak under which any attack starts it again


def swell_levels(sounds: Sequence[Sound]) -> Vector:
    """The activation from which each sound may start without an attack. Only sustained ones may."""
    levels = np.full(len(sounds), np.inf, np.float32)
    for index, sound in enumerate(sounds):
        curves = [loudness(hit) for hit in sound.hits]
        lasting = [curve[_SUSTAINED_STAGE:].max(initial=0) > _SUSTAINED_SHARE * curve.max() for curve in curves]
        if np.mean(lasting) > 0.5:
            levels[index] = _SWELL_LEVEL * np.median([curve.max() for curve in curves]) / FORTISSIMO
    return levels


class Envelopes:
    def __init__(self, swell_levels: Vector) -> None:
        self._swell_levels, self._may_swell = swell_levels, bool(np.isfinite(swell_levels).any())
        self.levels, self._peaks, self._floors = np.zeros((3, len(swell_levels)), np.float32)
        self._swelling = np.zeros(len(swell_levels), int)  # for how many frames

    def follow(self, activations: Vector, held: np.ndarray) -> None:
        """A sound's floor is what the room gives it while it holds no note."""
        self.levels = np.maximum(activations, self.levels * _FALL)
        self._peaks = np.maximum(self._peaks, self.levels)
        self._floors = np.minimum(self.levels, np.where(held, self._floors, self._floors * _FLOOR_RISE + 1e-6))

    def start(self, sound: int, strength: float) -> None:
        self.levels[sound] = self._peaks[sound] = max(strength, self.levels[sound])

    def only_wavers(self, sound: int, age: float, attack: float) -> bool:
        """Whether an onset with the log-odds `attack`, `age` seconds into this sound's note, is just its roughness."""
        if not np.isfinite(self._swell_levels[sound]):
            return False
        return age < _SETTLING or (attack < _CLEAR_ATTACK and self.levels[sound] > _DIP * self._peaks[sound])

    def has_faded(self, sound: int, release: float) -> bool:
        return bool(self.levels[sound] < release * self._peaks[sound] + _OVER_FLOOR * self._floors[sound])

    def end(self, sound: int) -> None:
        """What is left of the note is no new one."""
        self._floors[sound] = self.levels[sound]

    def swollen(self, held: np.ndarray, unexplained: Callable[[], float]) -> list[int]:
        """The sounds that should start now."""
        if not self._may_swell:
            return []
        least = np.maximum(np.maximum(self._swell_levels, _SWELL_RISE * self._floors), _SWELL_SHARE * self.levels.sum())
        rising = (self.levels > least) & ~held
        self._swelling = (self._swelling + 1) * (rising & (rising.any() and unexplained() < _SWELL_UNEXPLAINED))
        return np.flatnonzero(self._swelling == SWELL_FRAMES).tolist()
