"""Rooms, microphones and noise, all at the analysis rate."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.signal import fftconvolve

from notewire.core.arrays import Samples
from notewire.core.notes import frequency
from notewire.dsp.spectrum.bands import RATE
from notewire.dsp.spectrum.framer import resample


def decibels(value: float) -> float:
    return float(10 ** (value / 20))


def random_curve(rng: Generator, hertz: np.ndarray, *, tilt: float, ripple: float, knots: int = 14) -> np.ndarray:
    """Linear gains: `tilt` dB an octave about 500 Hz, and bumps of about `ripple` dB."""
    octaves = np.log2(np.maximum(hertz, 20) / 500)
    bumps = np.interp(octaves, np.linspace(-4.7, 4, knots), rng.normal(0, ripple, knots))
    return (10 ** ((tilt * octaves + bumps) / 20)).astype(np.float32)


def _minimum_phase(gains: np.ndarray) -> np.ndarray:
    """A filter with these gains that does not ring ahead of an onset."""
    cepstrum = irfft(np.log(gains + 1e-5))
    cepstrum[1 : len(cepstrum) // 2] *= 2
    cepstrum[len(cepstrum) // 2 + 1 :] = 0
    return irfft(np.exp(rfft(cepstrum)))


def random_colour(rng: Generator) -> np.ndarray:
    """The impulse response of an uneven equaliser."""
    return _minimum_phase(random_curve(rng, rfftfreq(512, 1 / RATE), tilt=rng.normal(0, 1.5), ripple=4))


class Room:
    """One place and microphone, from a close one to the back of a hall. Each spot in it has its own echoes.

    Some rooms take their echoes from one of the `measured` impulse responses. A `far` sound comes from across a stage.
    `dry` is the chance of no echoes at all, as from a pickup.
    """

    def __init__(
        self, rng: Generator, spots: int = 1, measured: Sequence[Samples] = (), *, far: bool = False, dry: float = 0.12
    ) -> None:
        hertz = rfftfreq(2048, 1 / RATE)
        plain = rng.random() < dry and not far
        colour = random_curve(rng, hertz, tilt=rng.normal(-0.3, 1.5), ripple=rng.uniform(0, 1 if plain else 5))
        colour = colour / np.sqrt(1 + (np.exp(rng.uniform(np.log(20), np.log(160))) / (hertz + 1)) ** 4)
        if rng.random() < 0.2:
            colour /= np.sqrt(1 + (hertz / rng.uniform(2500, 7000)) ** rng.choice([4, 8, 30]))
        uneven = rng.uniform(1, 5) * (rng.random() < 0.4)  # standing waves: a partial may tower over its fundamental
        microphones = [
            _minimum_phase(colour * random_curve(rng, hertz, tilt=0, ripple=uneven, knots=90)) for _ in range(spots)
        ]
        decay = np.exp(rng.uniform(np.log(0.2), np.log(2.0)))
        late, early = (0.0, 0.0) if plain else (decibels(rng.uniform(-18, 5)), decibels(rng.uniform(-14, 3)))
        if far:
            decay, late = rng.uniform(0.6, 3.5), decibels(rng.uniform(-5, 6))
        if measured and not plain and rng.random() < 0.35:
            response = measured[int(rng.integers(len(measured)))]
            echoes = [_measured_echoes(rng, response, np.hypot(early, late)) for _ in microphones]
        else:
            echoes = [_echoes(rng, decay, early, late) for _ in microphones]
        responses = [fftconvolve(*pair) for pair in zip(echoes, microphones, strict=True)]
        middle = slice(20, 200)  # 150 to 1500 Hz keeps its level
        gains = [np.sqrt(np.mean(np.abs(rfft(r, 2**16)[middle.start * 32 : middle.stop * 32]) ** 2)) for r in responses]
        self._responses = [(r / gain).astype(np.float32) for r, gain in zip(responses, gains, strict=True)]

    def hear(self, audio: Samples, spot: int = 0) -> Samples:
        return fftconvolve(audio, self._responses[spot][: len(audio)])[: len(audio)]


def _measured_echoes(rng: Generator, response: Samples, level: float) -> np.ndarray:
    """The room made larger or smaller, with its echoes at `level` against the direct sound."""
    echoes = resample(response, RATE * np.exp(rng.normal(0, 0.2)), RATE)[: 2 * RATE]
    echoes[: RATE // 1000] = 0
    echoes *= level / np.linalg.norm(echoes)
    echoes[0] = 1
    return echoes


def open_strings(rng: Generator) -> Samples:
    """The impulse response, of unit energy, of a piano's strings with the dampers lifted."""
    size = 2 * RATE
    fundamentals, numbers = frequency(np.arange(21, 100) + rng.normal(0, 0.03, 79))[:, None], np.arange(1, 13)
    hertz = (fundamentals * numbers * np.sqrt(1 + 3e-4 * numbers**2)).ravel()
    hertz = hertz[hertz < 5000]
    spectrum = np.zeros(size // 2 + 1, complex)
    gains = rng.normal(size=len(hertz)) * np.exp(2j * np.pi * rng.random(len(hertz))) / (1 + hertz / 1200)
    np.add.at(spectrum, np.round(hertz * size / RATE).astype(int), gains)
    time = np.arange(size) / RATE
    response = irfft(spectrum) * np.exp(-time / rng.uniform(0.4, 1.2)) * np.minimum(1, 2 * (time[-1] - time))
    return (response / np.linalg.norm(response)).astype(np.float32)


def _echoes(rng: Generator, decay: float, early: float, late: float) -> np.ndarray:
    time = np.arange(int(min(decay, 1.5) * RATE)) / RATE
    noise = rng.normal(size=len(time))
    dull = np.convolve(noise, np.hanning(9) / 4)[: len(time)]
    tail = (dull * 10 ** (-3 * time / decay) + (noise - dull) * 10 ** (-5 * time / decay)) * np.minimum(time / 0.02, 1)
    near = rng.normal(size=len(time)) * (rng.random(len(time)) < 0.08) * np.exp(-time / rng.uniform(0.004, 0.02))
    response = late * tail / np.linalg.norm(tail) + early * near / (np.linalg.norm(near) + 1e-9)
    response[0] = 1
    return response


def _coloured(rng: Generator, length: int, tilt: float, ripple: float, knots: int = 14) -> Samples:
    size = next_fast_len(length, real=True)
    curve = random_curve(rng, rfftfreq(size, 1 / RATE), tilt=tilt, ripple=ripple, knots=knots)
    noise = irfft(rfft(rng.standard_normal(size, np.float32)) * curve, size)[:length]
    return noise / noise.std()


def background(rng: Generator, length: int) -> Samples:
    """Hiss, rumble or a fan, often with mains hum or a motor's whine. Its RMS is 1."""
    time = np.arange(length, dtype=np.float32) / RATE
    noise = _coloured(rng, length, rng.uniform(-7, 1), rng.uniform(0, 7), rng.choice([14, 50]))
    if rng.random() < 0.3:
        noise *= 1 + rng.uniform(0, 0.4) * np.sin(2 * np.pi * rng.uniform(0.2, 25) * time)
    for chance, base in ((0.35, float(rng.choice([50, 60]))), (0.15, rng.uniform(25, 400))):
        if rng.random() < chance:
            slope, level, period = rng.uniform(0.3, 2), decibels(rng.uniform(-15, 30)), np.arange(512) / 512
            partials = np.arange(1, rng.integers(2, 14))[:, None]
            gains = rng.uniform(0.1, 1, partials.shape) / partials**slope
            wave = (gains * np.sin(2 * np.pi * (partials * period + rng.random(partials.shape)))).sum(axis=0)
            noise += level * np.interp(np.arange(length) * base / RATE % 1, period, wave, period=1)
    return noise / noise.std()


def knocks(rng: Generator, length: int, times: np.ndarray, level: float) -> Samples:
    """Pedal thumps, key noise, claps and coughs: sudden, but no notes."""
    out = np.zeros(length, np.float32)
    time = np.arange(RATE // 3) / RATE
    kinds = [
        _coloured(rng, len(time), rng.uniform(-8, 1), 5, 25) * np.exp(-time / rng.uniform(0.005, 0.07)) for _ in "abc"
    ]
    for start in (times[times >= 0] * RATE).astype(int):
        piece = out[start : start + len(time)]
        piece += (level * decibels(rng.normal(-3, 4)) * kinds[rng.integers(3)])[: len(piece)]
    return out


def record(rng: Generator, audio: Samples) -> tuple[Samples, float]:
    """`audio` over a background at a random input gain, which is returned too."""
    level = max(float(audio.std()), 0.005)
    gain = decibels(rng.uniform(-26, 14))
    if rng.random() < 0.9:
        noise = background(rng, len(audio)) * level * decibels(rng.triangular(-60, -38, -12))
        if rng.random() < 0.15:  # a device often opens with a few blocks of zeros
            noise[: rng.integers(RATE // 4)] = 0
        audio = audio + noise
    audio = audio * gain + (rng.normal(0, 0.03) if rng.random() < 0.1 else 0)
    return (np.round(audio.clip(-1, 1) * 32767) / 32767).astype(np.float32), gain
