"""How an engine looks past the residual echo, which is what bleed removal expects to have left.

A front end suppresses it in its spectra if it can. If not, each note must stand out of it to start.
"""

import numpy as np

from notewire.core.arrays import Matrix, Samples, Vector
from notewire.core.notes import frequency
from notewire.dsp.echo.suppressor import ResidualEchoSuppressor
from notewire.dsp.kernels import f32, hop_kernel
from notewire.dsp.spectrum.bands import BANDS, CENTRES, LENGTH, LONG, NOVELTY, RATE, SHORT, BandSpectrum
from notewire.dsp.spectrum.framer import Framer, resample

_PARTIALS = np.arange(1, 5)  # by which a note is told from the echo
_LEAST_UNEXPLAINED = 0.3  # of their power


class EchoStage:
    """`residual` is the echo's power in each band of a `BandSpectrum` of the input, or None while there is no echo."""

    def __init__(self) -> None:
        self.residual: Matrix | None = None
        self.gain, self.tuning = 1.0, 440.0  # which the framer applies to the input
        self.suppressor = ResidualEchoSuppressor()

    def set_residual_echo(self, power: Matrix | None, gain: float, tuning: float) -> None:
        if power is None and self.residual is not None:
            self.suppressor.reset()
        self.residual, self.gain, self.tuning = power, gain, tuning


@hop_kernel
def _retune(residual: Matrix, rows: tuple, places: Vector, out: Matrix) -> None:
    for band in range(BANDS):
        below = min(int(places[band]), BANDS - 2)
        share = places[band] - f32(below)
        for index, row in enumerate(rows):
            out[index, band] = residual[row, below] + share * (residual[row, below + 1] - residual[row, below])


class SuppressedSpectrum(EchoStage):
    """A `BandSpectrum` with the residual echo suppressed in its novelty, so that the echo does not look struck.

    With partials cut out of the other two spectra, a note is heard as one of its overtones. So they stay whole, but for
    while subtracting overshoots, when the residual has a long spectrum.
    """

    def __init__(self) -> None:
        super().__init__()
        self._spectrum = BandSpectrum()
        self.spectra = self._spectrum.spectra
        self._retuned = np.zeros_like(self.spectra)
        self._places = np.arange(BANDS, dtype=f32)  # of the engine's bands among the input's
        self._placed_for = self.tuning
        self._rows = LONG, LONG, NOVELTY  # of the residual, for each spectrum

    def suppress_swells(self) -> None:
        """For notes that may begin with no attack. All three spectra are then suppressed, all the time."""
        self._rows = SHORT, SHORT, NOVELTY

    def analyse(self, frame: Samples) -> Matrix:
        self._spectrum.analyse(frame)
        if self.residual is not None:
            if self.tuning != self._placed_for:
                self._placed_for = self.tuning
                self._places = np.interp(CENTRES * self.tuning / 440, CENTRES, np.arange(BANDS)).astype(f32)
            _retune(self.residual, self._rows, self._places, self._retuned)
            self.suppressor.suppress(self.spectra, self._retuned, self.gain**2)
        return self.spectra


class EchoGate(EchoStage):
    """For an engine with no spectrum to suppress it in. It costs nothing between notes."""

    def __init__(self, framer: Framer) -> None:
        super().__init__()
        self._framer, self._spectrum = framer, BandSpectrum()

    def passes(self, pitch: int) -> bool:
        """Whether that note's lowest partials now hold more than the echo explains."""
        if self.residual is None:
            return True
        heard = resample(self._framer.frame, self._framer.analysis_rate * self.tuning / 440, RATE)[-LENGTH:]
        power = self._spectrum.analyse(np.pad(heard, (LENGTH - len(heard), 0)))[SHORT] ** 2
        bands = np.searchsorted(CENTRES, frequency(pitch) * self.tuning / 440 * _PARTIALS).clip(max=BANDS - 1)
        unexplained = np.maximum(power[bands] - self.gain**2 * self.residual[SHORT, bands], 0)
        return bool(unexplained.sum() > _LEAST_UNEXPLAINED * power[bands].sum())
