"""From the network's probabilities to the starts and ends of struck notes.

A note is first considered when it is `latency` old, and sent then if it is clear. A doubtful one is given up to 125 ms,
against a threshold that falls to the parameter's. So most notes are on time, and the rest are late rather than lost.

A note ends when its probability of sounding is under `release_threshold`. That probability falls slowly where a room
rings on, so the end may be dated back to where the fall began.
"""

import math
from functools import lru_cache

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector
from notewire.core.clock import HOP
from notewire.core.params import Params
from notewire.dsp.kernels import f32, hop_kernel, inline
from notewire.engines.onsets import raised
from notewire.engines.tracker.network import AGES, SOUNDING, SOUNDING_LAG

_REPEAT = 6  # frames: no key is struck again sooner
_OLDEST = AGES - 2  # the last age that has both its neighbours
# The logit added to the threshold of a note that is just due, at two latencies in frames. It is less at a short one,
# where notes are less clear and most must still pass.
_DUE_OFFSET = (1.0, 4.0), (0.7, 1.7)
_EARLY_OFFSET = 6.0  # logit added to the threshold for each frame by which a note is younger than `latency`
_NOISE_OFFSET = 3.0  # logit added to the threshold while the input is only noise
_LASTING = 0.7  # below this probability of still sounding, an onset's score is scaled down
_FADING = 0.6  # below this probability of sounding, a note has begun to end
_LENGTHWISE = 36  # semitones above its key from which a wound string rings lengthwise, at pitches that are no notes
_LENGTHWISE_ODDS = math.e  # times the threshold's odds that such a pitch needs, if it begins with that key
_TOGETHER = 2  # frames between two onsets that are of one stroke
_NEVER = 9.0  # the threshold for a note that is too young
# What is kept of each key: the frames since its last onset, whether its note is on, and the frames of its fade.
_AGE, _HELD, _FADE = _STATE = range(3)


@lru_cache(maxsize=32)
def _thresholds(threshold: float, latency: float) -> tuple[Vector, Vector]:
    """The probability needed to send a note of each age, summed with its two neighbours: as a rule, and in noise."""
    due = latency / 1000 / HOP - 0.5  # an onset lies half a hop into its frame, on average
    ages = np.arange(AGES)
    offsets = np.interp(ages, (due, _OLDEST - 1), (np.interp(due, *_DUE_OFFSET), 0))
    offsets += _EARLY_OFFSET * np.maximum(due - ages, 0)
    both = raised(threshold, np.array([offsets, offsets + _NOISE_OFFSET]))
    usual, in_noise = np.where(ages <= due - 1, _NEVER, both).astype(f32)
    return usual, in_noise


@inline
def _needed(threshold: float, key: int, age: int, ages: Indices, wound: int) -> float:
    """The threshold, which is raised if the onset may be a wound string's ring."""
    for low in range(min(wound, key - _LENGTHWISE + 1)):
        if abs(ages[low] - age) <= _TOGETHER:
            return _LENGTHWISE_ODDS * threshold / (_LENGTHWISE_ODDS * threshold + 1 - threshold)
    return threshold


@hop_kernel
def _decide(outputs: Matrix, thresholds: Vector, release: float, limits: Indices, state: Indices, out: Matrix) -> int:
    """Writes rows of (key, age in frames, 1 for a start or 0 for an end), and returns how many."""
    shortest, longest_fade, wound = limits[0], limits[1], limits[2]
    count, ages, held, fading = 0, state[_AGE], state[_HELD], state[_FADE]
    for key in range(len(outputs)):
        ages[key] += 1
        if outputs[key, SOUNDING] == 0 and not held[key]:  # not an active key
            continue
        row = outputs[key]
        fading[key] = fading[key] + 1 if row[SOUNDING] < _FADING else 0
        for age in range(min(_OLDEST, ages[key] - _REPEAT), 0, -1):
            younger, here, older = row[age - 1], row[age], row[age + 1]
            total, lasting = younger + here + older, row[SOUNDING] / _LASTING if age > SOUNDING_LAG else 1
            score = total * min(lasting, 1) if here >= younger and here >= older else 0
            if score > thresholds[age] and score > _needed(thresholds[age], key, age, ages, wound):
                out[count, 0], out[count, 1], out[count, 2] = key, age + (older - younger) / total, 1
                count += 1
                ages[key], held[key] = age, 1
                break
        else:
            if held[key] and ages[key] >= SOUNDING_LAG + shortest and row[SOUNDING] < release:
                fade = max(min(fading[key] - 1, longest_fade, ages[key] - SOUNDING_LAG - shortest), 0)
                out[count, 0], out[count, 1], out[count, 2] = key, SOUNDING_LAG + fade, 0
                count += 1
                held[key] = 0
    return count


class StruckPicker:
    """An end is dated back by up to `longest_fade` frames. The lowest `wound` keys have a piano's wound strings."""

    def __init__(self, keys: int, *, longest_fade: int = 0, wound: int = 0) -> None:
        self._longest_fade, self._wound = longest_fade, wound
        self._state = np.zeros((len(_STATE), keys), np.int64)
        self._state[_AGE] = 10 * AGES
        self._decisions = np.zeros((keys, 3), f32)

    def configure(self, params: Params) -> None:
        self._thresholds = _thresholds(params["threshold"], params["latency"])
        self._release = float(params["release_threshold"])
        shortest = math.ceil(params["min_duration"] / 1000 / HOP)
        self._limits = np.array([shortest, self._longest_fade, self._wound], np.int64)

    def pick(self, outputs: Matrix, only_noise: bool) -> list[tuple[int, float, bool]]:
        """For each event: its row of `outputs`, the seconds before the frame's end, and whether it starts a note."""
        thresholds = self._thresholds[only_noise]
        count = _decide(outputs, thresholds, self._release, self._limits, self._state, self._decisions)
        if not count:
            return []
        return [(int(key), (age + 0.5) * HOP, bool(starts)) for key, age, starts in self._decisions[:count].tolist()]
