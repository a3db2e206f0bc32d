"""The one stage of an engine that knows of bleed removal."""

from notewire.core.arrays import Matrix, Samples
from notewire.dsp.echo.suppressor import ResidualEchoSuppressor
from notewire.dsp.spectrum.bands import BandSpectrum


class SuppressedSpectrum:
    """A `BandSpectrum` with the residual echo suppressed, while there is any."""

    def __init__(self) -> None:
        self._spectrum, self._suppressor = BandSpectrum(), ResidualEchoSuppressor()
        self.spectra = self._spectrum.spectra
        self._has_echo = False

    def set_residual_echo(self, power: Matrix | None, gain: float, tuning: float) -> None:
        """`power` is of the input, before the framer has applied `gain` and `tuning`."""
        if self._has_echo or power is not None:
            self._suppressor.expect(power, gain, tuning)
            self._has_echo = power is not None

    def analyse(self, frame: Samples) -> Matrix:
        self._spectrum.analyse(frame)
        if self._has_echo:
            self._suppressor.cover(self.spectra)
        return self.spectra
