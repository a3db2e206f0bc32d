"""The sampler's four sounds, made from a few decaying sine waves and some noise."""

import io
import random
import wave
from typing import NamedTuple

import numpy as np

_RATE = 22050
_SECONDS = 0.4
_PEAK = 0.5 * 2**15


class Strike(NamedTuple):
    partials: tuple[float, ...]  # Hz
    noise: float  # its level, against a partial's
    decay: float  # seconds to fall by a factor of e


STRIKES = {
    "drum": Strike((98, 156), 0.05, 0.08),
    "block": Strike((880, 2350), 0.1, 0.025),
    "bell": Strike((587, 845, 1620), 0.02, 0.09),
    "shaker": Strike((), 1, 0.04),
}


def file_name(sound: str) -> str:
    return f"notewire-sampler-{sound}.wav"


def wav(strike: Strike) -> bytes:
    times = np.arange(round(_SECONDS * _RATE)) / _RATE
    dice = random.Random(0)  # unlike numpy's, it is promised to give the same numbers in every version
    noise = np.diff([dice.random() for _ in range(len(times) + 1)])
    tone = sum(np.sin(2 * np.pi * hertz * times) / rank for rank, hertz in enumerate(strike.partials, 1))
    samples = (tone + strike.noise * noise) * np.exp(-times / strike.decay) * (1 - times / _SECONDS)
    content = io.BytesIO()
    with wave.open(content, "wb") as file:
        file.setparams((1, 2, _RATE, len(samples), "NONE", ""))
        file.writeframes(np.round(samples * _PEAK / np.abs(samples).max()).astype(np.int16).tobytes())
    return content.getvalue()
