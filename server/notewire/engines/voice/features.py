"""What the voice's network reads of each frame: its pitch, how periodic it is, and a coarse spectrum free of the level.

The spectrum is too coarse to show harmonics. It tells a vowel from a consonant, and says nothing of who is singing.
"""

from typing import Any

import numpy as np

from notewire.core.arrays import Matrix, Vector
from notewire.core.notes import FORTISSIMO
from notewire.dsp.kernels import f32, inline, kernel, log2

RATE, LENGTH = 16000, 640  # of a frame
_COMPARED = 512  # its newest samples, in which the period is sought; the filters settle on those before
_SHORTEST, _LONGEST = 11, 250  # periods in samples: 1450 to 64 Hz
_COARSE = 27.0  # samples: a period under this may be a multiple of one that is too short to be sought
_FINEST = 3.5  # samples: the shortest period of all, a little above C8
_DIVIDES = f32(0.65)  # share of the clarity with which the frame must repeat at every part of such a period
_LOW_PASS = f32(0.35)  # one-pole coefficient: about 1100 Hz, against formants
_HIGH_PASS = f32(0.02)  # one-pole coefficient: about 50 Hz
_OCTAVE_COST = f32(0.06)  # of clarity, for each octave down: twice the period repeats nearly as well
_LEAP_COST = f32(0.004)  # of clarity, for each semitone from the last clear pitch, up to an octave
CLEAR = 0.7  # the clarity from which a frame's pitch is believed

BANDS = 16
_WINDOW_LENGTH = 400
_WINDOW = np.sin(np.pi * ((np.arange(_WINDOW_LENGTH) + 0.5) / _WINDOW_LENGTH) ** 1.4).astype(f32) ** 2  # leans to now
_EDGES = 700 * (np.geomspace(1 + 60 / 700, 1 + 7600 / 700, BANDS + 2) - 1)  # Hz, on the mel scale
_BINS = np.fft.rfftfreq(512, 1 / RATE)
_TRIANGLES = np.array([np.interp(_BINS, _EDGES[band : band + 3], [0, 1, 0]) for band in range(BANDS)], f32).T
_TRIANGLES /= np.sum(_WINDOW**2) * 256 * FORTISSIMO**2  # so that the bands of a fortissimo sum to 1
_LEVEL_FALL = f32(10 ** (-4 / 10 / 100))  # of the peak power: 4 dB a second
_QUIETEST = f32(1e-4)  # power under which the level never falls: −60 dBFS
_RANGE = f32(1e-6)  # detail more than 60 dB under the level is ignored

_PITCH_LAGS = np.array([1, 2, 3, 5, 8, 13, 24])  # frames back to which the pitch is compared
_HISTORY = 32  # frames
# A frame's features, by where each group begins.
_SPECTRUM, _RISE, _STEPS = 0, BANDS, 2 * BANDS
_CLARITY, _LOUDNESS, _HEIGHT = (_STEPS + len(_PITCH_LAGS) + n for n in range(3))
FEATURES = _HEIGHT + 1
PITCH, CLARITY, LOUDNESS = range(3)  # a frame's readings: a MIDI number, from 0 to 1, and on the activations' scale


@inline
def _repetitions(frame: Vector, out: Vector) -> None:
    """For each lag, how well the newest samples match those that much earlier: 1 is exactly (McLeod's NSDF)."""
    x = np.empty(LENGTH, f32)
    once = twice = mean = frame[0]
    for i in range(LENGTH):
        once += _LOW_PASS * (frame[i] - once)
        twice += _LOW_PASS * (once - twice)
        mean += _HIGH_PASS * (twice - mean)
        x[i] = twice - mean
    for lag in range(2, _LONGEST + 2):
        span = min(_COMPARED - lag, max(2 * lag, _COMPARED // 2))  # no longer than it need be, to be up to date
        newer, older = x[LENGTH - span :], x[LENGTH - span - lag : LENGTH - lag]
        product = power = f32(0)
        for i in range(span):
            product += newer[i] * older[i]
            power += newer[i] * newer[i] + older[i] * older[i]
        out[lag] = f32(2) * product / (power + f32(1e-12))


@inline
def _cycles_in(period: np.float32, match: Vector, clarity: np.float32) -> int:
    """How many cycles a period holds. A whistle's own peak is too few samples wide to measure, unlike a multiple's."""
    if period >= _COARSE:
        return 1
    for cycles in range(int(period / _FINEST), 1, -1):
        worst = f32(1)
        for part in range(1, cycles):
            worst = min(worst, match[round(period * part / cycles)])
        if worst > _DIVIDES * clarity:
            return cycles
    return 1


@inline
def _best_pitch(match: Vector, last: float) -> tuple[Any, Any]:
    """The pitch of the best peak, and its height. A `last` of 0 is none."""
    best, period, clarity = f32(-9), f32(0), f32(0)
    dipped = False  # a smooth signal matches itself at every short lag, and that is no period
    for lag in range(_SHORTEST, _LONGEST + 1):
        left, here, right = match[lag - 1], match[lag], match[lag + 1]
        dipped = dipped or left < f32(0.2)
        if dipped and left < here >= right:
            shift = f32(0.5) * (left - right) / (left - 2 * here + right)
            height, octaves = here - f32(0.25) * (left - right) * shift, log2(f32(RATE / 440) / (lag + shift))
            leap = min(abs(69 + 12 * octaves - last), 12) if last else 0
            score = height + _OCTAVE_COST * octaves - _LEAP_COST * leap
            if score > best:
                best, period, clarity = score, f32(lag + shift), height
    if not period:
        return last, clarity
    return 69 + 12 * log2(f32(RATE / 440 * _cycles_in(period, match, clarity)) / period), clarity


@kernel
def _extract(
    frames: Matrix, powers: Matrix, past: Matrix, level: Vector, age: int, features: Matrix, readings: Matrix
) -> None:
    """`past` holds recent frames' band powers and then their pitch, which stays as it was through an unclear frame."""
    match = np.zeros(_LONGEST + 2, f32)
    for n in range(len(frames)):
        now, before, out = past[(age + n) % _HISTORY], past[(age + n - 2) % _HISTORY], features[n]
        total = f32(0)
        for band in range(BANDS):
            now[band] = powers[n, band]
            total += now[band]
        level[0] = max(level[0] * _LEVEL_FALL, total, _QUIETEST)
        tiny = level[0] * _RANGE
        for band in range(BANDS):
            out[_SPECTRUM + band] = log2((now[band] + tiny) / level[0]) * f32(0.2) + f32(2)
            out[_RISE + band] = log2((now[band] + tiny) / (before[band] + tiny)) * f32(0.5)

        _repetitions(frames[n], match)
        last = past[(age + n - 1) % _HISTORY, BANDS]
        pitch, clarity = _best_pitch(match, last)
        now[BANDS] = pitch if clarity > CLEAR else last
        for i in range(len(_PITCH_LAGS)):
            then = past[(age + n - _PITCH_LAGS[i]) % _HISTORY, BANDS]
            step = (now[BANDS] - then) * 4 if then else f32(0)
            out[_STEPS + i] = np.sign(step) * log2(f32(1) + abs(step)) * f32(0.6)  # fine near 0, and bounded for a leap
        out[_CLARITY] = f32(-0.5) * log2(f32(1.03) - min(max(clarity, f32(0)), f32(1))) - f32(1)
        out[_LOUDNESS] = log2((total + tiny) / level[0]) * f32(0.3) + f32(1)
        out[_HEIGHT] = (now[BANDS] - 60) / 12 if now[BANDS] else 0
        readings[n, PITCH], readings[n, CLARITY], readings[n, LOUDNESS] = now[BANDS], clarity, np.sqrt(total)


class VoiceFeatures:
    def __init__(self) -> None:
        self._past, self._level = np.zeros((_HISTORY, BANDS + 1), f32), np.zeros(1, f32)
        self._age = 0

    def extract(self, frames: Matrix) -> tuple[Matrix, Matrix]:
        """The features and the readings of each of the next frames, which are contiguous rows 10 ms apart."""
        newest = frames[:, -_WINDOW_LENGTH:]
        spectra = np.fft.rfft((newest - newest.mean(axis=1, keepdims=True)) * _WINDOW, 512)
        powers = np.einsum("nk,kb->nb", spectra.real**2 + spectra.imag**2, _TRIANGLES)
        features, readings = np.empty((len(frames), FEATURES), f32), np.empty((len(frames), 3), f32)
        _extract(frames, powers, self._past, self._level, self._age, features, readings)
        self._age += len(frames)
        return features, readings
