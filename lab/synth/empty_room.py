"""Sounds of an empty room, at an RMS of about 1. They are made apart from the training noise, to test against."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, sosfilt


def _fan(rng: Generator, time: np.ndarray) -> np.ndarray:
    air = sosfilt(butter(2, 600, fs=1 / time[1], output="sos"), rng.normal(size=len(time)))
    blades = 2 * np.pi * (117 * time + 0.3 * np.sin(2 * np.pi * 0.7 * time))
    return air / air.std() * (1 + 0.2 * np.sin(2 * np.pi * 19 * time)) + 0.4 * np.sin(blades) + 0.2 * np.sin(2 * blades)


def _hum(hertz: float) -> Callable[[Generator, np.ndarray], np.ndarray]:
    def hum(rng: Generator, time: np.ndarray) -> np.ndarray:
        return sum(np.sin(2 * np.pi * n * hertz * time) / n for n in range(1, 10)) + 0.01 * rng.normal(size=len(time))

    return hum


NOISES: dict[str, Callable[[Generator, np.ndarray], np.ndarray]] = {
    "silence": lambda rng, time: 0 * time,
    "hiss": lambda rng, time: rng.normal(size=len(time)),
    "hiss after silence": lambda rng, time: rng.normal(size=len(time)) * (time > 1),
    "fan": _fan,
    "50 Hz hum": _hum(50),
    "60 Hz hum": _hum(60),
    "pure 60 Hz": lambda rng, time: np.sqrt(2) * np.sin(2 * np.pi * 60 * time),
    "DC offset": lambda rng, time: 1 + 0 * time,
}
