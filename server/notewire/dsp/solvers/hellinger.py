"""Greedy sparse coding with Newton steps (O'Hanlon, Sandler and Plumbley, Algorithm 1).

`hellinger` is their HSC, on the Hellinger distance. `asna` is the active-set Newton algorithm, on the KL divergence.
Templates are rows, and the model is h·W. solvers/hellinger_twin.py says the same in plain numpy.
"""

import numpy as np
from numpy.typing import NDArray

from notewire.core.arrays import Indices, Matrix, Vector
from notewire.dsp.kernels import f32, inline, kernel

METHODS = ("hellinger", "asna")
TINY = 1e-7  # of the spectrum's peak: added to the model, so that its negative powers stay finite
RIDGE = 1e-5  # of the Hessian's own diagonal, which keeps it invertible when two templates are alike
ASNA_START = 1e-5  # the share of the spectrum's sum that a template is given when it joins
ASNA_STEPS = 2  # after each template joins
ASNA_CLOSING_STEPS = 8  # a step only doubles a gain that is far too small, so the last to join need more

Doubles = NDArray[np.float64]


@inline
def _correlate(rows: Matrix, weights: Vector, out: Vector) -> None:
    """out = rows·weights, four rows a pass."""
    last = len(rows) - 1
    for a in range(0, len(rows), 4):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        sa = sb = sc = sd = f32(0)
        for m in range(len(weights)):
            sa += rows[a, m] * weights[m]
            sb += rows[b, m] * weights[m]
            sc += rows[c, m] * weights[m]
            sd += rows[d, m] * weights[m]
        out[a], out[b], out[c], out[d] = sa, sb, sc, sd


@inline
def _synthesise(templates: Matrix, active: Indices, gains: Vector, count: int, model: Vector) -> None:
    for m in range(len(model)):
        model[m] = f32(TINY)
    for i in range(count):
        k, gain = active[i], gains[i]
        for m in range(len(model)):
            model[m] += gain * templates[k, m]


@inline
def _derivatives(
    spectrum: Vector, model: Vector, templates: Matrix, active: Indices, count: int, hellinger: bool, work: Matrix,
    system: Doubles,
) -> None:  # fmt: skip
    """The Hessian's lower triangle (Eq. 12) in the first `count` rows of `system`, and the gradient in the next."""
    slope, curve = work[0], work[1]
    if hellinger:
        for m in range(len(model)):
            inverse = f32(1) / model[m]
            root = np.sqrt(spectrum[m] * inverse)
            slope[m], curve[m] = f32(2) - f32(2) * root, root * inverse
    else:
        for m in range(len(model)):
            inverse = f32(1) / model[m]
            slope[m], curve[m] = f32(1) - spectrum[m] * inverse, spectrum[m] * inverse * inverse
    for i in range(count):
        k = active[i]
        for j in range(0, i + 1, 4):
            a, b, c, d = active[j], active[min(j + 1, i)], active[min(j + 2, i)], active[min(j + 3, i)]
            sa = sb = sc = sd = gradient = f32(0)
            for m in range(len(model)):
                weighted = templates[k, m] * curve[m]
                sa += weighted * templates[a, m]
                sb += weighted * templates[b, m]
                sc += weighted * templates[c, m]
                sd += weighted * templates[d, m]
                gradient += templates[k, m] * slope[m]
            system[i, j], system[i, j + 1], system[i, j + 2], system[i, j + 3] = sa, sb, sc, sd
            system[count, i] = gradient


@inline
def _solve(system: Doubles, count: int) -> None:
    """Cholesky, in place: the gradient's row becomes Hessian⁻¹·gradient."""
    for j in range(count):
        ridge = RIDGE * system[j, j] + 1e-30
        for i in range(j, count + 1):  # taking in the gradient's row does the forward substitution
            value = system[i, j]
            for k in range(j):
                value -= system[i, k] * system[j, k]
            system[i, j] = np.sqrt(max(value, 0.0) + ridge) if i == j else value / system[j, j]
    for j in range(count - 1, -1, -1):
        system[count, j] /= system[j, j]
        for k in range(j):
            system[count, k] -= system[count, j] * system[j, k]


@inline
def _descend(direction: Doubles, active: Indices, gains: Vector, count: int) -> int:
    """Eq. 8, cut short where a gain would turn negative. That template leaves, and the new count is returned."""
    step, blocking = 1.0, -1
    for i in range(count):
        if direction[i] * step > gains[i]:
            step, blocking = gains[i] / direction[i], i
    kept = 0
    for i in range(count):
        gain = gains[i] - step * direction[i]
        if i != blocking and gain > 1e-20:
            active[kept], gains[kept] = active[i], gain
            kept += 1
    return kept


@inline
def _select(
    spectrum: Vector, model: Vector, table: Matrix, sums: Vector, active: Indices, count: int, hellinger: bool,
    weights: Vector, scores: Vector,
) -> tuple[int, float]:  # fmt: skip
    """The template to add and its first gain, or -1 if none would help. `table` is √W for hellinger, W for asna."""
    total = f32(0)
    if hellinger:
        for m in range(len(model)):
            residual = spectrum[m] - model[m]
            weights[m] = np.copysign(np.sqrt(abs(residual)), residual)
    else:
        for m in range(len(model)):
            weights[m] = spectrum[m] / model[m] - f32(1)
            total += spectrum[m]
    _correlate(table, weights, scores)
    for i in range(count):
        scores[active[i]] = 0
    best, top = -1, f32(0)
    for k in range(len(scores)):
        merit = scores[k] * abs(scores[k]) / sums[k] if hellinger else scores[k]  # Eq. 10 squared, or Eq. 7
        if merit > top:
            best, top = k, merit
    if hellinger:
        return best, top / sums[best]  # Eq. 11
    return best, f32(1 if count == 0 else ASNA_START) * total / sums[best]  # alone, this gain is the KL optimum


@kernel
def _code(
    activations: Matrix, spectra: Matrix, templates: Matrix, table: Matrix, sums: Vector, hellinger: bool,
    polyphony: int,
) -> None:  # fmt: skip
    size, bands = templates.shape
    spectrum, model, work = np.empty(bands, f32), np.empty(bands, f32), np.empty((2, bands), f32)
    active, gains, scores = np.empty(polyphony, np.int64), np.empty(polyphony, f32), np.empty(size, f32)
    system = np.empty((polyphony + 1, polyphony + 4), np.float64)
    for frame in range(len(spectra)):
        peak = f32(0)
        for m in range(bands):
            peak = max(peak, spectra[frame, m])
        if peak < 1e-20:
            continue
        for m in range(bands):
            spectrum[m] = spectra[frame, m] / peak + f32(TINY)
        count = 0
        _synthesise(templates, active, gains, count, model)
        for turn in range(polyphony):
            best, gain = _select(spectrum, model, table, sums, active, count, hellinger, work[0], scores)
            if best >= 0:
                active[count], gains[count] = best, gain
                count += 1
                _synthesise(templates, active, gains, count, model)
            for _ in range(1 if hellinger else ASNA_STEPS if turn < polyphony - 1 else ASNA_CLOSING_STEPS):
                _derivatives(spectrum, model, templates, active, count, hellinger, work, system)
                _solve(system, count)
                count = _descend(system[count], active, gains, count)
                _synthesise(templates, active, gains, count, model)
        for i in range(count):
            activations[frame, active[i]] = gains[i] * peak


def sparse_code(activations: Vector, spectrum: Vector, templates: Matrix, *, method: str, polyphony: int) -> Vector:
    """Overwrites `activations` with at most `polyphony` gains above zero, and returns the model h·W.

    Each frame starts from an empty set. A matrix of frames, one a row, is coded row by row. Arrays are contiguous
    float32.
    """
    if method not in METHODS:
        raise ValueError(f"method must be one of {METHODS}, not {method!r}")
    hellinger = method == "hellinger"
    table, sums = np.sqrt(templates) if hellinger else templates, templates.sum(axis=1) + f32(1e-20)
    activations.fill(0)
    _code(np.atleast_2d(activations), np.atleast_2d(spectrum), templates, table, sums, hellinger, polyphony)
    return activations @ templates + f32(1e-12)
