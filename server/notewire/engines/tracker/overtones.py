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
    own, firsts = np.unique(pitches, return_index=True)
    kept = (lowest <= own) & (own < highest - _TWELFTH)
    own, attacks, every, bands = own[kept, None], spectra[firsts[kept]], np.arange(len(_PLACES)), _PLACES.astype(int)
    levels = attacks[:, bands] + (_PLACES - bands) * (attacks[:, bands + 1] - attacks[:, bands])
    peaks = np.where(every >= own, levels, 0).max(axis=1, keepdims=True)
    harmonics = np.maximum(*(np.take_along_axis(levels, own + above, 1) for above in (_OCTAVE, _TWELFTH)))
    around = np.maximum(np.roll(levels, 1, 1), np.roll(levels, -1, 1))
    stand_out = levels > np.maximum(around, np.maximum(_LOUD * peaks, _ALONE * harmonics))
    rows, overtones = np.nonzero(stand_out & (every > own + _TWELFTH) & (every <= highest))
    return np.stack([own[rows, 0], overtones], axis=1).astype(np.int64) - int(keys[0])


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
