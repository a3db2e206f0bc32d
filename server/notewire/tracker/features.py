"""What the network reads for each semitone: logarithms and their changes, freed of the input's level.

The level is a peak that falls slowly, and the noise floor a minimum that rises slowly, so both are causal.
"""

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector
from notewire.core.notes import frequency
from notewire.dsp.kernels import exp2, f32, inline, kernel, log2
from notewire.dsp.spectrum.bands import BANDS, CENTRES, LONG, NOVELTY, SHORT
from notewire.tracker.observer import ACTIVATIONS_AT, LOWEST, MODEL_AT, OBSERVATION, ROWS, STAGES

FEATURES = 48
_WIDE, _NARROW, _TAPS = 7, 3, 5  # channels read at five bands around the semitone, and at the semitone alone
FROM_DECOMPOSITION = [*range(30, 35), *range(38, 46)]  # the features that read the model or the activations
_HISTORY = 11  # frames
_LEVEL_FALL = f32(10 ** (-2.0 / 20 / 100))  # 2 dB a second
_FLOOR_RISE = f32(10 ** (3.0 / 20 / 100))
_QUIETEST = f32(1e-3)  # −80 dBFS: the level never falls below it
_RANGE = f32(3e-4)  # detail more than 70 dB under the level is ignored
_FIRST_BAND = 7  # 62 Hz: rumble and mains hum do not set the level
_FILLING = 14  # frames until the long window is full
_NOISE_PEAKS = 8.0  # times its floor
_PAD = _TAPS // 2

_place = np.interp([frequency(LOWEST + row) for row in range(ROWS)], CENTRES, np.arange(BANDS))
_BAND, _BETWEEN = _place.astype(np.int64), (_place % 1).astype(f32)


@inline
def _track(observation: Vector, floors: Matrix, state: Vector, age: int) -> np.float32:
    energy = f32(0)
    for band in range(_FIRST_BAND, BANDS):
        energy += observation[LONG * BANDS + band] ** 2
    state[0] = max(state[0] * _LEVEL_FALL, np.sqrt(energy), _QUIETEST)
    contrast = f32(0)
    for band in range(BANDS):
        now = observation[LONG * BANDS + band] + f32(1e-7)
        floors[0, band] = now if age < _FILLING else floors[0, band] + f32(0.15) * (now - floors[0, band])
        floors[1, band] = now if age < _FILLING else min(floors[1, band] * _FLOOR_RISE, floors[0, band])
        contrast = max(contrast, now / (floors[1, band] + state[0] * _RANGE))
    state[1] = contrast
    return state[0]


@inline
def _total(observation: Vector, row: int) -> np.float32:
    at = ACTIVATIONS_AT + row
    return observation[at] + observation[at + ROWS] + observation[at + 2 * ROWS]


@kernel
def _extract(
    now: Vector, history: Matrix, floors: Matrix, state: Vector, age: int, at: Indices, between: Vector, out: Matrix
) -> None:
    for i in range(OBSERVATION):
        history[age % _HISTORY, i] = now[i]
    ago1, ago2, ago4 = history[(age - 1) % _HISTORY], history[(age - 2) % _HISTORY], history[(age - 4) % _HISTORY]
    ago10 = history[(age - 10) % _HISTORY]
    level = _track(now, floors, state, age)
    tiny = level * _RANGE
    middle = log2(level) - f32(7)

    channels = np.empty((_WIDE + _NARROW, BANDS + 2 * _PAD + 1), f32)
    for band in range(BANDS):
        long, short = log2(now[band] + tiny), log2(now[SHORT * BANDS + band] + tiny)
        channels[0, band + _PAD] = (long - middle) * f32(0.4)
        channels[2, band + _PAD] = (long - log2(ago4[band] + tiny)) * f32(0.8)
        channels[4, band + _PAD] = (short - middle) * f32(0.4)
        channels[1, band + _PAD] = (long - log2(ago1[band] + tiny)) * f32(1.5)
    for band in range(BANDS):
        long, short = now[band] + tiny, now[SHORT * BANDS + band] + tiny
        channels[3, band + _PAD] = log2((now[NOVELTY * BANDS + band] + tiny) / long) * f32(0.7) + f32(0.7)
        channels[5, band + _PAD] = log2(short / (ago2[SHORT * BANDS + band] + tiny)) * f32(0.8)
        channels[6, band + _PAD] = log2(long / (now[MODEL_AT + band] + tiny))
    for band in range(BANDS):
        long = now[band] + tiny
        channels[7, band + _PAD] = log2(long / (floors[1, band] + tiny)) * f32(0.3) - f32(0.5)
        channels[8, band + _PAD] = log2(long / (ago10[band] + tiny)) * f32(0.6)
        channels[9, band + _PAD] = log2((now[NOVELTY * BANDS + band] + tiny) / (ago2[NOVELTY * BANDS + band] + tiny))
    for channel in range(len(channels)):
        for edge in range(_PAD):
            channels[channel, edge] = channels[channel, _PAD]
        for edge in range(BANDS + _PAD, BANDS + 2 * _PAD + 1):
            channels[channel, edge] = channels[channel, BANDS + _PAD - 1]

    small = level * f32(2e-3)
    keys = np.empty((STAGES + 5, ROWS), f32)
    for stage in range(STAGES):
        for row in range(ROWS):
            keys[stage, row] = log2(now[ACTIVATIONS_AT + stage * ROWS + row] / small + f32(1)) * f32(0.4)
    for row in range(ROWS):
        total = _total(now, row) + small
        keys[3, row] = log2(total / small) * f32(0.4)
        keys[4, row] = log2(total / (_total(ago1, row) + small))
        keys[5, row] = log2(total / (_total(ago4, row) + small)) * f32(0.6)
        keys[6, row] = log2(total / (_total(ago10, row) + small)) * f32(0.5)
        keys[7, row] = log2((now[ACTIVATIONS_AT + row] + small) / (ago2[ACTIVATIONS_AT + row] + small)) * f32(0.6)

    starting = f32(2) * exp2(f32(-age) / f32(15))  # a sound that was there before the input began is no onset
    for row in range(ROWS):
        first, share = np.uint64(at[row]), between[row]
        for channel in range(_WIDE):
            for tap in range(_TAPS):
                low = channels[channel, first + np.uint64(tap)]
                out[row, channel * _TAPS + tap] = low + share * (channels[channel, first + np.uint64(tap + 1)] - low)
        for i in range(_NARROW):
            low = channels[_WIDE + i, first + np.uint64(_PAD)]
            out[row, _WIDE * _TAPS + i] = low + share * (channels[_WIDE + i, first + np.uint64(_PAD + 1)] - low)
        for i in range(STAGES + 5):
            out[row, _WIDE * _TAPS + _NARROW + i] = keys[i, row]
        out[row, FEATURES - 2] = starting
        out[row, FEATURES - 1] = f32(row - 44) / f32(25)


class Features:
    def __init__(self) -> None:
        self._history = np.zeros((_HISTORY, OBSERVATION), f32)
        self._floors = np.zeros((2, BANDS), f32)  # the smoothed spectrum, and its minimum
        self._state = np.zeros(2, f32)  # the level, and the most that any band stands over its floor
        self._age = 0

    @property
    def level(self) -> float:
        """The recent peak, on the scale of the activations."""
        return float(self._state[0])

    @property
    def only_noise(self) -> bool:
        """Whether no band stands further over its floor than steady noise does by chance."""
        return self._age > 2 * _FILLING and bool(self._state[1] < _NOISE_PEAKS)

    def extract(self, observation: Vector, out: Matrix) -> None:
        """Fills `out`, which is (ROWS, FEATURES)."""
        _extract(observation, self._history, self._floors, self._state, self._age, _BAND, _BETWEEN, out)
        self._age += 1
