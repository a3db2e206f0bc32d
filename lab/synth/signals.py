"""Gains, filters and envelopes."""

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, next_fast_len, rfft

from notewire.core.arrays import Samples


def gain(decibels: float) -> float:
    return float(10 ** (decibels / 20))


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def at_level(sound: Samples, decibels: float, against: Samples) -> Samples:
    """`sound`, scaled so that its RMS is `decibels` over that of `against`."""
    return (sound * (gain(decibels) * against.std() / sound.std())).astype(np.float32)


def convolve(audio: Samples, response: Samples) -> Samples:
    """As long as `audio`."""
    response = response[: len(audio)].astype(np.float32)
    size = next_fast_len(len(audio) + len(response), real=True)
    return irfft(rfft(audio.astype(np.float32), size) * rfft(response, size), size)[: len(audio)]


def place(track: Samples, sound: np.ndarray, start: int) -> None:
    """Adds what fits of `sound` to `track`, from the sample `start`, which may lie outside it."""
    piece = sound[max(-start, 0) : max(len(track) - start, 0)]
    track[max(start, 0) : max(start, 0) + len(piece)] += piece


def random_curve(rng: Generator, hertz: np.ndarray, *, tilt: float, ripple: float, knots: int = 14) -> np.ndarray:
    """Linear gains: `tilt` dB an octave about 500 Hz, and bumps of about `ripple` dB."""
    octaves = np.log2(np.maximum(hertz, 20) / 500)
    bumps = np.interp(octaves, np.linspace(-4.7, 4, knots), rng.normal(0, ripple, knots))
    return (10 ** ((tilt * octaves + bumps) / 20)).astype(np.float32)


def minimum_phase(gains: np.ndarray) -> np.ndarray:
    """A filter with these gains that does not ring ahead of an onset."""
    cepstrum = irfft(np.log(gains + 1e-5))
    cepstrum[1 : len(cepstrum) // 2] *= 2
    cepstrum[len(cepstrum) // 2 + 1 :] = 0
    return irfft(np.exp(rfft(cepstrum)))
