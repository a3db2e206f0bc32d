"""A known note's pitch at one instant, from the phase of its partials under the shortest window that parts them.

A spectrum long enough to find notes in tells their pitch 40 ms late, which is a quarter of a cycle of vibrato.
Frequencies are in cycles per sample.
"""

import math

import numpy as np

from notewire.core.arrays import Samples, Vector
from notewire.dsp.kernels import f32, hop_kernel, inline, inner_kernel, scratch
from notewire.dsp.solvers.recursive import Doubles

PARTIALS = 8
_PERIODS = 3  # at least; a whole number of them puts the note's other partials on the window's nulls
_CLEAR = 0.3  # of a note's weight must be in partials that no other note disturbs, or the window grows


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
def _phasors(first: float, step: float, re: Vector, im: Vector) -> None:
    """exp(i·(first + n·step)). Each round doubles what is done, and so is vector code."""
    re[0], im[0] = math.cos(first), math.sin(first)
    turn_re, turn_im, done = math.cos(step), math.sin(step), 1
    while done < len(re):
        new_re, new_im, a, b = re[done : 2 * done], im[done : 2 * done], f32(turn_re), f32(turn_im)
        for n in range(len(new_re)):
            new_re[n], new_im[n] = re[n] * a - im[n] * b, re[n] * b + im[n] * a
        turn_re, turn_im, done = turn_re * turn_re - turn_im * turn_im, 2 * turn_re * turn_im, 2 * done


@inner_kernel
def _partials(piece: Samples, fundamental: float, reliability: Doubles, errors: Doubles, weights: Doubles) -> None:
    """Each partial's fundamental over `fundamental`, less 1, and its weight: reassignment under a Hann window."""
    size = len(piece)
    plain, sloped = scratch(size, f32), scratch(size, f32)  # under the window, and under its slope
    step_re, step_im, re, im = scratch(size, f32), scratch(size, f32), scratch(size, f32), scratch(size, f32)
    _phasors(np.pi / size, 2 * np.pi / size, plain, sloped)
    _phasors(0.0, -2 * np.pi * fundamental, step_re, step_im)
    for n in range(size):
        plain[n], sloped[n], re[n], im[n] = piece[n] * (f32(1) - plain[n]), piece[n] * sloped[n], 1, 0
    for p in range(PARTIALS):
        plain_re = plain_im = sloped_re = sloped_im = f32(0)
        for n in range(size):
            a, b = re[n] * step_re[n] - im[n] * step_im[n], re[n] * step_im[n] + im[n] * step_re[n]
            re[n], im[n] = a, b
            plain_re, plain_im = plain_re + plain[n] * a, plain_im + plain[n] * b
            sloped_re, sloped_im = sloped_re + sloped[n] * a, sloped_im + sloped[n] * b
        real, imaginary = np.float64(plain_re), np.float64(plain_im)
        power = real * real + imaginary * imaginary + 1e-30
        bins = (sloped_re * imaginary - sloped_im * real) / power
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


@hop_kernel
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
