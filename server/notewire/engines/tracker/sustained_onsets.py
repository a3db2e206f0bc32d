"""From the tracker network's chances to the starts of sustained notes.

A bow or a slur has no sharp attack, so the network spreads one onset's chance over several ages, and some notes swell
in with no onset at all. The first kind is summed over 70 ms; the second starts once it has plainly been sounding.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Matrix, Vector
from notewire.core.clock import HOP
from notewire.core.params import Params
from notewire.engines.tracker.network import AGES, SOUNDING, SOUNDING_LAG

_SPREAD = 3  # frames on each side of an onset's likeliest age
_REPEAT = 8  # frames: no pitch starts again sooner
_CAUTION, _PATIENCE = 3.0, 7  # log-odds above `threshold` for a note that is just due, and the frames until none
_SWELL = 8  # frames of sounding, with no onset, that make a note
_PLAIN = 1.5  # log-odds above `threshold` for that
_SPEAKS = 0.016  # seconds from a note's first sound until its pitch speaks, which is what the network marks
_AGES = np.arange(AGES)
_NEAR = (np.abs(_AGES[:, None] - _AGES) <= _SPREAD).astype(np.float32)


class Onset(NamedTuple):
    key: int  # a row of the network's outputs
    ago: float  # seconds
    attacked: bool  # or else it swelled in
    origin: int  # the key at which it began: the same, or the next one if it has glided since


def _raised(chance: float, log_odds: np.ndarray | float) -> np.ndarray:
    return 1 / (1 + (1 / chance - 1) * np.exp(-np.asarray(log_odds)))


class OnsetPicker:
    def __init__(self, keys: int) -> None:
        self._since = np.full(keys, 10 * AGES)  # frames since each key's last onset
        self._sounding = np.zeros(keys, np.int64)  # frames for which it has sounded with no voice
        self._lately: deque[Vector] = deque(maxlen=AGES)  # each key's chances of an onset and of sounding, multiplied

    def configure(self, params: Params) -> None:
        self._due = (params["latency"] / 1000 - _SPEAKS) / HOP - 1
        self._threshold, self._release = params["threshold"], params["release_threshold"]
        self._plain = float(_raised(self._threshold, _PLAIN))

    def pick(self, outputs: Matrix, taken: list[int]) -> list[Onset]:
        """`taken` are the keys at which a note is being followed."""
        self._since += 1
        onsets = []
        fresh = outputs[:, :AGES] * (self._since[:, None] - _REPEAT >= _AGES)
        totals = fresh.sum(axis=1)
        self._lately.append(totals * outputs[:, SOUNDING])
        for key in np.flatnonzero(totals > self._threshold):
            chances = fresh[key] * _NEAR[(fresh[key] @ _NEAR).argmax()]
            total = float(chances.sum())
            age = float(chances @ _AGES) / (total + 1e-9)
            if age > max(self._due + _SPREAD, SOUNDING_LAG) and outputs[key, SOUNDING] < self._release:
                continue  # late, and over already
            caution = np.interp(age, (self._due, min(self._due + _PATIENCE, AGES - 3)), (_CAUTION, 0))
            if age >= self._due and total > _raised(self._threshold, caution):
                onsets.append(Onset(int(key), (age + 0.5) * HOP + _SPEAKS, True, self._origin(int(key), age, taken)))
                self._since[key], self._sounding[key] = round(age), -1
        self._sounding = (self._sounding + 1) * (outputs[:, SOUNDING] > min(0.5, self._threshold))
        self._sounding[taken] = 0
        for key in np.flatnonzero((self._sounding >= _SWELL) & (outputs[:, SOUNDING] > self._plain)):
            self._since[key], self._sounding[key] = self._sounding[key] + SOUNDING_LAG, 0
            onsets.append(Onset(int(key), self._since[key] * HOP, False, int(key)))
        return onsets

    def _origin(self, key: int, age: float, taken: list[int]) -> int:
        """While a doubtful note waits, a glide can carry it to the next key. The one heard for longer names it."""
        heard = np.sum(list(self._lately)[-math.ceil(age) - 1 :], axis=0)
        free = [one for one in (key - 1, key + 1) if 0 <= one < len(heard) and one not in taken]
        return max([key, *(one for one in free if self._since[one] > AGES)], key=heard.__getitem__)
