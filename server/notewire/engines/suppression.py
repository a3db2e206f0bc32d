"""How an engine looks past the residual echo, which is what bleed removal expects to have left.

A front end suppresses it in its spectra if it can. If not, each note must stand out of it to start.
"""

from functools import cached_property

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector
from notewire.core.notes import frequency
from notewire.dsp.chain import Call
from notewire.dsp.echo.suppressor import forget, suppress
from notewire.dsp.kernels import f32, inner_kernel, scratch
from notewire.dsp.spectrum.bands import BANDS, CENTRES, LENGTH, LONG, NOVELTY, RATE, SHORT, BandSpectrum
from notewire.dsp.spectrum.framer import Framer, resample

_PARTIALS = np.arange(1, 5)  # by which a note is told from the echo
_LEAST_UNEXPLAINED = 0.3  # of their power


class EchoStage:
    """`residual` is the echo's power in each band of a `BandSpectrum` of the input, or None while there is no echo."""

    def __init__(self, shape: tuple[int, ...] = ()) -> None:
        """`shape` is that of the spectra in which it suppresses the echo."""
        self.residual: Matrix | None = None
        self.gain, self.tuning = 1.0, 440.0  # which the framer applies to the input
        self._before = np.zeros(shape, f32)

    def set_residual_echo(self, power: Matrix | None, gain: float, tuning: float) -> None:
        if self.residual is None:
            forget(self._before)
        self.residual, self.gain, self.tuning = power, gain, tuning


@inner_kernel
def _suppress_retuned(spectra: Matrix, residual: Matrix, rows: Indices, places: Vector, before: Matrix) -> None:
    retuned = scratch(spectra.shape, f32)
    for band in range(BANDS):
        below = min(int(places[band]), BANDS - 2)
        share = places[band] - f32(below)
        for index in range(len(rows)):
            lower, upper = residual[rows[index], below], residual[rows[index], below + 1]
            retuned[index, band] = lower + share * (upper - lower)
    suppress(spectra, retuned, before)


class SpectrumSuppressor(EchoStage):
    """Suppresses the residual echo in the novelty of a `BandSpectrum`, so that the echo does not look struck.

    With partials cut out of the other two spectra, a note is heard as one of its overtones. So they stay whole, but for
    while subtracting overshoots, when the residual has a long spectrum.
    """

    def __init__(self, spectra: Matrix) -> None:
        super().__init__(spectra.shape)
        self.call: Call | None = None  # suppresses, while there is an echo
        self._spectra, self._amplified = spectra, np.zeros_like(spectra)
        self._places = np.arange(BANDS, dtype=f32)  # of the engine's bands among the input's
        self._rows = np.array([LONG, LONG, NOVELTY], np.int64)  # of the residual, for each spectrum

    def suppress_swells(self) -> None:
        """For notes that may begin with no attack. All three spectra are then suppressed, all the time."""
        self._rows[:] = SHORT, SHORT, NOVELTY

    def set_residual_echo(self, power: Matrix | None, gain: float, tuning: float) -> None:
        if tuning != self.tuning:
            self._places[:] = np.interp(CENTRES * tuning / 440, CENTRES, np.arange(BANDS))
        if power is not None:
            np.multiply(power, gain**2, out=self._amplified)
        super().set_residual_echo(power, gain, tuning)
        self.call = None if power is None else self._suppression

    @cached_property
    def _suppression(self) -> Call:
        return Call(_suppress_retuned, self._spectra, self._amplified, self._rows, self._places, self._before)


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


def warm_up() -> None:
    """Runs the kernels of every kind of `EchoStage`, so that none compiles mid-show."""
    spectra = np.zeros((3, BANDS), f32)
    gate, suppressor = EchoGate(Framer(RATE, RATE, LENGTH)), SpectrumSuppressor(spectra)
    for stage in (gate, suppressor):
        stage.set_residual_echo(spectra, 1.0, 440.0)
    gate.passes(69)
    suppress(spectra, spectra, spectra)
