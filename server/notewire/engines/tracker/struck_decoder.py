"""From the network's chances to the starts and ends of notes.

A note is first considered when it is `latency` old, and sent then if it is clear. A doubtful one is given up to 125 ms,
against a bar that falls to `threshold`. So most notes are on time, and the rest are late rather than lost.
"""

import math

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector
from notewire.core.clock import HOP
from notewire.core.params import Params
from notewire.dsp.kernels import f32, kernel
from notewire.engines.tracker.network import AGES, SOUNDING, SOUNDING_LAG, VELOCITY

_REPEAT = 6  # frames: no key is struck again sooner
_OLDEST = AGES - 2  # the last age that has both its neighbours
# Log-odds by which the bar starts above `threshold`, at two ages. Young notes are less clear, and most must still pass.
_CAUTION = (1.0, 4.0), (0.7, 1.7)
_HASTE = 6.0  # and rises further for each frame by which a look comes before `latency`
_WARY = 3.0  # and by which it is higher while nothing stands out of the noise
_LASTING = 0.7  # below this chance of still sounding, an onset's score is scaled down
_NEVER = 9.0  # the bar for a note that is too young


def _bars(params: Params, wary: float) -> Vector:
    """The chance needed to send a note of each age, summed over that age and its two neighbours."""
    due = params["latency"] / 1000 / HOP - 0.5  # an onset lies half a hop into its frame, on average
    ages, caution = np.arange(AGES), np.interp(due, *_CAUTION)
    raised = np.interp(ages, (due, _OLDEST - 1), (caution, 0)) + _HASTE * np.maximum(due - ages, 0)
    bars = 1 / (1 + (1 / params["threshold"] - 1) * np.exp(-raised - wary))
    return np.where(ages <= due - 1, _NEVER, bars).astype(f32)


@kernel
def _decide(
    outputs: Matrix, bars: Vector, release: float, shortest: int, ages: Indices, held: Indices, out: Matrix
) -> int:
    """Writes rows of (key, age in frames, 1 for a start or 0 for an end), and returns how many."""
    count = 0
    for key in range(len(outputs)):
        ages[key] += 1
        if outputs[key, SOUNDING] == 0 and not held[key]:  # asleep
            continue
        chances = outputs[key]
        for age in range(min(_OLDEST, ages[key] - _REPEAT), 0, -1):
            younger, here, older = chances[age - 1], chances[age], chances[age + 1]
            chance, lasting = younger + here + older, chances[SOUNDING] / _LASTING if age > SOUNDING_LAG else 1
            if here >= younger and here >= older and chance * min(lasting, 1) > bars[age]:
                out[count, 0], out[count, 1], out[count, 2] = key, age + (older - younger) / chance, 1
                count += 1
                ages[key], held[key] = age, 1
                break
        else:
            if held[key] and ages[key] >= SOUNDING_LAG + shortest and chances[SOUNDING] < release:
                out[count, 0], out[count, 1], out[count, 2] = key, SOUNDING_LAG, 0
                count += 1
                held[key] = 0
    return count


class Decoder:
    def __init__(self, keys: int, params: Params) -> None:
        self._ages = np.full(keys, 10 * AGES, np.int64)  # of each key's last onset
        self._held = np.zeros(keys, np.int64)
        self._decisions = np.zeros((keys, 3), f32)
        self.configure(params)

    def configure(self, params: Params) -> None:
        self._bars, self._wary_bars = _bars(params, 0), _bars(params, _WARY)
        self._release = float(params["release_threshold"])
        self._shortest = math.ceil(params["min_duration"] / 1000 / HOP)

    def decode(self, outputs: Matrix, level: float, only_noise: bool) -> list[tuple[int, float, float]]:
        """(key, seconds before the frame's end, strength) for each event. Strength is an activation; 0 ends a note."""
        bars = self._wary_bars if only_noise else self._bars
        count = _decide(outputs, bars, self._release, self._shortest, self._ages, self._held, self._decisions)
        if not count:
            return []
        return [
            (int(key), (age + 0.5) * HOP, starts * level * 2 ** float(outputs[int(key), VELOCITY]))
            for key, age, starts in self._decisions[:count].tolist()
        ]
