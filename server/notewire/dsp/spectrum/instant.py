"""A known note's pitch at one instant, from the phase of its partials under the shortest window that parts them.

A spectrum long enough to find notes in tells their pitch 40 ms late, which is a quarter of a cycle of vibrato.
Frequencies are in cycles per sample.
"""

import math

import numpy as np

from notewire.core.arrays import Samples
from notewire.dsp.kernels import inline, kernel
from notewire.dsp.solvers.recursive import Doubles

PARTIALS = 8
_PERIODS = 3  # at least; a whole number of them puts the note's other partials on the window's nulls
_CLEAR = 0.3  # of a note's weight must be in partials that no other note disturbs, or the window grows


@kernel
def choose_window(fundamental: float, heights: Doubles, others: Doubles, shortest: int, longest: int) -> tuple:
    """A length in samples, and the reliability of each partial under it. `others` may hold `fundamental` itself."""
    periods = max(_PERIODS, math.ceil(shortest * fundamental))
    reliability = np.empty(PARTIALS)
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
            return length, reliability
        periods = math.ceil(1.3 * periods)


@kernel
def _partials(piece: Samples, fundamental: float, reliability: Doubles) -> tuple[Doubles, Doubles]:
    """Each partial's fundamental over `fundamental`, less 1, and its weight: reassignment under a Hann window."""
    step_re, step_im, re, im = np.empty(PARTIALS), np.empty(PARTIALS), np.empty(PARTIALS), np.empty(PARTIALS)
    for p in range(PARTIALS):
        turns = -2 * np.pi * fundamental * (p + 1)
        step_re[p], step_im[p], re[p], im[p] = math.cos(turns), math.sin(turns), 1.0, 0.0
    sums = np.zeros((4, PARTIALS))  # real and imaginary, under the window and under its slope
    angle = complex(math.cos(np.pi / len(piece)), math.sin(np.pi / len(piece)))
    turn = angle * angle
    for sample in piece:
        plain, sloped = sample * (1 - angle.real), sample * angle.imag
        angle *= turn
        for p in range(PARTIALS):
            sums[0, p] += plain * re[p]
            sums[1, p] += plain * im[p]
            sums[2, p] += sloped * re[p]
            sums[3, p] += sloped * im[p]
            re[p], im[p] = re[p] * step_re[p] - im[p] * step_im[p], re[p] * step_im[p] + im[p] * step_re[p]
    errors, weights = np.empty(PARTIALS), np.empty(PARTIALS)
    for p in range(PARTIALS):
        power = sums[0, p] ** 2 + sums[1, p] ** 2 + 1e-30
        bins = (sums[2, p] * sums[1, p] - sums[3, p] * sums[0, p]) / power
        errors[p] = min(max(bins / (len(piece) * (p + 1) * fundamental), -0.06), 0.06)
        weights[p] = reliability[p] * power**0.75 * (p + 1) / (1 + bins**4) + 1e-40
    return errors, weights


@inline
def _mean(values: Doubles, weights: Doubles) -> float:
    total = weight = 0.0
    for p in range(PARTIALS):
        total, weight = total + values[p] * weights[p], weight + weights[p]
    return total / weight


@kernel
def pitch_in(piece: Samples, guess: float, reliability: Doubles) -> float:
    """A better guess at the fundamental in the middle of `piece`."""
    errors, weights = _partials(piece, guess, reliability)
    return guess * (1 + _mean(errors, weights))


@kernel
def pitch_now(frame: Samples, length: int, guess: float, reliability: Doubles) -> tuple[float, float]:
    """The fundamental at the end of `frame`, and how far the partials agree on it, from 0 to 1.

    The newest window is centred half its length ago, so its pitch is carried forward along its slope. A slope on which
    the partials disagree is noise or the room, and is not followed.
    """
    lag = length // 3
    newest, earlier = frame[-length:], frame[-length - lag : -lag]
    guess = pitch_in(newest, guess, reliability)
    errors, weights = _partials(newest, guess, reliability)
    before, _ = _partials(earlier, guess, reliability)
    error, changes, misses = _mean(errors, weights), np.empty(PARTIALS), np.empty(PARTIALS)
    for p in range(PARTIALS):
        changes[p], misses[p] = (errors[p] - before[p]) ** 2, (errors[p] - error) ** 2
    slope, scatter = error - _mean(before, weights), _mean(misses, weights)
    coherence = slope**2 / (_mean(changes, weights) + 1e-30)
    return guess * (1 + error + 1.5 * slope * coherence**2), 1 / (1 + (scatter / 0.012**2) ** 2)
