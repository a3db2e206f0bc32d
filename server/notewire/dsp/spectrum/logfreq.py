"""The log-frequency magnitude spectrogram for whole-note patterns. Its window is centred, so it cannot run live."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft
from scipy.sparse import csr_array

from notewire.core.arrays import Matrix, Samples
from notewire.core.notes import FORTISSIMO

RATE, HOP, BANDS = 16000, 0.02, 200
LEAD = 1  # frames of a pattern before its attack; more would widen the gap that a repeated note needs
ANALYSIS = {"name": "patterns", "rate": RATE, "hop": HOP, "bands": BANDS}
_SIZE = 2048  # 128 ms. A pattern holds the smear of its own attack, so a long window costs little timing
_PER_OCTAVE = 36


def _centres() -> np.ndarray:
    """One band for each FFT bin from 31 Hz, until 36 an octave are wider than that."""
    centres = [3 * RATE / _SIZE]
    while len(centres) < BANDS + 2:
        centres.append(max(centres[-1] + RATE / _SIZE, centres[-1] * 2 ** (1 / _PER_OCTAVE)))
    return np.array(centres)


_EDGES = _centres()
CENTRES = _EDGES[1:-1]
_HERTZ = np.fft.rfftfreq(_SIZE, 1 / RATE)
_TRIANGLES = csr_array([np.interp(_HERTZ, _EDGES[band : band + 3], [0, 1, 0]) for band in range(BANDS)], dtype="f4")
_HANN = np.hanning(_SIZE + 1)[:-1]
_WINDOW = (_HANN * np.sqrt(2 / _SIZE) / np.linalg.norm(_HANN) / FORTISSIMO).astype(np.float32)


def spectrogram(audio: Samples) -> Matrix:
    """(frames, BANDS) of audio at RATE. A frame's norm is its RMS over the fortissimo level.

    Frame n is centred at (n − LEAD)·HOP, so a pattern that starts there is struck at n·HOP.
    """
    step = round(HOP * RATE)
    frames = sliding_window_view(np.pad(audio, (_SIZE // 2 + LEAD * step, _SIZE // 2)), _SIZE)[::step]
    out = np.empty((len(frames), BANDS), np.float32)
    for first in range(0, len(frames), 256):
        spectra = rfft(frames[first : first + 256] * _WINDOW)
        out[first : first + 256] = np.sqrt(_TRIANGLES @ (spectra.real**2 + spectra.imag**2).T).T
    return out
