"""Residual echo suppression: takes the echo that subtracting leaves out of an engine's spectra."""

import numpy as np

from notewire.core.arrays import Matrix, Vector
from notewire.dsp.kernels import f32, kernel
from notewire.dsp.spectrum.bands import BANDS, CENTRES


@kernel
def _suppress(spectra: Matrix, residual: Matrix, places: Vector, scale: float, before: Matrix) -> None:
    for band in range(BANDS):
        below = min(int(places[band]), BANDS - 2)
        share = places[band] - f32(below)
        for row in range(3):
            power = f32(scale) * (residual[row, below] + share * (residual[row, below + 1] - residual[row, below]))
            now = spectra[row, band]
            unexplained = np.sqrt(max(now * now - power, f32(0)))
            spectra[row, band] = before[row, band] = max(unexplained, min(now, before[row, band]))


class ResidualEchoSuppressor:
    """A band may rise only by what the residual echo cannot explain, and is never pushed under what it just was.

    Plain subtraction would dent the partials that were already ringing, and each would look struck as it came back.
    """

    def __init__(self) -> None:
        self._residual: Matrix | None = None
        self._scale, self._tuning = 1.0, 440.0
        self._places = np.arange(BANDS, dtype=f32)  # of the engine's bands among the residual's
        self._before: Matrix | None = None

    def expect(self, residual: Matrix | None, gain: float = 1.0, tuning: float = 440.0) -> None:
        """The power in each band of the input. The engine amplifies that by `gain`, and takes `tuning` Hz to 440."""
        self._residual, self._scale = residual, gain**2
        if residual is None:
            self._before = None
        elif tuning != self._tuning:
            self._tuning = tuning
            self._places = np.interp(CENTRES * tuning / 440, CENTRES, np.arange(BANDS)).astype(f32)

    def cover(self, spectra: Matrix) -> None:
        """Changes the rows of a `BandSpectrum` in place."""
        if self._residual is None:
            return
        if self._before is None:
            self._before = spectra.copy()
        _suppress(spectra, self._residual, self._places, self._scale, self._before)
