"""Invented struck and plucked instruments, by additive synthesis: timbres that no sample set has."""

from collections.abc import Iterable

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft

from lab.synth.noise import knocks
from lab.synth.signals import gain, random_curve
from notewire.core.arrays import Samples
from notewire.core.notes import NoteSample, frequency
from notewire.dsp.kernels import f32, kernel
from notewire.dsp.spectrum.bands import RATE

_SECONDS = 5
_SWEEP = 256  # samples between clearings of the modes that have died, since denormals are slow


@kernel
def _ring(real: np.ndarray, imaginary: np.ndarray, cosines: np.ndarray, sines: np.ndarray, out: Samples) -> None:
    for i in range(len(out)):
        total = 0.0
        if i % _SWEEP == 0:
            for k in range(len(real)):
                if abs(real[k]) + abs(imaginary[k]) < 1e-12:
                    real[k] = imaginary[k] = 0
        for k in range(len(real)):
            real[k], imaginary[k] = (
                real[k] * cosines[k] - imaginary[k] * sines[k],
                real[k] * sines[k] + imaginary[k] * cosines[k],
            )
            total += imaginary[k]
        out[i] = total


def ringing(starts: np.ndarray, poles: np.ndarray, length: int) -> Samples:
    """The sum of complex modes, each multiplied by its pole from one sample to the next."""
    audio = np.empty(length, f32)
    _ring(starts.real.copy(), starts.imag.copy(), poles.real.copy(), poles.imag.copy(), audio)
    return audio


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


def model_notes(rng: Generator, pitches: Iterable[int], *, plucked: bool = False) -> list[NoteSample]:
    """Three layers a pitch of stiff strings that beat and decay in two stages, on one random soundboard."""
    grid = np.geomspace(20, 8000, 400)
    board = random_curve(rng, grid, tilt=0, ripple=rng.uniform(2, 6), knots=70)
    board = board / np.sqrt(1 + (rng.uniform(60, 190) / grid) ** 4)
    bass_stiffness, treble_stiffness = (
        np.exp(rng.uniform(np.log(5e-5), np.log(7e-4))),
        3e-4 * gain(rng.normal(0, 3)),
    )
    spot, brightness = rng.uniform(0.1, 0.28) if plucked else rng.uniform(0.1, 0.14), gain(rng.normal(0, 3.5))
    loss, thump, unison = gain(rng.normal(0, 3)), gain(rng.uniform(-22, -6)), rng.uniform(0.3, 3.5)
    time = np.arange(_SECONDS * RATE) / RATE
    notes = []
    for pitch in pitches:
        stiffness = bass_stiffness * 2 ** ((21 - pitch) / 13) + treble_stiffness * 2 ** ((pitch - 60) / 8)
        stiffness *= (0.05 if plucked else 1) * gain(rng.normal(0, 1.2))
        n = np.arange(1, 81)
        hertz = n * frequency(pitch) * np.sqrt((1 + stiffness * n * n) / (1 + stiffness))
        n, hertz = n[hertz < 7700], hertz[hertz < 7700]
        shape = (np.abs(np.sin(np.pi * n * spot * rng.uniform(0.9, 1.1))) + 0.08) / n ** rng.uniform(0.5, 1.2)
        shape *= np.interp(hertz, grid, board) * 10 ** (rng.normal(0, 3, len(n)) / 20)
        prompt = loss * (0.9 + hertz / 450) * np.exp(rng.normal(0, 0.45, len(n)))
        decays = np.concatenate([prompt * 1.5, prompt * 0.6, prompt * 0.2])
        cents = np.repeat(rng.normal(0, unison, 3) * (0.3 if plucked or pitch < 34 else 1), len(n))
        poles = np.exp((2j * np.pi * np.tile(hertz, 3) * 2 ** (cents / 1200) - decays) / RATE)
        phases = np.exp(2j * np.pi * np.tile(rng.random(len(n)), 3))
        for layer, hardness in enumerate((0.55, 1.0, 1.8)):
            corner = brightness * hardness * (1800 if plucked else 950) * 2 ** ((pitch - 60) / 30)
            gains = shape / (1 + (hertz / corner) ** 2.4)
            start = np.concatenate([gains, 0.5 * gains, 0.2 * gains]) * phases
            audio = ringing(start, poles, len(time))
            audio *= 1 - np.exp(-time / (rng.uniform(0.001, 0.004) * 2 ** ((60 - pitch) / 24)))
            audio /= audio[: RATE // 10].std()
            audio += knocks(rng, len(audio), np.zeros(1), thump * 2 ** ((pitch - 60) / 20))
            notes.append(NoteSample(pitch, audio * f32(0.05 * 2 ** (-max(pitch - 66, 0) / 30)), RATE, layer))
    return notes
