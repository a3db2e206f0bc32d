"""The spectrum of Dessein et al. 2010, section 5.1: 50 ms Hamming frames at 12.6 kHz, zero-padded to 1024."""

import numpy as np

from notewire.core.arrays import Matrix, Samples
from notewire.core.notes import FORTISSIMO

RATE, LENGTH, SIZE = 12600, 630, 1024
ANALYSIS = {"name": "stft", "rate": RATE, "window": "hamming", "length": LENGTH, "bands": SIZE // 2 + 1}
_WINDOW = (np.hamming(LENGTH) * np.sqrt(2) / np.hamming(LENGTH).sum() / FORTISSIMO).astype(np.float32)


def magnitudes(frames: Samples) -> Matrix:
    """Of each frame along the last axis. A sinusoid at the fortissimo level peaks at 1."""
    return np.abs(np.fft.rfft(frames * _WINDOW, SIZE))
