"""A plain spectrum, for a stretch of any length."""

from functools import cache

import numpy as np

from notewire.core.arrays import Samples


@cache
def _window(length: int) -> np.ndarray:
    return np.hanning(length)


def hann_magnitudes(samples: Samples) -> np.ndarray:
    """Under a Hann window as long as `samples`."""
    return np.abs(np.fft.rfft(samples * _window(len(samples))))
