"""Background noise and knocks, and the recording of a sound over them."""

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from lab.synth.signals import gain, place, random_curve
from notewire.core.arrays import Samples
from notewire.dsp.spectrum.bands import RATE


def _coloured(rng: Generator, length: int, tilt: float, ripple: float, knots: int, rate: int = RATE) -> Samples:
    size = next_fast_len(length, real=True)
    curve = random_curve(rng, rfftfreq(size, 1 / rate), tilt=tilt, ripple=ripple, knots=knots)
    noise = irfft(rfft(rng.standard_normal(size, np.float32)) * curve, size)[:length]
    return noise / noise.std()


def background(rng: Generator, length: int, rate: int = RATE) -> Samples:
    """Hiss, rumble or a fan, often with mains hum or a motor's whine. Its RMS is 1."""
    time = np.arange(length, dtype=np.float32) / rate
    noise = _coloured(rng, length, rng.uniform(-7, 1), rng.uniform(0, 7), rng.choice([14, 50]), rate)
    if rng.random() < 0.3:
        noise *= 1 + rng.uniform(0, 0.4) * np.sin(2 * np.pi * rng.uniform(0.2, 25) * time)
    for chance, base in ((0.35, float(rng.choice([50, 60]))), (0.15, rng.uniform(25, 400))):
        if rng.random() < chance:
            slope, level, period = rng.uniform(0.3, 2), gain(rng.uniform(-15, 30)), np.arange(512) / 512
            partials = np.arange(1, rng.integers(2, 14))[:, None]
            gains = rng.uniform(0.1, 1, partials.shape) / partials**slope
            wave = (gains * np.sin(2 * np.pi * (partials * period + rng.random(partials.shape)))).sum(axis=0)
            noise += level * np.interp(np.arange(length) * base / rate % 1, period, wave, period=1)
    return noise / noise.std()


def knocks(rng: Generator, length: int, times: np.ndarray, level: float) -> Samples:
    """Pedal thumps, key noise, claps and coughs: sudden, but no notes."""
    out = np.zeros(length, np.float32)
    time = np.arange(RATE // 3) / RATE
    kinds = [
        _coloured(rng, len(time), rng.uniform(-8, 1), 5, 25) * np.exp(-time / rng.uniform(0.005, 0.07)) for _ in "abc"
    ]
    for start in (times[times >= 0] * RATE).astype(int):
        place(out, level * gain(rng.normal(-3, 4)) * kinds[rng.integers(3)], start)
    return out


def record(rng: Generator, audio: Samples) -> tuple[Samples, float]:
    """`audio` over a background at a random input gain, which is returned too."""
    level = max(float(audio.std()), 0.005)
    input_gain = gain(rng.uniform(-26, 14))
    if rng.random() < 0.9:
        noise = background(rng, len(audio)) * level * gain(rng.triangular(-60, -38, -12))
        if rng.random() < 0.15:  # a device often opens with a few blocks of zeros
            noise[: rng.integers(RATE // 4)] = 0
        audio = audio + noise
    audio = audio * input_gain + (rng.normal(0, 0.03) if rng.random() < 0.1 else 0)
    return (np.round(audio.clip(-1, 1) * 32767) / 32767).astype(np.float32), input_gain
