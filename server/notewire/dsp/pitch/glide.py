"""Follows the pitch of plucked notes through bends and slides, from one magnitude spectrum a frame.

A plucked note mostly stays where it is, in a chord of others. So it moves only to where a harmonic series of about its
own strength stands clear of the other notes. Frequencies are in bins.
"""

import math

import numpy as np

from notewire.core.arrays import Samples
from notewire.core.notes import FORTISSIMO, frequency
from notewire.dsp.kernels import kernel
from notewire.dsp.solvers.harmonics import estimate_pitch
from notewire.dsp.solvers.recursive import Doubles

_PARTIALS = 10
_LOBE = 1.5  # bins on each side of another note's partial that are left to it
_REACH = 1.2  # semitones that a note can move in a frame: a fret and a little
_STEPS = 12  # places tried within that reach
_BETTER = 1.3  # how much more must stand at another place for a note to leap there
_SHARE = 0.3  # of the spectrum's norm: a fainter note cannot be told from its surroundings
_PEAK_SHARE = 0.85  # of a partial's norm is in its highest bin


@kernel
def _heights(spectrum: Doubles, fundamental: float, others: Doubles) -> tuple[float, float]:
    """The sum of the roots, and the norm, of the partials that lie on none of `others`'."""
    roots = power = 0.0
    for number in range(1, _PARTIALS + 1):
        place = number * fundamental
        clear = place < len(spectrum) - 1
        for other in others:
            clear = clear and abs(place - max(round(place / other), 1) * other) > _LOBE
        if clear:
            below = int(place)
            height = spectrum[below] + (place - below) * (spectrum[below + 1] - spectrum[below])
            roots, power = roots + math.sqrt(height), power + height * height
    return roots, math.sqrt(power)


@kernel
def _follow(spectrum: Doubles, fundamental: float, others: Doubles, least: float) -> tuple[float, float, bool]:
    """`GlideSpectrum.follow`, in bins."""
    power = 0.0
    for value in spectrum:
        power += value * value
    nobody, found = others[:0], fundamental
    best = _BETTER * _heights(spectrum, fundamental, nobody)[0]
    for step in range(-_STEPS, _STEPS + 1):
        place = fundamental * 2 ** (step * _REACH / _STEPS / 12)
        score, _ = _heights(spectrum, place, others)
        if score > best:
            best, found = score, place
    found = max(estimate_pitch(spectrum, found, others), _LOBE)
    _, clear = _heights(spectrum, found, others)
    stands_out = clear > _SHARE * math.sqrt(power)
    if clear < least or not stands_out:
        found = fundamental
    return found, _heights(spectrum, found, nobody)[1], stands_out


class GlideSpectrum:
    """Pitches are fractional MIDI numbers, and loudness is on the scale of the activations."""

    def __init__(self, rate: float, length: int) -> None:
        self.lag = length / rate / 2  # seconds
        window = np.hanning(length)
        self._window = window / (math.sqrt(np.sum(window**2) * length / 2) * FORTISSIMO * _PEAK_SHARE)
        self._a4 = 440 * length / rate
        self._magnitudes = np.zeros(length // 2 + 1)

    def read(self, frame: Samples) -> None:
        np.abs(np.fft.rfft(frame[-len(self._window) :] * self._window), out=self._magnitudes)
        self._magnitudes[:2] = 0  # a DC offset

    def follow(self, pitch: float, others: list[float], least: float) -> tuple[float, float, bool]:
        """Where the note that was at `pitch` is now, its loudness, and whether it stands out of the other sound.

        It moves only if it does, and only to a loudness of `least`.
        """
        a4 = self._a4
        apart = np.array([frequency(other, a4) for other in others], np.float64)
        found, loudness, stands_out = _follow(self._magnitudes, frequency(pitch, a4), apart, least)
        return 69 + 12 * math.log2(found / a4), loudness, stands_out
