"""The short FIR filters with which a stream is resampled."""

import numpy as np

from notewire.core.arrays import Matrix, Samples, aligned
from notewire.dsp.kernels import inline
from notewire.dsp.simd import WIDTH, load, total, zeros


def sinc_filters(cutoff: float, half: int, *, phases: int, kaiser: float) -> Matrix:
    """Row p interpolates at p/`phases` of a sample past the middle of its 2·`half` taps, after which it has zeros.

    `cutoff` is a share of Nyquist, and `kaiser` the β of the window.
    """
    distance = np.arange(1 - half, half + 1) - np.arange(phases + 1)[:, None] / phases
    taps = np.sinc(cutoff * distance) * np.i0(kaiser * np.sqrt(np.maximum(1 - (distance / half) ** 2, 0)))
    return aligned(np.pad(taps / taps.sum(axis=1, keepdims=True), ((0, 0), (0, -2 * half % WIDTH))))


@inline
def apply_filter(filters: Matrix, row: int, samples: Samples, first: int) -> np.float32:
    """`filters[row] @ samples[first:]`. Unchecked: finite samples lie under the filter's zeros too."""
    sums = zeros()
    for tap in range(0, filters.shape[1], WIDTH):
        sums = sums + load(filters, (row, tap)) * load(samples, first + tap)
    return np.float32(total(sums))
