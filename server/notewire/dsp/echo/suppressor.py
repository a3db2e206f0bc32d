"""Residual echo suppression: takes the echo that subtracting leaves out of an engine's spectra."""

import numpy as np

from notewire.core.arrays import Matrix
from notewire.dsp.kernels import f32, hop_kernel, larger, smaller

_UNKNOWN = 1e30  # a magnitude before the first frame, which is thus left as it is


@hop_kernel
def suppress(spectra: Matrix, residual: Matrix, before: Matrix) -> None:
    """Changes the magnitudes `spectra` in place. `residual` is the echo's power in each of them.

    A band may rise only by what the residual echo cannot explain, and is never pushed under what it was `before`.
    Plain subtraction would dent the partials that were already ringing, and each would look struck as it came back.
    """
    for row in range(len(spectra)):
        for band in range(spectra.shape[1]):
            now = spectra[row, band]
            unexplained = np.sqrt(larger(now * now - residual[row, band], f32(0)))
            spectra[row, band] = before[row, band] = larger(unexplained, smaller(now, before[row, band]))


def forget(before: Matrix) -> None:
    before.fill(_UNKNOWN)
