"""Shaping a hit or a drum track, at the rate of the sounds engine."""

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from lab.synth.signals import gain, minimum_phase
from notewire.core.arrays import Samples
from notewire.engines.sounds.spectrum import RATE

_TAPS = 1024
_HERTZ = rfftfreq(_TAPS, 1 / RATE) + 1
_OCTAVES = np.log2(np.maximum(_HERTZ, 30) / 600)


def equaliser(
    rng: Generator, *, tilt: float = 0, ripple: float = 0, knots: int = 10, low: float = 0, high: float = np.inf
) -> Samples:
    """A minimum-phase filter: `tilt` dB an octave, bumps of about `ripple` dB, and a pass band in Hz."""
    decibels = tilt * _OCTAVES + np.interp(_OCTAVES, np.linspace(-4.4, 4.2, knots), rng.normal(0, ripple, knots))
    return minimum_phase(10 ** (decibels / 20) / np.sqrt(1 + (low / _HERTZ) ** 4 + (_HERTZ / high) ** 4)).astype(
        np.float32
    )


def noise(rng: Generator, length: int, **shape: float) -> Samples:
    """At an RMS of 1, through an `equaliser` of this shape."""
    size = next_fast_len(max(length, _TAPS), real=True)
    coloured = irfft(rfft(rng.standard_normal(size, np.float32)) * rfft(equaliser(rng, **shape), size), size)  # type: ignore[arg-type]
    return (coloured / coloured.std())[:length]


def decay(length: int, seconds: float) -> Samples:
    """Falls by a factor of e in `seconds`, and stops short of the tiny numbers on which a CPU is slow."""
    return np.exp(np.maximum(np.arange(length, dtype=np.float32) * np.float32(-1 / RATE / seconds), -20))


def compress(rng: Generator, audio: Samples) -> Samples:
    """As on a mixed drum track: a compressor, and then some saturation."""
    step = 32
    peaks = np.abs(audio[: len(audio) // step * step]).reshape(-1, step).max(axis=1)
    hold, attack = int(rng.integers(20, 120)), int(rng.integers(1, 14))
    held = uniform_filter1d(maximum_filter1d(peaks, hold, origin=(hold - 1) // 2), attack, origin=(attack - 1) // 2)
    over = np.maximum(held / (peaks.max() * gain(rng.uniform(-24, -6)) + 1e-9), 1)
    audio = audio * np.interp(np.arange(len(audio)) / step, np.arange(len(over)), over ** -rng.uniform(0.3, 0.8))
    ceiling = np.abs(audio).max() * gain(rng.uniform(-10, 6)) + 1e-9
    return (np.tanh(audio / ceiling) * ceiling).astype(np.float32)
