"""A known note's pitch at one instant, from the phase of its partials under the shortest window that parts them.

A spectrum long enough to find notes in tells their pitch 40 ms late, which is a quarter of a cycle of vibrato.
Frequencies are in cycles per sample.
"""

import math

import numpy as np

from notewire.core.arrays import Matrix, Samples
from notewire.dsp.kernels import f32, hop_kernel, inline, inner_kernel, scratch
from notewire.dsp.simd import WIDTH, Complex, backwards, load, load_complex, store, times, zeros
from notewire.dsp.solvers.recursive import Doubles

PARTIALS = WIDTH
_PERIODS = 3  # at least; a whole number of them puts the note's other partials on the window's nulls
_CLEAR = 0.3  # of a note's weight must be in partials that no other note disturbs, or the window grows
# The even and the odd part of a piece under the window, and of the piece under the window's slope.
_FOLDS = 4
_PLAIN_EVEN, _PLAIN_ODD, _SLOPED_EVEN, _SLOPED_ODD = range(_FOLDS)


@inner_kernel
def choose_window(fundamental: float, heights: Doubles, others: Doubles, limits: tuple, reliability: Doubles) -> int:
    """A length in samples within `limits`. Fills `reliability` for each partial under that window.

    `others` may hold `fundamental` itself.
    """
    shortest, longest = limits
    periods = max(_PERIODS, math.ceil(shortest * fundamental))
    while True:
        length, clear, total = min(round(periods / fundamental), longest), 0.0, 0.0
        for p in range(PARTIALS):
            centre = (p + 1) * fundamental
            reliability[p] = 1.0 if centre < 0.45 else 0.0
            for other in others:
                if other != fundamental and abs(centre - max(round(centre / other), 1) * other) * length < 2.2:
                    reliability[p] *= 0.03
            clear, total = clear + reliability[p] * heights[p], total + heights[p]
        if length == longest or clear >= _CLEAR * total:
            return length
        periods = math.ceil(1.3 * periods)


@inner_kernel
def _phasors(first: float, step: float) -> Complex:
    """exp(i·(first + n·step)) in lane n."""
    parts, value = scratch((2, WIDTH), f32), complex(math.cos(first), math.sin(first))
    turn = complex(math.cos(step), math.sin(step))
    for n in range(WIDTH):
        parts[0, n], parts[1, n] = value.real, value.imag
        value *= turn
    return load_complex(parts, 0)


@inline
def _fold(piece: Samples, out: Matrix) -> None:
    """Lays the second half of `piece` back over the first, and writes the four parts, with a zero after each."""
    size, half = len(piece), (len(piece) + 1) // 2
    step = 2 * np.pi / size
    angle, turn = _phasors(step / 2, step), (f32(math.cos(WIDTH * step)), f32(math.sin(WIDTH * step)))
    for n in range(0, half, WIDTH):
        early, late = load(piece, n), backwards(load(piece, size - WIDTH - n))
        window, slope, even, odd = f32(1) - angle[0], angle[1], early + late, early - late
        store(out, (_PLAIN_EVEN, n), window * even)
        store(out, (_PLAIN_ODD, n), window * odd)
        store(out, (_SLOPED_EVEN, n), slope * odd)
        store(out, (_SLOPED_ODD, n), slope * even)
        angle = times(angle, turn)
    if size % 2:
        out[_PLAIN_EVEN, half - 1] *= f32(0.5)  # the middle sample was laid over itself
    for row in range(len(out)):
        out[row, half] = 0


@inner_kernel
def _partials(piece: Samples, fundamental: float, reliability: Doubles, errors: Doubles, weights: Doubles) -> None:
    """Each partial's fundamental over `fundamental`, less 1, and its weight: reassignment under a Hann window.

    Each partial has a lane. About the middle of the window, the even part gives a transform's real part, and the odd
    part its imaginary one. Two samples are taken at a time, so that neither waits for the other's phasor.
    """
    size, half, omega = len(piece), (len(piece) + 1) // 2, 2 * np.pi * fundamental
    folded, sums = scratch((_FOLDS, half + WIDTH), f32), scratch((_FOLDS, PARTIALS), f32)
    _fold(piece, folded)
    one, turn = _phasors(omega * (size - 1) / 2, omega * (size - 1) / 2), _phasors(-omega, -omega)
    other, turn = times(one, turn), times(turn, turn)
    plain_re = plain_im = sloped_re = sloped_im = zeros()
    for n in range(0, half, 2):
        plain_re += one[0] * folded[_PLAIN_EVEN, n] + other[0] * folded[_PLAIN_EVEN, n + 1]
        plain_im += one[1] * folded[_PLAIN_ODD, n] + other[1] * folded[_PLAIN_ODD, n + 1]
        sloped_re += one[0] * folded[_SLOPED_EVEN, n] + other[0] * folded[_SLOPED_EVEN, n + 1]
        sloped_im += one[1] * folded[_SLOPED_ODD, n] + other[1] * folded[_SLOPED_ODD, n + 1]
        one, other = times(one, turn), times(other, turn)
    store(sums, (0, 0), plain_re)
    store(sums, (1, 0), plain_im)
    store(sums, (2, 0), sloped_re)
    store(sums, (3, 0), sloped_im)
    for p in range(PARTIALS):
        real, imaginary = np.float64(sums[0, p]), np.float64(sums[1, p])
        power = real * real + imaginary * imaginary + 1e-30
        bins = (sums[2, p] * imaginary - sums[3, p] * real) / power
        errors[p] = min(max(bins / (size * (p + 1) * fundamental), -0.06), 0.06)
        weights[p] = reliability[p] * math.sqrt(power * math.sqrt(power)) * (p + 1) / (1 + bins**4) + 1e-40


@inline
def _mean(values: Doubles, weights: Doubles) -> float:
    total = weight = 0.0
    for p in range(PARTIALS):
        total, weight = total + values[p] * weights[p], weight + weights[p]
    return total / weight


@hop_kernel
def pitch_in(piece: Samples, guess: float, reliability: Doubles) -> float:
    """A better guess at the fundamental in the middle of `piece`."""
    errors, weights = scratch(PARTIALS, np.float64), scratch(PARTIALS, np.float64)
    _partials(piece, guess, reliability, errors, weights)
    return guess * (1 + _mean(errors, weights))


@inner_kernel
def pitch_now(frame: Samples, length: int, guess: float, reliability: Doubles) -> tuple[float, float]:
    """The fundamental at the end of `frame`, and how far the partials agree on it, from 0 to 1.

    The newest window is centred half its length ago, so its pitch is carried forward along its slope. A slope on which
    the partials disagree is noise or the room, and is not followed.
    """
    lag = length // 3
    newest, earlier = frame[-length:], frame[-length - lag : -lag]
    guess = pitch_in(newest, guess, reliability)
    rows = scratch((5, PARTIALS), np.float64)
    errors, before, weights, changes, misses = rows[0], rows[1], rows[2], rows[3], rows[4]
    _partials(earlier, guess, reliability, before, weights)
    _partials(newest, guess, reliability, errors, weights)
    error = _mean(errors, weights)
    for p in range(PARTIALS):
        changes[p], misses[p] = (errors[p] - before[p]) ** 2, (errors[p] - error) ** 2
    slope, scatter = error - _mean(before, weights), _mean(misses, weights)
    coherence = slope**2 / (_mean(changes, weights) + 1e-30)
    return guess * (1 + error + 1.5 * slope * coherence**2), 1 / (1 + (scatter / 0.012**2) ** 2)
