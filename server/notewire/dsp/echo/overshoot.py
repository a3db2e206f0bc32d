"""Notices within a hop or two that subtracting adds sound, as when the loudspeakers have just been turned down.

Adaptation needs half a second to be sure of that. Meanwhile, what a band has gained by the subtraction counts as
residual echo. Comparing the spectra is costly, so it is done only while the waveforms look suspicious.
"""

import numpy as np

from notewire.core.arrays import Matrix, aligned
from notewire.dsp.echo.canceller import Canceller, add_echoes
from notewire.dsp.echo.frames import HOP, RING, stretch
from notewire.dsp.kernels import f32, hop_kernel, scratch
from notewire.dsp.spectrum.bands import BANDS, LENGTH, LONG, NOVELTY, SHORT, BandSpectrum

_SPAN = 2 * HOP  # samples of the waveforms that are compared
_MARGIN = f32(4)  # overestimation factor of the power that was added
_FAINT = f32(1e-4)  # a band with less than this share of the strongest one's power has little say
_ROUNDING = f32(1e-9)  # a difference of power that means nothing
_PLAIN_GAIN = f32(0.05)  # the share of power that must have been added for the long spectrum to be suppressed too
_LEAST_VOTES = 2.0  # bands that must have gained, beyond those that have lost


@hop_kernel
def _find_suspects(rings: Matrix, echoes: np.ndarray, spans: np.ndarray, end: int, suspects: np.ndarray) -> bool:
    """Marks the microphones whose slope has more power cleaned than as it came in. Returns whether any is marked."""
    raw, found = scratch(_SPAN + 1, f32), False
    for microphone in range(len(echoes)):
        paths = 0
        for span in spans[microphone]:
            paths += span >= 0
        if not paths:
            suspects[microphone] = False
            continue
        cleaned, removed = rings[microphone, (end - len(raw)) % RING :], f32(0)
        add_echoes(cleaned, echoes[microphone], spans[microphone], end, raw)
        for n in range(_SPAN):
            removed += (raw[n + 1] - raw[n]) ** 2 - (cleaned[n + 1] - cleaned[n]) ** 2
        suspects[microphone] |= removed < -_ROUNDING
        found |= suspects[microphone]
    return found


@hop_kernel
def _add_excess(cleaned: Matrix, raw: Matrix, residual: Matrix) -> bool:
    """Returns whether more bands have gained than lost. Only then does it add to `residual`."""
    strongest, votes, gained, heard = f32(1e-10), f32(0), f32(0), f32(0)
    for band in range(BANDS):
        strongest = max(strongest, cleaned[SHORT, band])
    for band in range(BANDS):
        after, before = cleaned[SHORT, band] ** 2, raw[SHORT, band] ** 2
        votes += (after - before) / (after + before + _FAINT * strongest**2)
        gained, heard = gained + after - before, heard + before
    if votes < _LEAST_VOTES:
        return False
    for band in range(BANDS):
        for row in (SHORT, NOVELTY):
            residual[row, band] += _MARGIN * max(cleaned[row, band] ** 2 - raw[row, band] ** 2, f32(0))
        if gained > _PLAIN_GAIN * heard:  # the long window still holds the echo from before, and cannot show it
            residual[LONG, band] = residual[SHORT, band]
    return True


class OvershootGuard:
    def __init__(self, canceller: Canceller) -> None:
        self._canceller = canceller
        self._suspects = np.zeros(len(canceller.echoes), bool)
        self._cleaned, self._raw = BandSpectrum(), BandSpectrum()
        self._frame = aligned(np.zeros(LENGTH))

    def add_to(self, residuals: np.ndarray, end: int) -> None:
        """`residuals` has each microphone's residual echo, for the hop that ends at sample number `end`."""
        canceller = self._canceller
        if not _find_suspects(canceller.rings, canceller.echoes, canceller.spans, end, self._suspects):
            return
        for microphone in self._suspects.nonzero()[0].tolist():
            canceller.restore(microphone, end, self._frame)
            cleaned = self._cleaned.analyse(stretch(canceller.rings[microphone], end, LENGTH))
            raw = self._raw.analyse(self._frame)
            self._suspects[microphone] = _add_excess(cleaned, raw, residuals[microphone])
