"""The spectrum of a hit: a patch of four slices that span its first moments.

Slice 0 has a long window, which tells a kick from a tom. The others have short ones that end 0, 7 and 14 ms ago, and
give the shape of the attack. All windows fall steeply, so that the newest sound counts almost at once.
"""

import numpy as np
from scipy.fft import rfft

from notewire.core.arrays import Matrix, Samples

RATE = 22050
LENGTH = 1024  # samples in a frame
BANDS, SLICES = 64, 4
SIZE = SLICES * BANDS
_LOWEST, _HIGHEST = 35.0, 10200.0  # Hz: the centres of the outer bands
_WINDOWS = ((900, 124, 0), (200, 72, 0), (200, 72, 150), (200, 72, 300))  # samples: rise, fall, and gap to the end
_ERB_CORNER = 229.0  # Hz: bands are evenly spaced below it, and by ratio above (Glasberg and Moore 1990)


def _windows() -> Matrix:
    """Scaled so that the squares of a slice add up to the mean square of the sound."""
    windows = np.zeros((SLICES, LENGTH))
    for window, (rise, fall, gap) in zip(windows, _WINDOWS, strict=True):
        shape = np.concatenate([np.hanning(2 * rise)[:rise], np.hanning(2 * fall)[fall:]])
        window[LENGTH - gap - len(shape) : LENGTH - gap] = shape * np.sqrt(2 / LENGTH / np.sum(shape**2))
    return windows.astype(np.float32)


def _triangles() -> Matrix:
    """(bins, bands)."""
    place = np.log(np.fft.rfftfreq(LENGTH, 1 / RATE) + _ERB_CORNER)
    centres, spacing = np.linspace(np.log(_LOWEST + _ERB_CORNER), np.log(_HIGHEST + _ERB_CORNER), BANDS, retstep=True)
    return np.maximum(1 - np.abs(place[:, None] - centres) / spacing, 0).astype(np.float32)


_TAPERS, TRIANGLES = _windows(), _triangles()


def patches(frames: Matrix) -> Matrix:
    """(count, SIZE) magnitudes, of (count, LENGTH) samples."""
    centred = frames - frames.mean(axis=1, keepdims=True)  # an interface's DC offset would leak into the low bands
    power = np.square(np.abs(rfft(centred[:, None] * _TAPERS)))
    return np.sqrt(power.reshape(-1, len(TRIANGLES)) @ TRIANGLES).reshape(-1, SIZE)


def patches_at(audio: Samples, times: np.ndarray) -> Matrix:
    """The patches of the frames that end at `times`, in seconds. There is silence around `audio`, which is at RATE."""
    ends = np.round(np.asarray(times) * RATE).astype(int).clip(0)
    padded = np.zeros(LENGTH + ends.max(), np.float32)
    padded[LENGTH : LENGTH + len(audio)] = audio[: ends.max()]
    frames = np.lib.stride_tricks.sliding_window_view(padded, LENGTH)
    batch = 32  # frames that fit the CPU's cache
    return np.concatenate([patches(frames[ends[first : first + batch]]) for first in range(0, len(ends), batch)])


def loudness(patch: np.ndarray) -> np.ndarray:
    """The RMS of the last 30 ms or so, of one patch or of each of many."""
    return np.sqrt(np.square(patch[..., :BANDS]).sum(axis=-1))
