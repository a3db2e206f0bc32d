"""Overtones that stand alone, like the one that a marimba's bar has two octaves up.

The network passes over a partial that is one of a harmonic series. A loud one with no such series under it looks like a
note of its own. The templates show where each key has one, and an onset there counts for less when that key is struck.
"""

import numpy as np

from notewire.core.arrays import Indices, Matrix
from notewire.core.notes import frequency
from notewire.dsp.kernels import f32, kernel
from notewire.dsp.spectrum.bands import BANDS, CENTRES
from notewire.engines.tracker.network import AGES

_LOWEST_KEY = 46  # B♭2. Below it the first harmonics of any string may be weak
_HIGHEST_OVERTONE = 108  # C8
_OCTAVE = 12  # semitones to the second harmonic
_TWELFTH = 19  # semitones to the third
_LOUD = 0.15  # share of its template's peak that an overtone must reach
_ALONE = 2.0  # times the second and third harmonics that it must exceed
_DISCOUNT = 0.5  # share of its probability that an onset at such an overtone loses
_TOGETHER = 2  # frames between two onsets that are of one stroke
_PLACES = np.interp(frequency(np.arange(_HIGHEST_OVERTONE + 2)), CENTRES, np.arange(BANDS))  # of each pitch, in bands


def lone_overtones(spectra: Matrix, pitches: Indices, keys: Indices) -> Indices:
    """Rows of a key and its overtone, as indices into `keys`. A key's first template, its attack, is read."""
    lowest, highest = max(int(keys[0]), _LOWEST_KEY), min(int(keys[-1]), _HIGHEST_OVERTONE)
    pairs = np.empty((len(keys) ** 2, 2), np.int64)
    return pairs[: _find(spectra, pitches, _PLACES, lowest, highest, pairs)] - int(keys[0])


@kernel
def _find(spectra: Matrix, pitches: Indices, places: np.ndarray, lowest: int, highest: int, pairs: Indices) -> int:
    """Writes rows of two pitches, and returns how many."""
    count, seen, levels = 0, np.zeros(highest, f32), np.empty(len(places), f32)
    for index in range(len(pitches)):
        key, spectrum, peak = pitches[index], spectra[index], f32(0)
        if not lowest <= key < highest - _TWELFTH or seen[key]:
            continue
        seen[key] = 1
        for pitch in range(key, len(places)):
            band = int(places[pitch])
            levels[pitch] = spectrum[band] + (places[pitch] - band) * (spectrum[band + 1] - spectrum[band])
            peak = max(peak, levels[pitch])
        least = max(_LOUD * peak, _ALONE * levels[key + _OCTAVE], _ALONE * levels[key + _TWELFTH])
        for pitch in range(key + _TWELFTH + 1, highest + 1):
            if levels[pitch] > max(least, levels[pitch - 1], levels[pitch + 1]):
                pairs[count, 0], pairs[count, 1] = key, pitch
                count += 1
    return count


@kernel
def discount(outputs: Matrix, overtones: Indices) -> Matrix:
    """A copy of the network's outputs, with less of each onset that may be a lower key's overtone."""
    amended = outputs.copy()
    for index in range(len(overtones)):
        key, overtone = overtones[index, 0], overtones[index, 1]
        for age in range(AGES):
            struck = f32(0)
            for near in range(max(age - _TOGETHER, 0), min(age + _TOGETHER + 1, AGES)):
                struck += outputs[key, near]
            kept = outputs[overtone, age] * (1 - _DISCOUNT * min(float(struck), 1.0))
            amended[overtone, age] = min(amended[overtone, age], kept)
    return amended
