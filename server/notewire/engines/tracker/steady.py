"""Detects electronic tones, such as the test tone with which an engineer first tries an input.

The network has learned instruments, and takes a sound that never changes for hum. So a lone harmonic tone that has just
arrived, and then holds perfectly still, is written into its outputs as a note for as long as it keeps its level.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from notewire.core.arrays import Matrix, Samples, Vector
from notewire.core.notes import FORTISSIMO
from notewire.dsp.chain import Call
from notewire.dsp.kernels import f32, inner_kernel
from notewire.dsp.spectrum.bands import RATE
from notewire.engines.tracker.features import Features
from notewire.engines.tracker.network import AGES, SOUNDING, VELOCITY

_LENGTH = 768  # samples in each of two windows: 48 ms
_APART = 384  # samples between the two windows
_WINDOW = np.hanning(_LENGTH).astype(np.float32)
_WEIGHTS = _WINDOW**2 / np.sum(_WINDOW**2)
_BINS = np.arange(_LENGTH // 2 + 1)
_LOBE = 2.2  # bins: half the width of a partial
_EVERY = 2  # frames between two looks
_FRESH = 14  # looks after its arrival within which a tone must have steadied
_AGE = 7  # frames: how old a tone is when it first fills both windows
_QUIETEST = 1e-5  # power: -50 dBFS
_LOWEST_HZ = 64  # mains hum is no note
_ARRIVAL = 4.0  # the rise in power that marks a new sound
_SILENCE = 100.0  # the rise in power that marks a sound after silence
_SEEN = 0.3  # the onset probability from which the network has found the tone itself
_FLAT = 0.016  # the largest relative difference between the two windows' powers
_STILL = 0.03  # the largest relative difference between their spectra
_PURE = 0.99  # the share of the power that must be in its partials for a tone to start
_PURE_ENOUGH = 0.9  # the share of the power that must be in its partials for a tone to go on
_FUNDAMENTAL = 0.1  # the lowest peak that has this share of the highest
_KEPT_LEVEL = 1.26  # 1 dB
_GRACE = 2  # looks by which a tone is outlasted, since `SOUNDING` speaks of the past


@dataclass
class _Tone:
    key: int  # a row of the outputs
    power: float
    age: int  # frames
    is_new: bool  # or else the network has been holding it
    missed: int = 0  # looks


@inner_kernel
def _window_powers(frame: Samples, weights: Vector, out: Vector) -> None:
    """Under the newer window, and under the older."""
    newer, older = frame[len(frame) - _LENGTH :], frame[len(frame) - _LENGTH - _APART :]
    now = before = f32(0)
    for i in range(len(weights)):
        now += weights[i] * newer[i] * newer[i]
        before += weights[i] * older[i] * older[i]
    out[0], out[1] = now, before


def _magnitudes(samples: Samples) -> np.ndarray:
    return np.abs(np.fft.rfft((samples - samples.mean()) * _WINDOW))


def _lone_pitch(magnitudes: np.ndarray, purity: float) -> float | None:
    """The pitch of the spectrum's lowest strong peak, if that and its multiples have `purity` of the power."""
    left, middle, right = magnitudes[:-2], magnitudes[1:-1], magnitudes[2:]
    peaks = np.flatnonzero((left < middle) & (middle >= right) & (middle > _FUNDAMENTAL * magnitudes.max()))
    if not len(peaks):
        return None
    below, peak, above = magnitudes[peaks[0] : peaks[0] + 3].tolist()
    fundamental = peaks[0] + 1 + 2 * (above - below) / (below + 2 * peak + above)  # exact under a Hann window
    partials = np.abs(_BINS - np.maximum(np.round(_BINS / fundamental), 1) * fundamental) < _LOBE
    hertz, power = fundamental * RATE / _LENGTH, magnitudes**2
    if hertz < _LOWEST_HZ or power[partials].sum() < purity * power.sum():
        return None
    return 69 + 12 * math.log2(hertz / 440)


class SteadyTone:
    def __init__(self, lowest: int) -> None:
        """`lowest` is the pitch of the outputs' first row."""
        self._lowest, self._measured = lowest, np.zeros(2, f32)
        self.reset()

    def reset(self) -> None:
        self._frames = 0
        self._powers = deque([0.0], maxlen=_FRESH)
        self._tone: _Tone | None = None
        self._last_key, self._since_last = 0, _FRESH  # of the tone before, and the looks since it ended

    def measuring(self, frame: Samples) -> Call:
        """What must have been run before each `amend`."""
        return Call(_window_powers, frame, _WEIGHTS, self._measured)

    def amend(self, frame: Samples, outputs: Matrix, features: Features) -> Matrix:
        """`outputs`, or while there is a tone, a copy in which it sounds and nothing else starts."""
        self._frames += 1
        if self._frames % _EVERY == 0:
            self._look(frame, outputs)
        if (tone := self._tone) is None:
            return outputs
        outputs = outputs.copy()
        if not tone.missed:
            outputs[:, :AGES] = 0
        if tone.is_new:
            outputs[tone.key, :AGES][tone.age - 1 : tone.age + 2] = 1
            outputs[tone.key, VELOCITY] = math.log2(math.sqrt(tone.power) / FORTISSIMO / features.level)
        outputs[tone.key, SOUNDING] = 1
        tone.age += 1
        return outputs

    def _look(self, frame: Samples, outputs: Matrix) -> None:
        power, power_before = self._measured.tolist()
        self._powers.append(power)
        self._since_last += 1
        if self._tone is not None:
            self._keep(self._tone, frame[-_LENGTH:], power)
            return
        arrived = power > _ARRIVAL * min(self._powers)
        if power < _QUIETEST or not (arrived or self._since_last < _FRESH):
            return
        if abs(power_before / power - 1) > _FLAT:
            return
        newer, older = frame[-_LENGTH:], frame[-_LENGTH - _APART : -_APART]
        now = _magnitudes(newer)
        if np.linalg.norm(now - _magnitudes(older)) > _STILL * np.linalg.norm(now) or newer.var() < _QUIETEST:
            return
        if (pitch := _lone_pitch(now, _PURE)) is not None:
            key = round(pitch) - self._lowest
            if 0 <= key < len(outputs) and (arrived or key != self._last_key):
                self._tone = self._begin(key, power, outputs[key])

    def _begin(self, key: int, power: float, outputs: Vector) -> _Tone:
        """An onset that the network has seen keeps its date, so that the two detections make one note."""
        if outputs[:AGES].sum() > _SEEN:
            return _Tone(key, power, max(int(outputs[:AGES].argmax()), 1), is_new=True)
        out_of_silence = power > _SILENCE * min(list(self._powers)[-AGES // _EVERY :])
        return _Tone(key, power, _AGE, is_new=out_of_silence or bool(outputs[SOUNDING] < 0.5))

    def _keep(self, tone: _Tone, samples: Samples, power: float) -> None:
        pitch = _lone_pitch(_magnitudes(samples), _PURE_ENOUGH)
        same = pitch is not None and abs(pitch - self._lowest - tone.key) < 0.75
        tone.missed = 0 if same and 1 / _KEPT_LEVEL < power / tone.power < _KEPT_LEVEL else tone.missed + 1
        if tone.missed > _GRACE:
            self._tone, self._last_key, self._since_last = None, tone.key, 0
