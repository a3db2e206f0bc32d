"""Residual echo suppression: takes the echo that subtracting leaves out of an engine's spectra."""

import numpy as np

from notewire.core.arrays import Matrix
from notewire.dsp.kernels import f32, hop_kernel, larger, smaller


@hop_kernel
def _suppress(spectra: Matrix, residual: Matrix, scale: float, before: Matrix) -> None:
    for row in range(len(spectra)):
        for band in range(spectra.shape[1]):
            now = spectra[row, band]
            unexplained = np.sqrt(larger(now * now - f32(scale) * residual[row, band], f32(0)))
            spectra[row, band] = before[row, band] = larger(unexplained, smaller(now, before[row, band]))


class ResidualEchoSuppressor:
    """A band may rise only by what the residual echo cannot explain, and is never pushed under what it just was.

    Plain subtraction would dent the partials that were already ringing, and each would look struck as it came back.
    """

    def __init__(self) -> None:
        self._before: Matrix | None = None

    def reset(self) -> None:
        self._before = None

    def suppress(self, spectra: Matrix, residual: Matrix, scale: float) -> None:
        """Changes the magnitudes `spectra` in place. `scale` × `residual` is the echo's power in each of them."""
        if self._before is None:
            self._before = spectra.copy()
        _suppress(spectra, residual, scale, self._before)
