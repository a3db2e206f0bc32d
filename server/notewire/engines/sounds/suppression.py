"""Suppresses the residual echo in a patch, whose bands and windows are not those that the echo is estimated in."""

import numpy as np

from notewire.core.arrays import Matrix, Vector
from notewire.core.notes import FORTISSIMO
from notewire.dsp.echo.residual import TOP_BANDS
from notewire.dsp.echo.suppressor import suppress
from notewire.dsp.kernels import f32
from notewire.dsp.spectrum import bands
from notewire.engines.sounds.spectrum import BANDS, LENGTH, RATE, SLICES, TRIANGLES
from notewire.engines.suppression import EchoStage


def _folding() -> Matrix:
    """(bands of the estimate, bands of a slice), for powers."""
    hertz = np.fft.rfftfreq(LENGTH, 1 / RATE)
    widths = np.gradient(bands.CENTRES)
    shares = np.array([np.interp(hertz, bands.CENTRES, band) for band in np.eye(bands.BANDS)])
    shares[:, hertz > bands.CENTRES[-1]] = (np.arange(bands.BANDS) >= bands.BANDS - TOP_BANDS)[:, None] / TOP_BANDS
    return (FORTISSIMO**2 * (shares * (RATE / LENGTH / widths)[:, None]) @ TRIANGLES).astype(f32)


_FOLDING = _folding()


class PatchSuppressor(EchoStage):
    def __init__(self) -> None:
        super().__init__((SLICES, BANDS))

    def clean(self, patch: Vector) -> None:
        """Changes `patch` in place."""
        if self.residual is not None:
            residual = np.tile(self.residual[bands.SHORT] @ _FOLDING * f32(self.gain**2), (SLICES, 1))
            suppress(patch.reshape(SLICES, BANDS), residual, self._before)
