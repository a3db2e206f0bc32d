"""Rooms: measured ones, random ones with a microphone in them, and the way of a sound across a stage."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.fft import rfft, rfftfreq
from scipy.signal import fftconvolve, resample_poly

from lab.synth.signals import convolve, gain, log_uniform, minimum_phase, random_curve
from notewire.core.arrays import Samples
from notewire.dsp.spectrum.bands import RATE
from notewire.dsp.spectrum.framer import resample
from notewire.io.audio.files import read_audio

ROOM_SECONDS = 2.0  # kept of an impulse response
DELAYS = (0.008, 0.05)  # seconds: the shortest and the longest way across a stage
CHANGING = 0.1  # the share of the reverberation's energy that slowly changes on a stage
CHANGE_SECONDS = 30.0  # for the changing share to lose all correlation with what it was
_DIRECT_SECONDS = 0.0025  # on either side of a response's peak count as the direct sound
_MEASURED_SHARE = 0.35  # of the random rooms take their echoes from a measured response
_LEVELLED_BAND = (156.25, 1562.5)  # Hz: a random room keeps the level of this band


class Distance(NamedTuple):
    """The ranges that a random room is drawn from."""

    decay: tuple[float, float]  # RT60, in seconds
    late: tuple[float, float]  # dB of reverberation, against the direct sound
    early: tuple[float, float]  # dB of early reflections, against the direct sound


CLOSE = Distance((0.15, 1.2), (-24, 3), (-26, -5))  # a drum's microphone
NEAR = Distance((0.2, 2.0), (-18, 5), (-14, 3))  # an instrument's own microphone
FAR = Distance((0.9, 3.5), (-5, 6), (-14, 3))  # across a stage


def read_room(path: Path, rate: int) -> np.ndarray:
    """An impulse response that begins with its direct sound."""
    response, own_rate = read_audio(path)
    response = resample_poly(response.astype(float), rate, own_rate)
    start = max(0, np.abs(response).argmax() - round(_DIRECT_SECONDS * rate))
    return response[start : start + round(ROOM_SECONDS * rate)]


class Room:
    """A random room and microphone. `responses` has an impulse response for each of `spots` places in it.

    `measured` are responses from `read_room`. `dry` is the chance of no echoes at all, as from a pickup.
    """

    def __init__(
        self,
        rng: Generator,
        spots: int = 1,
        measured: Sequence[np.ndarray] = (),
        *,
        distance: Distance = NEAR,
        dry: float = 0.12,
        rate: int = RATE,
    ) -> None:
        plain = rng.random() < dry
        microphones = _microphones(rng, spots, rate, ripple=1 if plain else 5)
        decay = log_uniform(rng, *distance.decay)
        late, early = (0.0, 0.0) if plain else (gain(rng.uniform(*distance.late)), gain(rng.uniform(*distance.early)))
        if measured and not plain and rng.random() < _MEASURED_SHARE:
            response = measured[int(rng.integers(len(measured)))]
            echoes = [_measured_echoes(rng, response, np.hypot(early, late), rate) for _ in microphones]
        else:
            echoes = [_random_echoes(rng, decay, early, late, rate) for _ in microphones]
        self.responses = [_levelled(fftconvolve(*pair), rate) for pair in zip(echoes, microphones, strict=True)]

    def hear(self, audio: Samples, spot: int = 0) -> Samples:
        return convolve(audio, self.responses[spot])


def _microphones(rng: Generator, spots: int, rate: int, *, ripple: float) -> list[np.ndarray]:
    """One microphone's impulse response, with other standing waves at each spot."""
    hertz = rfftfreq(2048, 1 / rate)
    colour = random_curve(rng, hertz, tilt=rng.normal(-0.3, 1.5), ripple=rng.uniform(0, ripple))
    colour = colour / np.sqrt(1 + (log_uniform(rng, 20, 160) / (hertz + 1)) ** 4)
    if rng.random() < 0.2:
        colour /= np.sqrt(1 + (hertz / rng.uniform(2500, 7000)) ** rng.choice([4, 8, 30]))
    uneven = rng.uniform(1, 5) * (rng.random() < 0.4)  # dB: a partial may tower over its fundamental
    return [minimum_phase(colour * random_curve(rng, hertz, tilt=0, ripple=uneven, knots=90)) for _ in range(spots)]


def _levelled(response: np.ndarray, rate: int) -> Samples:
    size = 2**16
    low, high = (round(hertz * size / rate) for hertz in _LEVELLED_BAND)
    return (response / np.sqrt(np.mean(np.abs(rfft(response, size)[low:high]) ** 2))).astype(np.float32)


def _measured_echoes(rng: Generator, response: np.ndarray, level: float, rate: int) -> np.ndarray:
    """The room made larger or smaller, with its echoes at `level` against the direct sound."""
    from_peak = response[np.abs(response).argmax() :].astype(np.float32)
    echoes = resample(from_peak, rate * np.exp(rng.normal(0, 0.2)), rate)[: round(ROOM_SECONDS * rate)]
    echoes[: rate // 1000] = 0
    echoes *= level / np.linalg.norm(echoes)
    echoes[0] = 1
    return echoes


def _random_echoes(rng: Generator, decay: float, early: float, late: float, rate: int) -> np.ndarray:
    time = np.arange(int(min(decay, 1.5) * rate)) / rate
    noise = rng.normal(size=len(time))
    dull = np.convolve(noise, np.hanning(9) / 4)[: len(time)]
    tail = (dull * 10 ** (-3 * time / decay) + (noise - dull) * 10 ** (-5 * time / decay)) * np.minimum(time / 0.02, 1)
    near = rng.normal(size=len(time)) * (rng.random(len(time)) < 0.08) * np.exp(-time / rng.uniform(0.004, 0.02))
    response = late * tail / np.linalg.norm(tail) + early * near / (np.linalg.norm(near) + 1e-9)
    response[0] = 1
    return response


def modelled_room(rng: Generator, rate: int, reverberation: float = 0.6) -> np.ndarray:
    """A click, and noise that falls by 60 dB in `reverberation` seconds. It needs no data."""
    time = np.arange(round(reverberation * rate)) / rate
    response = rng.normal(0, 0.01, len(time)) * 10 ** (-3 * time / reverberation)
    response[: 2 * round(_DIRECT_SECONDS * rate)] = 0
    response[round(_DIRECT_SECONDS * rate)] = 1
    return response


def cross(
    sound: Samples,
    room: np.ndarray,
    rate: int,
    rng: Generator,
    *,
    delay: float | None = None,
    changing: float = CHANGING,
) -> Samples:
    """`sound` as a distant microphone hears it: late, and as loud in reverberation as direct.

    The changing share of the reverberation turns from one random copy of it to another.
    """
    split = 2 * round(_DIRECT_SECONDS * rate)
    direct, tail = room[:split] / np.linalg.norm(room[:split]), room[split:] / np.linalg.norm(room[split:])
    late = round((rng.uniform(*DELAYS) if delay is None else delay) * rate)

    def through(first: np.ndarray, rest: np.ndarray) -> np.ndarray:
        return fftconvolve(sound, np.concatenate([np.zeros(late), first, rest]).astype(np.float32))[: len(sound)]

    heard = through(direct, np.sqrt(1 - changing) * tail)
    if changing:
        angle = np.pi / 2 * np.arange(len(sound)) / rate / CHANGE_SECONDS
        for share in (np.cos(angle), np.sin(angle)):
            heard += np.sqrt(changing) * share * through(np.zeros(split), _scrambled(tail, rate, rng))
    return heard.astype(np.float32)


def _scrambled(tail: np.ndarray, rate: int, rng: Generator) -> np.ndarray:
    """The same decay and colour, with other echoes: each 5 ms keeps or flips its sign."""
    piece = round(0.005 * rate)
    return tail * np.repeat(rng.choice([-1, 1], len(tail) // piece + 1), piece)[: len(tail)]


def saturate(feed: Samples, drive: float = 1.0) -> Samples:
    """A loudspeaker's soft limit. At a `drive` of 1, the highest peak loses a quarter."""
    ceiling = np.abs(feed).max() / drive
    return (ceiling * np.tanh(feed / ceiling)).astype(np.float32)
