"""From the tracker network's probabilities to the starts of sustained notes.

A bow or a slur has no sharp attack, so the network spreads one onset over several ages, and some notes swell in with no
onset at all. The first kind is summed over 70 ms; the second starts once it has plainly been sounding.
"""

import math
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Indices, Matrix
from notewire.core.clock import HOP
from notewire.core.params import Params
from notewire.dsp.kernels import f32, hop_kernel, inline
from notewire.engines.onsets import SPREAD, raised, soft_onset
from notewire.engines.tracker.network import AGES, SOUNDING, SOUNDING_LAG

_REPEAT = 8  # frames: no pitch starts again sooner
_DUE_OFFSET = 3.0  # logit added to the threshold for a note that is just due
_DUE_FRAMES = 7  # frames in which that offset falls to zero
_SWELL = 8  # frames of sounding, with no onset, that make a note
_SWELL_OFFSET = 1.5  # logit added to the threshold for a note with no onset
_SPEAKS = 0.016  # seconds from a note's first sound until its pitch speaks, which is what the network marks
_SINCE, _SOUNDING, _TAKEN = range(3)  # rows of a picker's counts


class SustainedOnset(NamedTuple):
    key: int  # a row of the network's outputs
    ago: float  # seconds
    attacked: bool  # or else it swelled in
    origin: int  # the key at which it began: the same, or the next one if it has glided since


@inline
def _origin(key: int, age: float, counts: Indices, lately: Matrix, newest: int) -> int:
    """While a doubtful note waits, a glide can carry it to the next key. The one heard for longer names it."""
    origin, most = key, -1.0
    for one in (key, key - 1, key + 1):
        if one == key or (0 <= one < counts.shape[1] and not counts[_TAKEN, one] and counts[_SINCE, one] > AGES):
            total = 0.0
            for ago in range(min(math.ceil(age) + 1, AGES)):
                total += lately[(newest - ago) % AGES, one]
            if total > most:
                origin, most = one, total
    return origin


@hop_kernel
def _decide(
    outputs: Matrix, settings: np.ndarray, counts: Indices, lately: Matrix, newest: int, out: np.ndarray
) -> int:
    """Writes a `SustainedOnset` in each row of `out`, and returns how many. It clears the keys that are _TAKEN."""
    due, threshold, release, swell_threshold = settings[0], settings[1], settings[2], settings[3]
    since, sounding = counts[_SINCE], counts[_SOUNDING]
    count, clear_at = 0, min(due + _DUE_FRAMES, AGES - 3)
    for key in range(len(outputs)):
        since[key] += 1
        fresh = f32(0)
        for frames in range(min(since[key] - _REPEAT + 1, AGES) if outputs[key, SOUNDING] else 0):
            fresh += outputs[key, frames]
        lately[newest, key] = fresh * outputs[key, SOUNDING]
    for key in range(len(outputs)):
        chance = outputs[key, SOUNDING]
        if lately[newest, key] > threshold * chance:
            total, age = soft_onset(outputs[key, : min(since[key] - _REPEAT + 1, AGES)])
            is_over = age > max(due + SPREAD, SOUNDING_LAG) and chance < release
            offset = _DUE_OFFSET * max(clear_at - age, 0) / max(clear_at - due, 1e-9)
            if not is_over and age >= due and total * (1 + (1 / threshold - 1) * math.exp(-offset)) > 1:
                out[count, 0], out[count, 1], out[count, 2] = key, (age + 0.5) * HOP + _SPEAKS, 1
                out[count, 3] = _origin(key, age, counts, lately, newest)
                since[key], sounding[key], count = np.rint(age), -1, count + 1
    for key in range(len(outputs)):
        chance = outputs[key, SOUNDING]
        sounding[key] = sounding[key] + 1 if chance > min(0.5, threshold) and not counts[_TAKEN, key] else 0
        if sounding[key] >= _SWELL and chance > swell_threshold:
            since[key], sounding[key] = sounding[key] + SOUNDING_LAG, 0
            out[count, 0], out[count, 1], out[count, 2], out[count, 3] = key, since[key] * HOP, 0, key
            count += 1
        counts[_TAKEN, key] = 0
    return count


class SustainedPicker:
    def __init__(self, keys: int) -> None:
        # Frames since each key's last onset, frames for which it has sounded with no voice, and whether it has one.
        self._counts = np.zeros((3, keys), np.int64)
        self._counts[_SINCE] = 10 * AGES
        self._lately, self._newest = np.zeros((AGES, keys), f32), 0  # a ring of each key's P(onset) × P(sounding)
        self._onsets = np.zeros((keys, len(SustainedOnset._fields)))

    def configure(self, params: Params) -> None:
        due, threshold = (params["latency"] / 1000 - _SPEAKS) / HOP - 1, params["threshold"]
        self._settings = np.array([due, threshold, params["release_threshold"], raised(threshold, _SWELL_OFFSET)])

    def pick(self, outputs: Matrix, taken: list[int]) -> list[SustainedOnset]:
        """`taken` are the keys at which a note is being followed."""
        for key in taken:
            self._counts[_TAKEN, key] = 1
        self._newest = (self._newest + 1) % AGES
        count = _decide(outputs, self._settings, self._counts, self._lately, self._newest, self._onsets)
        rows = self._onsets[:count].tolist() if count else ()
        return [SustainedOnset(int(key), ago, bool(attacked), int(origin)) for key, ago, attacked, origin in rows]
