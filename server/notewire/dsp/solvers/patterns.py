"""Deconvolution by dynamic programming (Ewert, Plumbley and Sandler 2015, sections 2.1 and 2.2).

`patterns` is (keys, layers, frames, bands), and a spectrogram is (frames, bands). A sound object is a row
(key, first frame, length) with an activation for each layer; with one layer this is the paper's model. `tail` holds
the gains of the frames that follow an object's end, as the damper falls. The paper has none.
"""

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector
from notewire.dsp.kernels import f32, inline, kernel, log2

_LN2 = f32(0.69314718)
_NEGLIGIBLE = f32(1e-9)  # an activation stays above it, clear of denormals


@inline
def _mix(layers: Matrix, frame: int, activation: Vector, scale: np.float32, out: Vector) -> None:
    """Adds one frame of an object to `out`."""
    for layer in range(len(activation)):
        weight, row = activation[layer] * scale, layers[layer, frame]
        for band in range(len(out)):
            out[band] += weight * row[band]


@inline
def _saving(data: Vector, rest: Vector, added: Vector) -> np.float32:
    """d(V, rest) − d(V, rest + added), summed over bands."""
    total = f32(0)
    for band in range(len(data)):
        total += _LN2 * data[band] * log2(f32(1) + added[band] / rest[band]) - added[band]
    return total


@inline
def _printed_saving(data: Vector, rest: Vector, added: Vector) -> np.float32:
    """The same with the divergence's arguments the other way round, as the paper prints C_k."""
    total = f32(0)
    for band in range(len(data)):
        both = rest[band] + added[band]
        total += added[band] + _LN2 * (rest[band] * log2(rest[band] / data[band]) - both * log2(both / data[band]))
    return total


@inline
def _extent(patterns: Matrix, start: int, length: int, tail: Vector, frames: int) -> int:
    return min(length + len(tail), patterns.shape[2], frames - start)


@kernel
def render(patterns: Matrix, objects: Indices, activations: Matrix, tail: Vector, sign: float, model: Matrix) -> None:
    """Adds the objects to `model` (Eqs. 1 and 2), or with `sign` −1 takes them out."""
    for r in range(len(objects)):
        key, start, length = objects[r]
        for t in range(_extent(patterns, start, length, tail, len(model))):
            gain = f32(1) if t < length else tail[t - length]
            _mix(patterns[key], t, activations[r], f32(sign) * gain, model[start + t])


@kernel
def decode(
    data: Matrix,
    rest: Matrix,
    layers: Matrix,
    starts: Indices,
    activity: Matrix,
    shortest: int,
    beam: float,
    printed: bool,
) -> Indices:
    """One key's best state sequence (Eqs. 3 and 4), as rows of (first frame, length). `rest` is the model without it.

    Sounding states follow one another with no choice, so D_k is kept only for the silent state, as the saving over
    staying silent. Objects may begin at `starts` (ascending), with the activations in `activity` (frames, layers).
    One is followed until it has lost `beam` times its best saving; a large value makes the search exact.
    """
    frames = len(data)
    best = np.zeros(frames + 2)  # best[n]: the greatest saving with the key free to start at frame n
    came_from = np.full(frames + 2, -1)
    added = np.empty(data.shape[1], f32)
    candidate = 0
    for n in range(frames + 2):
        if n and best[n - 1] >= best[n]:
            best[n], came_from[n] = best[n - 1], -1
        if candidate == len(starts) or starts[candidate] != n:
            continue
        candidate += 1
        saved, peak = 0.0, 0.0
        for t in range(min(layers.shape[1], frames - n)):
            added[:] = 0
            _mix(layers, t, activity[n], f32(1), added)
            now = n + t
            step = _printed_saving(data[now], rest[now], added) if printed else _saving(data[now], rest[now], added)
            saved += float(step)
            peak = max(peak, saved)
            if t + 1 >= shortest or now + 1 == frames:
                if best[n] + saved > best[now + 2]:  # frame now + 1 is the silent one
                    best[now + 2], came_from[now + 2] = best[n] + saved, n
                if peak - saved > beam * (peak + 1e-3):
                    break
    found = np.empty((frames // 2 + 1, 2), np.int64)
    count, n = 0, frames + 1
    while n > 0:
        if came_from[n] < 0:
            n -= 1
        else:
            found[count, 0], found[count, 1] = came_from[n], n - 1 - came_from[n]
            count, n = count + 1, came_from[n]
    return found[:count][::-1].copy()


@kernel
def _correlate(patterns: Matrix, objects: Indices, tail: Vector, field: Matrix, out: Matrix) -> None:
    """D̂ᵀ·field, for each object and layer."""
    for r in range(len(objects)):
        key, start, length = objects[r]
        for layer in range(patterns.shape[1]):
            total = f32(0)
            for t in range(_extent(patterns, start, length, tail, len(field))):
                row, values, dot = patterns[key, layer, t], field[start + t], f32(0)
                for band in range(len(row)):
                    dot += row[band] * values[band]
                total += dot if t < length else dot * tail[t - length]
            out[r, layer] = total


def update(
    data: Matrix, floor: Matrix, patterns: Matrix, objects: Indices, activations: Matrix, tail: Vector, steps: int
) -> Matrix:
    """Applies Eq. 5 to all `activations` at once, `steps` times and in place. Returns the model, `floor` included."""
    masses, ratios = np.empty_like(activations), np.empty_like(activations)
    _correlate(patterns, objects, tail, np.ones_like(data), masses)
    model = np.empty_like(data)
    for step in range(steps + 1):
        model[:] = floor
        render(patterns, objects, activations, tail, 1.0, model)
        if step < steps:
            _correlate(patterns, objects, tail, np.divide(data, model, out=model), ratios)
            np.maximum(activations * ratios / (masses + _NEGLIGIBLE), _NEGLIGIBLE, out=activations)
    return model


@kernel
def fit_lengths(
    data: Matrix,
    floor: Vector,
    patterns: Matrix,
    objects: Indices,
    activations: Matrix,
    tail: Vector,
    shortest: int,
    longest: Indices,
    bias: Matrix,
    model: Matrix,
    savings: Matrix,
) -> None:
    """Gives each object in turn the length, from `shortest` to its `longest`, that best fits beside the others.

    `bias` (objects, frames) is what else speaks for an object's lasting through each of its frames, as a share of that
    frame's mass. `objects` and `model` change in place. `savings` gets each frame's saving over that mass.
    """
    added, faded = np.empty(data.shape[1], f32), np.empty(data.shape[1], f32)
    rest = np.empty((patterns.shape[2], data.shape[1]), f32)
    for r in range(len(objects)):
        key, start, _ = objects[r]
        render(patterns, objects[r : r + 1], activations[r : r + 1], tail, -1.0, model)
        extent = _extent(patterns, start, longest[r], tail, len(data))
        totals = np.zeros(extent + 1)  # by length
        held = 0.0
        for t in range(extent):
            added[:] = 0
            _mix(patterns[key], t, activations[r], f32(1), added)
            for band in range(len(floor)):
                rest[t, band] = max(model[start + t, band], floor[band])
            mass = added.sum() + _NEGLIGIBLE
            for age in range(min(len(tail), t + 1)):
                for band in range(len(floor)):
                    faded[band] = added[band] * tail[age]
                totals[t - age] += _printed_saving(data[start + t], rest[t], faded) / mass
            savings[r, t] = _printed_saving(data[start + t], rest[t], added) / mass
            held += savings[r, t] + bias[r, t]
            totals[t + 1] += held
        least, most = min(shortest, extent), min(longest[r], extent)
        objects[r, 2] = least + totals[least : most + 1].argmax()
        render(patterns, objects[r : r + 1], activations[r : r + 1], tail, 1.0, model)
