"""Shares a frame's spectrum out among only the keys that the tracker believes are sounding."""

from collections.abc import Collection

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector, aligned
from notewire.dsp.kernels import f32, hop_kernel, inline, larger, scratch, smaller
from notewire.dsp.layers import add_rows
from notewire.dsp.solvers.beta import TINY, project, weigh
from notewire.dsp.spectrum.bands import CENTRES
from notewire.engines.stages import CENTROID, FOCUSED, KEYS, LOUDNESS, Separated
from notewire.engines.tracker.network import AGES, SOUNDING

_DOUBTED, _BELIEVED = f32(0.5), f32(0.9)  # probabilities of sounding, between which a key fades in
_HELD = f32(0.8)  # the least belief in a key whose note is held
_START = f32(0.04)  # of the spectrum's peak: the least activation from which a believed key's template starts
_ITERATIONS = 2  # each frame goes on from the last
_CENTRES = aligned(CENTRES)


@inline
def _believe(outputs: Matrix, lowest: int, held: Vector, belief: Vector) -> None:
    for key in range(len(belief)):
        belief[key] = _HELD * held[key]
    for row in range(len(outputs)):
        chance, struck = outputs[row, SOUNDING], f32(0)
        for age in range(AGES if chance else 0):
            struck += outputs[row, age]
        sure = (larger(struck, chance) - _DOUBTED) / (_BELIEVED - _DOUBTED)
        belief[lowest + row] = smaller(larger(sure, belief[lowest + row]), f32(1))


@hop_kernel
def _separate(spectrum: Vector, free: tuple, outputs: Matrix, lowest: int, beta: float, state: tuple) -> None:
    """`free` is the templates, their pitches and their activations without focus. It clears the keys that are held."""
    (templates, keys, activations), (h, held, centres, found), bands = free, state, len(spectrum)
    belief, rows, sums = scratch(KEYS, f32), scratch(len(keys), np.int64), scratch((2, len(keys)), f32)
    model, upper, lower = scratch(bands, f32), scratch(bands, f32), scratch(bands, f32)
    _believe(outputs, lowest, held, belief)
    least, count = f32(1e-15), 0
    for m in range(bands):
        least = larger(least, _START * spectrum[m])
    for k in range(len(keys)):
        sure = belief[keys[k]] if keys[k] >= 0 else f32(1)
        if sure > 0:
            rows[count], h[k], count = k, larger(larger(h[k], activations[k]), least * sure * sure + TINY), count + 1
        else:
            h[k] = 0
    for iteration in range(_ITERATIONS + 1):
        for m in range(bands):
            model[m] = TINY
        add_rows(model, templates, h, rows, count)
        if iteration == _ITERATIONS:
            break
        weigh(spectrum, model, f32(beta), upper, lower)
        project(templates, upper, lower, rows, count, sums)
        for k in rows[:count]:
            doubt = f32(1) - belief[keys[k]] if keys[k] >= 0 else f32(0)
            h[k] *= sums[0, k] / (sums[1, k] * (f32(1) + doubt) + f32(1e-30))

    magnitudes = scratch(KEYS, f32)
    for key in range(KEYS):
        found[LOUDNESS, key] = found[CENTROID, key] = magnitudes[key] = held[key] = 0
    for m in range(bands):
        upper[m] = spectrum[m] * spectrum[m] / model[m]  # so that the keys' powers add up to the frame's
        lower[m] = spectrum[m] / model[m] / model[m]  # a band that other notes also have counts for little
    for k in rows[:count]:
        if keys[k] >= 0:
            power = magnitude = moment = f32(0)
            for m in range(bands):
                own = templates[k, m] * templates[k, m] * lower[m]
                power += templates[k, m] * upper[m]
                magnitude += own
                moment += own * centres[m]
            found[LOUDNESS, keys[k]] += h[k] * power
            found[CENTROID, keys[k]] += h[k] * h[k] * moment
            magnitudes[keys[k]] += h[k] * h[k] * magnitude
    for key in range(KEYS):
        found[LOUDNESS, key] = np.sqrt(found[LOUDNESS, key])
        found[FOCUSED, key] = found[LOUDNESS, key] * belief[key]
        found[CENTROID, key] /= magnitudes[key] + f32(1e-30)


class Focus:
    """For one set of templates, of which `pitches` has each one's, or -1 for noise."""

    def __init__(self, templates: Matrix, pitches: Indices, activations: Vector) -> None:
        """`activations` is the array that the free decomposition keeps up to date."""
        self._free = templates, pitches, activations
        self._held, self._separated = np.zeros(KEYS, f32), np.zeros((3, KEYS), f32)
        self._state = np.zeros(len(templates), f32), self._held, _CENTRES, self._separated

    def separate(self, spectrum: Vector, outputs: Matrix, lowest: int, held: Collection[int], beta: float) -> Separated:
        """The tracker's `outputs` begin at the key `lowest`. `held` has the pitches of the notes."""
        for pitch in held:
            self._held[pitch] = 1
        _separate(spectrum, self._free, outputs, lowest, beta, self._state)
        return self._separated
