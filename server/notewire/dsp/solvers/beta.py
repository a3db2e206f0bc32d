"""Non-negative decomposition with the β-divergence (Dessein, Cont and Lemaitre 2010).

Templates are rows here, (templates, bands), so that a kernel reads each one contiguously: the model is h·W.
"""

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector
from notewire.dsp.kernels import exp2, f32, hop_kernel, inline, larger, log2, scratch
from notewire.dsp.layers import add_rows
from notewire.dsp.simd import WIDTH, load, total, zeros

TINY = f32(1e-7)  # added to the model, so that its negative powers stay finite in float32
_BLOCK = 16  # templates that are read at a time, and then again while they are in the nearest cache
_WEAK = f32(0.05)  # of the strongest activation: `sparsity` presses on those under it, and spares those far above


def beta_divergence(spectrum: Vector, model: Vector, *, beta: float) -> float:
    """D_β(v | model), Eq. 4 to 6, for positive arguments."""
    x, y = spectrum.astype(np.float64), model.astype(np.float64)
    if beta == 0:
        return float(np.sum(x / y - np.log(x / y) - 1))
    if beta == 1:
        return float(np.sum(x * np.log(x / y) + y - x))
    return float(np.sum(x**beta + (beta - 1) * y**beta - beta * x * y ** (beta - 1)) / (beta * (beta - 1)))


def beta_update(
    activations: Vector, spectrum: Vector, templates: Matrix, *, beta: float, sparsity: float = 0
) -> Vector:
    """One multiplicative step toward min D_β(v | h·W), h ≥ 0 (Eq. 11): the twin that `decompose` is held to.

    `sparsity` adds the gradient of an arctangent penalty, as a share of each template's own denominator. So it is free
    of scale and of β, and what weak templates lose goes to strong ones. An ℓ1 penalty would do the opposite for β < 1,
    where the strongest templates have the smallest denominators.
    """
    model = activations @ templates + TINY
    pressure = sparsity / (1 + (activations / (_WEAK * activations.max())) ** 2)
    denominator = templates @ model ** (beta - 1) * (1 + pressure)
    return activations * (templates @ (spectrum * model ** (beta - 2))) / denominator


@inline
def weigh(spectrum: Vector, model: Vector, beta: np.float32, upper: Vector, lower: Vector) -> None:
    """upper = v·model^(β−2) and lower = model^(β−1)."""
    if beta == 0.5:
        for m in range(len(model)):
            root = f32(1) / np.sqrt(model[m])
            lower[m] = root
            upper[m] = spectrum[m] * root * root * root
    else:
        for m in range(len(model)):
            power = exp2((beta - f32(1)) * log2(model[m]))
            lower[m] = power
            upper[m] = spectrum[m] / model[m] * power


@inline
def project(templates: Matrix, upper: Vector, lower: Vector, rows: Indices, count: int, sums: Matrix) -> None:
    """Both of each row's dot products in one pass over it, four rows at a time."""
    last, whole = count - 1, len(upper) - len(upper) % WIDTH
    for i in range(0, count, 4):
        a, b, c, d = rows[i], rows[min(i + 1, last)], rows[min(i + 2, last)], rows[min(i + 3, last)]
        ua = ub = uc = ud = la = lb = lc = ld = zeros()
        for m in range(0, whole, WIDTH):
            up, low = load(upper, m), load(lower, m)
            wa, wb, wc, wd = (
                load(templates, (a, m)),
                load(templates, (b, m)),
                load(templates, (c, m)),
                load(templates, (d, m)),
            )
            ua, ub, uc, ud = ua + wa * up, ub + wb * up, uc + wc * up, ud + wd * up
            la, lb, lc, ld = la + wa * low, lb + wb * low, lc + wc * low, ld + wd * low
        sums[0, a], sums[0, b], sums[0, c], sums[0, d] = total(ua), total(ub), total(uc), total(ud)
        sums[1, a], sums[1, b], sums[1, c], sums[1, d] = total(la), total(lb), total(lc), total(ld)
    for m in range(whole, len(upper)):
        for k in rows[:count]:
            sums[0, k] += templates[k, m] * upper[m]
            sums[1, k] += templates[k, m] * lower[m]


@hop_kernel
def follow(
    activations: Vector, heard: Vector, templates: Matrix, summed: Vector, model: Vector, settings: Vector
) -> None:
    """`decompose` for the next frame of a stream, with nothing to convert or allocate in Python.

    `summed` is the sum of the templates. `settings` is β, sparsity, iterations, floor and rest, the last two as shares
    of the spectrum's peak. Most templates are at the floor and then rest, and are read only once.
    """
    count, bands = templates.shape
    spectrum, upper, lower, resting = scratch(bands, f32), scratch(bands, f32), scratch(bands, f32), scratch(bands, f32)
    sums, above = scratch((2, count), f32), scratch(count, f32)
    rows, leaving = scratch(count, np.int64), scratch(_BLOCK, np.int64)
    peak = f32(0)
    for m in range(bands):
        spectrum[m] = heard[m] + TINY  # at β ≤ 0 the divergence is infinite for a zero
        peak = larger(peak, spectrum[m])
    beta, sparsity, iterations = settings[0], settings[1], int(settings[2])
    floor, rest = settings[3] * peak, settings[4] * peak
    moving = 0
    for k in range(count):
        activations[k] = larger(activations[k], floor)
        above[k] = activations[k] - floor
    for k in range(count):
        rows[moving] = k
        moving += above[k] > 0
    for m in range(bands):
        resting[m] = TINY + floor * summed[m]
    for iteration in range(iterations + 1):
        for m in range(bands):
            model[m] = resting[m]
        add_rows(model, templates, activations if iteration else above, rows, moving)
        if iteration == iterations:
            break
        if iteration == 0:
            moving = count
            for k in range(count):
                rows[k] = k
            for m in range(bands):
                resting[m] = TINY
        weigh(spectrum, model, beta, upper, lower)
        weak, kept = f32(1e-15), 0
        for k in range(count if sparsity > 0 else 0):
            weak = larger(weak, _WEAK * activations[k])
        for first in range(0, moving, _BLOCK):
            block, left = rows[first : min(first + _BLOCK, moving)], 0
            project(templates, upper, lower, block, len(block), sums)
            for k in block:
                pressure = sparsity / (f32(1) + (activations[k] / weak) ** 2) if sparsity > 0 else f32(0)
                factor = sums[0, k] / (sums[1, k] * (f32(1) + pressure) + f32(1e-30))
                activations[k] = larger(activations[k] * factor, f32(1e-15))  # denormals are slow
                rests = (factor < 1) & (activations[k] < rest)
                leaving[left] = rows[kept] = k
                left, kept = left + rests, kept + 1 - rests
            add_rows(resting, templates, activations, leaving, left)
        moving = kept


def decompose(
    activations: Vector,
    spectrum: Vector,
    templates: Matrix,
    *,
    beta: float,
    iterations: int,
    sparsity: float = 0.0,
    floor: float = 0.0,
    rest: float = 0.0,
) -> Vector:
    """Improves `activations` in place by `iterations` steps of `beta_update`, and returns the model h·W.

    An update never leaves zero, so a warm start is first raised to `floor`. A template that is under `rest` and
    still falling keeps its value for the remaining steps and costs nothing more. Arrays are contiguous float32.
    """
    model, peak = np.empty(len(spectrum), f32), spectrum.max() + TINY
    np.maximum(activations, floor, out=activations)
    settings = np.array([beta, sparsity, iterations, 0, rest / peak], f32)
    follow(activations, spectrum, templates, spectrum, model, settings)  # with no floor, any `summed` will do
    return model
