"""What the network reads for each semitone: logarithms and their changes, freed of the input's level.

The level is a peak that falls slowly, and the noise floor a minimum that rises slowly, so both are causal. The factors
and offsets beside each feature only bring it to about ±1, where training is easiest.
"""

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector
from notewire.core.notes import frequency
from notewire.dsp.chain import Call
from notewire.dsp.kernels import copy_into, exp2, f32, hop_kernel, inline, larger, log2, scratch, smaller
from notewire.dsp.simd import WIDTH, load, store
from notewire.dsp.spectrum.bands import BANDS, CENTRES, LONG, NOVELTY, SHORT
from notewire.engines.tracker.observer import (
    ACTIVATIONS_AT,
    LIKENESS_AT,
    LOWEST,
    MODEL_AT,
    NEWNESS_AT,
    OBSERVATION,
    ROWS,
    STAGES,
)

# Channels with a value for each band. A RISE_n is the change over n frames. The wide ones are read at _TAPS bands
# around a semitone, and the narrow ones at the semitone alone.
_WIDE, _NARROW, _TAPS = 7, 5, 5
_LONG, _RISE_1, _RISE_4, _NOVELTY, _SHORT, _SHORT_RISE_2, _OVER_MODEL = range(_WIDE)
_OVER_FLOOR, _RISE_10, _NOVELTY_RISE_2, _OVER_PEAK, _UNREST = range(_WIDE, _WIDE + _NARROW)
# Channels with a value for each semitone, after one for each stage's activation.
_BY_ROW = STAGES + 11
_TOTAL, _TOTAL_RISE_1, _TOTAL_RISE_4, _TOTAL_RISE_10, _ATTACK_RISE_2 = range(STAGES, STAGES + 5)
_LIKENESS, _LIKENESS_RISE_2, _UNDER_LIKEST, _NEWNESS, _JUST_BEGUN, _HEIGHT = range(STAGES + 5, _BY_ROW)
_NARROW_AT = _WIDE * _TAPS
_BY_ROW_AT = _NARROW_AT + _NARROW
FEATURES = _BY_ROW_AT + _BY_ROW

_SMOOTHED, _FLOOR, _PEAK, _NOVEL_SHARE = _TRENDS = range(4)  # what is kept of each band's past
_LEVEL, _ONLY_NOISE = _STATE = range(2)  # what the properties of `Features` tell
_HISTORY = 11  # frames
_LEVEL_FALL = f32(10 ** (-2.0 / 20 / 100))  # 2 dB a second
_FLOOR_RISE = f32(10 ** (3.0 / 20 / 100))
_PEAK_FALL = f32(10 ** (-12.0 / 20 / 100))
_QUIETEST = f32(1e-3)  # −80 dBFS: the level never falls below it
_RANGE = f32(3e-4)  # detail more than 70 dB under the level is ignored
_FIRST_BAND = 7  # 62 Hz: rumble and mains hum do not set the level
_FILLING = 14  # frames until the long window is full
_NOISE_PEAKS = 8.0  # times its floor
_PAD = _TAPS // 2

_place = np.interp([frequency(LOWEST + row) for row in range(ROWS)], CENTRES, np.arange(BANDS))
_BAND, _BETWEEN = _place.astype(np.int64), (_place % 1).astype(f32)


@inline
def _track(now: Vector, ago4: Vector, trends: Matrix, state: Vector, age: int) -> np.float32:
    """Updates `trends` and `state`, and returns the level. A band's peak lags, so that a new note stands over it."""
    energy = f32(0)
    for band in range(_FIRST_BAND, BANDS):
        energy += now[LONG * BANDS + band] ** 2
    level = state[_LEVEL] = larger(larger(state[_LEVEL] * _LEVEL_FALL, np.sqrt(energy)), _QUIETEST)
    contrast = f32(0)
    for band in range(BANDS):
        long, smoothed = now[LONG * BANDS + band] + f32(1e-7), trends[_SMOOTHED, band]
        smoothed = trends[_SMOOTHED, band] = long if age < _FILLING else smoothed + f32(0.15) * (long - smoothed)
        floor = trends[_FLOOR, band] = long if age < _FILLING else smaller(trends[_FLOOR, band] * _FLOOR_RISE, smoothed)
        contrast = larger(contrast, long / (floor + level * _RANGE))
    state[_ONLY_NOISE] = age >= 2 * _FILLING and contrast < _NOISE_PEAKS
    for band in range(BANDS):
        trends[_PEAK, band] = larger(larger(trends[_PEAK, band] * _PEAK_FALL, ago4[LONG * BANDS + band]), f32(1e-9))
    for band in range(BANDS):
        novelty = now[NOVELTY * BANDS + band] + level * _RANGE
        share = novelty / (novelty + now[LONG * BANDS + band])
        trends[_NOVEL_SHARE, band] += f32(0.06) * (share - trends[_NOVEL_SHARE, band])
    return level


@inline
def _total(observation: Vector, row: int) -> np.float32:
    at = ACTIVATIONS_AT + row
    return observation[at] + observation[at + ROWS] + observation[at + 2 * ROWS]


@inline
def _by_band(now: Vector, past: tuple, trends: Matrix, level: np.float32, out: Matrix) -> None:
    """The wide and narrow channels, with their edges repeated. A loop with few arrays becomes vector code."""
    ago1, ago2, ago4, ago10 = past
    tiny, middle = level * _RANGE, log2(level) - f32(7)
    for band in range(BANDS):
        long, short = log2(now[band] + tiny), log2(now[SHORT * BANDS + band] + tiny)
        out[_LONG, band + _PAD] = (long - middle) * f32(0.4)
        out[_RISE_4, band + _PAD] = (long - log2(ago4[band] + tiny)) * f32(0.8)
        out[_SHORT, band + _PAD] = (short - middle) * f32(0.4)
        out[_RISE_1, band + _PAD] = (long - log2(ago1[band] + tiny)) * f32(1.5)
    for band in range(BANDS):
        long, short = now[band] + tiny, now[SHORT * BANDS + band] + tiny
        out[_NOVELTY, band + _PAD] = log2((now[NOVELTY * BANDS + band] + tiny) / long) * f32(0.7) + f32(0.7)
        out[_SHORT_RISE_2, band + _PAD] = log2(short / (ago2[SHORT * BANDS + band] + tiny)) * f32(0.8)
        out[_OVER_MODEL, band + _PAD] = log2(long / (now[MODEL_AT + band] + tiny))
    for band in range(BANDS):
        long, novelty = now[band] + tiny, now[NOVELTY * BANDS + band] + tiny
        out[_OVER_FLOOR, band + _PAD] = log2(long / (trends[_FLOOR, band] + tiny)) * f32(0.3) - f32(0.5)
        out[_RISE_10, band + _PAD] = log2(long / (ago10[band] + tiny)) * f32(0.6)
        out[_NOVELTY_RISE_2, band + _PAD] = log2(novelty / (ago2[NOVELTY * BANDS + band] + tiny))
    for band in range(BANDS):
        out[_OVER_PEAK, band + _PAD] = log2((now[band] + tiny) / (trends[_PEAK, band] + tiny)) * f32(0.6) + f32(0.5)
        out[_UNREST, band + _PAD] = trends[_NOVEL_SHARE, band] * f32(5) - f32(2)
    for channel in range(len(out)):
        for edge in range(_PAD):
            out[channel, edge] = out[channel, _PAD]
        for edge in range(BANDS + _PAD, out.shape[1]):
            out[channel, edge] = out[channel, BANDS + _PAD - 1]


@inline
def _by_row(now: Vector, past: tuple, level: np.float32, age: int, out: Matrix) -> None:
    ago1, ago2, ago4, ago10 = past
    small, likest = level * f32(2e-3), f32(0)
    just_begun = f32(2) * exp2(f32(-age) / f32(15))  # a sound that was there before the input began is no onset
    for stage in range(STAGES):
        for row in range(ROWS):
            out[stage, row] = log2(now[ACTIVATIONS_AT + stage * ROWS + row] / small + f32(1)) * f32(0.4)
    for row in range(ROWS):
        total, attack = _total(now, row) + small, now[ACTIVATIONS_AT + row] + small
        out[_TOTAL, row] = log2(total / small) * f32(0.4)
        out[_TOTAL_RISE_1, row] = log2(total / (_total(ago1, row) + small))
        out[_TOTAL_RISE_4, row] = log2(total / (_total(ago4, row) + small)) * f32(0.6)
        out[_TOTAL_RISE_10, row] = log2(total / (_total(ago10, row) + small)) * f32(0.5)
        out[_ATTACK_RISE_2, row] = log2(attack / (ago2[ACTIVATIONS_AT + row] + small)) * f32(0.6)
    for row in range(ROWS):
        likest = larger(likest, now[LIKENESS_AT + row])
    for row in range(ROWS):
        likeness = now[LIKENESS_AT + row]
        out[_LIKENESS, row] = likeness * f32(6) - f32(4)
        out[_LIKENESS_RISE_2, row] = (likeness - ago2[LIKENESS_AT + row]) * f32(10)
        out[_UNDER_LIKEST, row] = exp2((likeness - likest) * f32(30)) * f32(2)
        out[_NEWNESS, row] = now[NEWNESS_AT + row] * f32(6) - f32(2)
        out[_JUST_BEGUN, row] = just_begun
        out[_HEIGHT, row] = f32(row - ROWS // 2) / f32(25)


@hop_kernel
def _extract(
    now: Vector,
    history: Matrix,
    trends: Matrix,
    state: Vector,
    ages: Indices,
    at: Indices,
    between: Vector,
    out: Matrix,
) -> None:
    age = ages[0]
    ages[0] += 1
    copy_into(history[age % _HISTORY], now)
    ago1, ago2, ago4 = history[(age - 1) % _HISTORY], history[(age - 2) % _HISTORY], history[(age - 4) % _HISTORY]
    past = (ago1, ago2, ago4, history[(age - 10) % _HISTORY])
    level = _track(now, ago4, trends, state, age)
    by_band, by_row = scratch((_WIDE + _NARROW, BANDS + 1 + WIDTH), f32), scratch((_BY_ROW, ROWS), f32)
    _by_band(now, past, trends, level, by_band)
    _by_row(now, past, level, age, by_row)
    for row in range(ROWS):
        first, share = np.uint64(at[row]), between[row]
        for channel in range(_WIDE):  # what a pack writes past the last tap is written over next
            lows = load(by_band, (channel, first))
            store(out, (row, channel * _TAPS), lows + share * (load(by_band, (channel, first + np.uint64(1))) - lows))
        for i in range(_NARROW):
            low = by_band[_WIDE + i, first + np.uint64(_PAD)]
            out[row, _NARROW_AT + i] = low + share * (by_band[_WIDE + i, first + np.uint64(_PAD + 1)] - low)
        for i in range(_BY_ROW):
            out[row, _BY_ROW_AT + i] = by_row[i, row]


class Features:
    def __init__(self) -> None:
        history, trends = np.zeros((_HISTORY, OBSERVATION), f32), np.zeros((len(_TRENDS), BANDS), f32)
        self._state = np.zeros(len(_STATE), f32)
        self._past = history, trends, self._state, np.zeros(1, np.int64)

    @property
    def level(self) -> float:
        """The recent peak, on the scale of the activations."""
        return float(self._state.item(_LEVEL))

    @property
    def only_noise(self) -> bool:
        """Whether no band stands further over its floor than steady noise does by chance."""
        return bool(self._state.item(_ONLY_NOISE))

    def reset(self) -> None:
        for past in self._past:
            past.fill(0)

    def extract(self, observation: Vector, out: Matrix) -> None:
        """Fills `out`, which is (ROWS, FEATURES)."""
        _extract(observation, *self._past, _BAND, _BETWEEN, out)

    def extraction(self, observation: Vector, out: Matrix) -> Call:
        """`extract`, of whatever `observation` holds at the time."""
        return Call(_extract, observation, *self._past, _BAND, _BETWEEN, out)
