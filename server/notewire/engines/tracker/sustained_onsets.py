"""From the tracker network's probabilities to the starts of sustained notes.

A bow or a slur has no sharp attack, so the network spreads one onset over several ages, and some notes swell in with no
onset at all. The first kind is summed over 70 ms; the second starts once it has plainly been sounding.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Matrix, Vector
from notewire.core.clock import HOP
from notewire.core.params import Params
from notewire.engines.onsets import SPREAD, raised, soft_onset
from notewire.engines.tracker.network import AGES, SOUNDING, SOUNDING_LAG

_REPEAT = 8  # frames: no pitch starts again sooner
_DUE_OFFSET = 3.0  # logit added to the threshold for a note that is just due
_DUE_FRAMES = 7  # frames in which that offset falls to zero
_SWELL = 8  # frames of sounding, with no onset, that make a note
_SWELL_OFFSET = 1.5  # logit added to the threshold for a note with no onset
_SPEAKS = 0.016  # seconds from a note's first sound until its pitch speaks, which is what the network marks
_AGES = np.arange(AGES)


class SustainedOnset(NamedTuple):
    key: int  # a row of the network's outputs
    ago: float  # seconds
    attacked: bool  # or else it swelled in
    origin: int  # the key at which it began: the same, or the next one if it has glided since


class SustainedPicker:
    def __init__(self, keys: int) -> None:
        self._since = np.full(keys, 10 * AGES)  # frames since each key's last onset
        self._sounding = np.zeros(keys, np.int64)  # frames for which it has sounded with no voice
        self._lately: deque[Vector] = deque(maxlen=AGES)  # for each key, P(onset) × P(sounding)

    def configure(self, params: Params) -> None:
        self._due = (params["latency"] / 1000 - _SPEAKS) / HOP - 1
        self._threshold, self._release = params["threshold"], params["release_threshold"]
        self._swell_threshold = float(raised(self._threshold, _SWELL_OFFSET))

    def pick(self, outputs: Matrix, taken: list[int]) -> list[SustainedOnset]:
        """`taken` are the keys at which a note is being followed."""
        self._since += 1
        onsets = []
        fresh = outputs[:, :AGES] * (self._since[:, None] - _REPEAT >= _AGES)
        totals = fresh.sum(axis=1)
        self._lately.append(totals * outputs[:, SOUNDING])
        for key in np.flatnonzero(totals > self._threshold):
            total, age = soft_onset(fresh[key])
            if age > max(self._due + SPREAD, SOUNDING_LAG) and outputs[key, SOUNDING] < self._release:
                continue  # late, and over already
            offset = np.interp(age, (self._due, min(self._due + _DUE_FRAMES, AGES - 3)), (_DUE_OFFSET, 0))
            if age >= self._due and total > raised(self._threshold, offset):
                onsets.append(
                    SustainedOnset(int(key), (age + 0.5) * HOP + _SPEAKS, True, self._origin(int(key), age, taken))
                )
                self._since[key], self._sounding[key] = round(age), -1
        self._sounding = (self._sounding + 1) * (outputs[:, SOUNDING] > min(0.5, self._threshold))
        self._sounding[taken] = 0
        for key in np.flatnonzero((self._sounding >= _SWELL) & (outputs[:, SOUNDING] > self._swell_threshold)):
            self._since[key], self._sounding[key] = self._sounding[key] + SOUNDING_LAG, 0
            onsets.append(SustainedOnset(int(key), self._since[key] * HOP, False, int(key)))
        return onsets

    def _origin(self, key: int, age: float, taken: list[int]) -> int:
        """While a doubtful note waits, a glide can carry it to the next key. The one heard for longer names it."""
        sums = np.sum(list(self._lately)[-math.ceil(age) - 1 :], axis=0)
        free = [one for one in (key - 1, key + 1) if 0 <= one < len(sums) and one not in taken]
        return max([key, *(one for one in free if self._since[one] > AGES)], key=sums.__getitem__)
