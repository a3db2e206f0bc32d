"""Microphones, rooms and noise. The rooms are smaller, and the band wider, than those of the pitched presets."""

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from lab.sounds.material import Material
from notewire.core.arrays import Samples
from notewire.engines.sounds.spectrum import RATE

_TAPS = 1024
_HERTZ = rfftfreq(_TAPS, 1 / RATE) + 1
_OCTAVES = np.log2(np.maximum(_HERTZ, 30) / 600)


def gain(decibels: float) -> float:
    return float(10 ** (decibels / 20))


def between(rng: Generator, low: float, high: float) -> float:
    """Even on a log scale."""
    return float(low * (high / low) ** rng.random())


def convolve(audio: Samples, response: Samples) -> Samples:
    """As long as `audio`."""
    response = response[: len(audio)].astype(np.float32)
    size = next_fast_len(len(audio) + len(response), real=True)
    return irfft(rfft(audio.astype(np.float32), size) * rfft(response, size), size)[: len(audio)]


def equaliser(
    rng: Generator, *, tilt: float = 0, ripple: float = 0, knots: int = 10, low: float = 0, high: float = np.inf
) -> Samples:
    """A minimum-phase filter: `tilt` dB an octave, bumps of about `ripple` dB, and a pass band in Hz."""
    decibels = tilt * _OCTAVES + np.interp(_OCTAVES, np.linspace(-4.4, 4.2, knots), rng.normal(0, ripple, knots))
    cepstrum = irfft(decibels * np.log(10) / 20 - np.log1p((low / _HERTZ) ** 4 + (_HERTZ / high) ** 4) / 2)
    cepstrum[1 : _TAPS // 2] *= 2
    cepstrum[_TAPS // 2 + 1 :] = 0
    return irfft(np.exp(rfft(cepstrum))).astype(np.float32)


def noise(rng: Generator, length: int, **shape: float) -> Samples:
    """At an RMS of 1, through an `equaliser` of this shape."""
    size = next_fast_len(max(length, _TAPS), real=True)
    coloured = irfft(rfft(rng.standard_normal(size, np.float32)) * rfft(equaliser(rng, **shape), size), size)  # type: ignore[arg-type]
    return (coloured / coloured.std())[:length]


def decay(length: int, seconds: float) -> Samples:
    """Falls by a factor of e in `seconds`, and stops short of the tiny numbers on which a CPU is slow."""
    return np.exp(np.maximum(np.arange(length, dtype=np.float32) * np.float32(-1 / RATE / seconds), -20))


class Room:
    """Each call of `response` is another spot in it, heard by the same microphone."""

    def __init__(self, rng: Generator, material: Material, *, dry: bool = False) -> None:
        self._rng = rng
        self._wet = gain(rng.uniform(-24, 3)) if rng.random() < 0.8 and not dry else gain(-40)
        if rng.random() < 0.4:
            measured = material.rooms[rng.integers(len(material.rooms))]
            tail = measured[np.abs(measured).argmax() + RATE // 500 :][:RATE]
            self._tail = tail * decay(len(tail), between(rng, 0.1, 2))
        else:
            seconds = between(rng, 0.15, 1.2)  # to fall by 60 dB
            length = int(min(seconds, 1) * RATE)
            bright = noise(rng, length, low=2000) * decay(length, seconds / 7 * rng.uniform(0.4, 1))
            self._tail = noise(rng, length, high=2000) * decay(length, seconds / 7) * rng.uniform(0.4, 1.2) + bright
        high = between(rng, 3000, 9000) if rng.random() < 0.15 else np.inf
        self._microphone = equaliser(
            rng, tilt=rng.normal(0, 1.2), ripple=rng.uniform(0, 4), low=between(rng, 15, 110), high=high
        )

    def response(self) -> Samples:
        rng = self._rng
        gap = int(rng.uniform(0.002, 0.015) * RATE)
        response = np.pad(self._tail * np.float32(self._wet / np.linalg.norm(self._tail)), (gap, 0))
        response[rng.integers(10, RATE // 50, 5)] += rng.normal(0, 0.25 * min(self._wet * 2, 1), 5)
        response[0] = 1
        return convolve(response, self._microphone)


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


def room_tone(rng: Generator, length: int) -> Samples:
    """Hiss or rumble at an RMS of about 1, sometimes with mains hum."""
    tone = noise(rng, length, tilt=rng.uniform(-6, 1), ripple=rng.uniform(0, 5))
    if rng.random() < 0.25:
        period = RATE // rng.choice([50, 60])
        cycle = sum(rng.normal() / n * np.sin(2 * np.pi * n * np.arange(period) / period) for n in range(1, 9))
        tone = tone * gain(rng.uniform(-20, 0)) + np.resize(cycle, length).astype(np.float32)
    return tone


def place(track: Samples, sound: Samples, time: float, level: float = 1.0) -> None:
    """Adds what fits of `sound` to `track`."""
    stretch = track[round(time * RATE) :][: len(sound)]
    stretch += np.float32(level) * sound[: len(stretch)]
