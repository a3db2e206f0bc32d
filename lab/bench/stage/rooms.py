"""What happens to a sound on its way across a stage."""

from pathlib import Path

import numpy as np
from scipy.signal import fftconvolve, resample_poly

from notewire.core.arrays import Samples
from notewire.io.audio.files import read_audio

ROOM_SECONDS = 2.0
DELAYS = (0.008, 0.05)  # seconds: the shortest and the longest way across
CHANGING = 0.1  # the share of the reverberation's energy that slowly changes
CHANGE_SECONDS = 30.0  # until that share has nothing in common with what it was
_DIRECT_SECONDS = 0.0025  # on either side of the peak


def read_room(path: Path, rate: int) -> np.ndarray:
    """An impulse response that begins with its direct sound."""
    response, own_rate = read_audio(path)
    response = resample_poly(response.astype(float), rate, own_rate)
    start = max(0, np.abs(response).argmax() - round(_DIRECT_SECONDS * rate))
    return response[start : start + round(ROOM_SECONDS * rate)]


def modelled_room(rng: np.random.Generator, rate: int, reverberation: float = 0.6) -> np.ndarray:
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
    rng: np.random.Generator,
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


def _scrambled(tail: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    """The same decay and colour, with other echoes: each 5 ms keeps or flips its sign."""
    piece = round(0.005 * rate)
    return tail * np.repeat(rng.choice([-1, 1], len(tail) // piece + 1), piece)[: len(tail)]


def saturate(feed: Samples, drive: float = 1.0) -> Samples:
    """A loudspeaker's soft limit. At a `drive` of 1, the highest peak loses a quarter."""
    ceiling = np.abs(feed).max() / drive
    return (ceiling * np.tanh(feed / ceiling)).astype(np.float32)


def at_level(sound: Samples, decibels: float, against: Samples) -> Samples:
    """`sound`, scaled so that its RMS is `decibels` over that of `against`."""
    return (sound * (10 ** (decibels / 20) * against.std() / sound.std())).astype(np.float32)
