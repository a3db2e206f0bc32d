"""Shares a frame's spectrum out among only the keys that the tracker believes are sounding."""

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector
from notewire.dsp.kernels import f32, kernel
from notewire.dsp.solvers.beta import TINY, add_rows, project, weigh
from notewire.dsp.spectrum.bands import CENTRES
from notewire.engines.stages import CENTROID, FOCUSED, LOUDNESS
from notewire.engines.tracker.network import AGES, SOUNDING

_DOUBTED, _BELIEVED = f32(0.5), f32(0.9)  # probabilities of sounding, between which a key fades in
_START = f32(0.02)  # of the spectrum's peak: the least activation from which a template starts
_ITERATIONS = 8
_CENTRES = CENTRES.astype(f32)


@kernel
def separate(
    spectrum: Vector,
    templates: Matrix,
    activations: Vector,
    keys: Indices,
    outputs: Matrix,
    lowest: int,
    held: np.ndarray,
    beta: float,
) -> Matrix:
    """Returns a `Separated`.

    `activations` are the free decomposition's, and `keys` has each template's pitch, or -1 for noise. The tracker's
    `outputs` begin at the key `lowest`. A key that is `held` takes part however doubtful it is.
    """
    belief = np.zeros(len(held), f32)
    for row in range(len(outputs)):
        struck = f32(0)
        for age in range(AGES):
            struck += outputs[row, age]
        chance = max(struck, outputs[row, SOUNDING])
        belief[lowest + row] = min(max((chance - _DOUBTED) / (_BELIEVED - _DOUBTED), f32(0)), f32(1))
    h, rows, count = np.maximum(activations, _START * spectrum.max()), np.empty(len(keys), np.int64), 0
    for k in range(len(keys)):
        if keys[k] < 0 or belief[keys[k]] > 0 or held[keys[k]]:
            rows[count] = k
            count += 1

    bands = len(spectrum)
    model, upper, lower = np.empty(bands, f32), np.empty(bands, f32), np.empty(bands, f32)
    sums = np.empty((2, len(keys)), f32)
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

    for m in range(bands):
        lower[m] = f32(1) / model[m]
    centres = _CENTRES.copy()
    found, weighted = np.zeros((3, len(held)), f32), np.zeros((2, len(held)), f32)
    for k in rows[:count]:
        if keys[k] >= 0:
            gain, power, magnitude, moment = h[k], f32(0), f32(0), f32(0)
            for m in range(bands):
                share = gain * templates[k, m] * lower[m]
                power += share * spectrum[m] * spectrum[m]  # so that the keys' powers add up to the frame's
                own = share * share * spectrum[m]  # a band that other notes also have counts for little
                magnitude += own
                moment += own * centres[m]
            found[LOUDNESS, keys[k]] += power
            weighted[0, keys[k]] += magnitude
            weighted[1, keys[k]] += moment
    for key in range(len(held)):
        found[LOUDNESS, key] = np.sqrt(found[LOUDNESS, key])
        found[FOCUSED, key] = found[LOUDNESS, key] * np.sqrt(belief[key])
        found[CENTROID, key] = weighted[1, key] / (weighted[0, key] + f32(1e-30))
    return found
