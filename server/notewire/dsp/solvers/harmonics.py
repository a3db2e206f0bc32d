"""Harmonic masks, and the pitch of a template (Lin et al. 2014, section 3.2). Frequencies are in FFT bins."""

import math

import numpy as np

from notewire.dsp.kernels import hop_kernel, inline, kernel, scratch
from notewire.dsp.solvers.recursive import Doubles

TOLERANCE = 0.03  # of a partial's frequency: half the width of its mask (Eq. 29)
_LOBE = 2.0  # half the main lobe of a Hamming window: a narrower mask would cut a low partial
PARTIALS = 12  # that have a say in the pitch; above them, the masks of neighbouring partials nearly touch
_AGREEMENT = 0.012  # of the pitch: a partial further than this from the median belongs to another sound
_SURROUND = 12  # bins on each side of a peak that give the noise floor
_PROMINENCE = 5.0  # times the floor, for a peak to be a partial
_LONE_PROMINENCE = 20.0  # times the floor, for a peak to be a note by itself


@inline
def _span(centre: float, bins: int) -> tuple[int, int]:
    reach = max(TOLERANCE * centre, _LOBE)
    return max(math.ceil(centre - reach), 1), min(int(centre + reach) + 1, bins)


@hop_kernel
def fill_mask(fundamental: float, mask: Doubles) -> None:
    """1 around each multiple of `fundamental`, and 0 elsewhere."""
    for k in range(len(mask)):
        mask[k] = 0
    done = 0
    for partial in range(1, int(len(mask) / fundamental) + 2):
        low, high = _span(partial * fundamental, len(mask))
        for k in range(max(low, done), high):
            mask[k] = 1
        done = high


@inline
def _summit(values: Doubles, k: int) -> float:
    """Where the peak at bin `k` lies, by a parabola through the logarithms."""
    tiny = 1e-3 * values[k] + 1e-30
    left, right = (
        math.log((values[k - 1] + tiny) / (values[k] + tiny)),
        math.log((values[k + 1] + tiny) / (values[k] + tiny)),
    )
    return k + 0.5 * (left - right) / (left + right - 1e-12)


def partial_peaks(template: Doubles, fundamental: float) -> tuple[Doubles, Doubles]:
    """For each partial, the fundamental that its peak implies and the peak's height, which is 0 if it has none."""
    implied, heights = np.empty(PARTIALS), np.empty(PARTIALS)
    fill_peaks(template, fundamental, implied, heights)
    return implied, heights


@hop_kernel
def fill_peaks(template: Doubles, fundamental: float, implied: Doubles, heights: Doubles) -> None:
    """`partial_peaks`, for a kernel."""
    for p in range(PARTIALS):
        centre, implied[p], heights[p] = (p + 1) * fundamental, fundamental, 0.0
        low, high = _span(centre, len(template) - 1)
        for k in range(low, high):
            if template[k - 1] < template[k] >= template[k + 1] and template[k] > heights[p]:
                place = _summit(template, k)
                if abs(place - centre) <= 1.2 * TOLERANCE * centre:
                    implied[p], heights[p] = place / (p + 1), template[k]


@hop_kernel
def estimate_pitch(template: Doubles, fundamental: float, others: Doubles) -> float:
    """The fundamental near the given one on which most of the template's partials agree.

    A partial that lies on one of another note counts for little. `others` may hold `fundamental` itself.
    """
    implied, weights = scratch(PARTIALS, np.float64), scratch(PARTIALS, np.float64)
    fill_peaks(template, fundamental, implied, weights)
    for p in range(PARTIALS):
        centre = (p + 1) * fundamental
        weights[p] *= math.sqrt(min(centre, 60.0))  # a low bin is a coarse ruler
        for other in others:
            apart = abs(centre - max(round(centre / other), 1) * other)
            if other != fundamental and apart < max(TOLERANCE * centre, _LOBE):
                weights[p] *= 0.1
    median, least = fundamental, np.inf
    for p in range(PARTIALS):
        distance = 0.0
        for q in range(PARTIALS):
            distance += weights[q] * abs(implied[q] - implied[p])
        if weights[p] > 0 and (median == fundamental or distance < least):
            median, least = implied[p], distance
    total, weight = 1e-30 * fundamental, 1e-30
    for p in range(PARTIALS):
        if abs(implied[p] - median) < _AGREEMENT * median:
            total, weight = total + weights[p] * implied[p], weight + weights[p]
    return total / weight


@inline
def _lower_quartile(values: Doubles) -> float:
    least = values[0]
    for value in values:
        below, least = 0, min(least, value)
        for other in values:
            below += other < value
        if below == len(values) // 4:
            return value
    return least


@kernel
def find_pitch(guard: Doubles, spectrum: Doubles, lowest: float, highest: float) -> tuple[float, float]:
    """The fundamental of the strongest harmonic series in `guard` and the norm of its peaks, or zeros for noise.

    Peaks must be peaks of `spectrum` too, because the edges of other notes' masks leave false ones in the guard.
    """
    places, heights, prominences = np.empty(len(guard)), np.empty(len(guard)), np.empty(len(guard))
    count, faint = 0, 0.0
    for value in guard:
        faint = max(faint, 0.02 * value)
    for k in range(3, len(guard) - _SURROUND - 1):
        if guard[k] > faint and spectrum[k - 1] < spectrum[k] >= spectrum[k + 1]:
            sides = spectrum[max(k - _SURROUND, 0) : k], spectrum[k + 1 : k + _SURROUND + 1]
            prominence = spectrum[k] / (max(_lower_quartile(sides[0]), _lower_quartile(sides[1])) + 1e-30)
            if prominence > _PROMINENCE:
                places[count], heights[count], prominences[count] = _summit(spectrum, k), guard[k], prominence
                count += 1
    best, found, norm = 0.0, 0.0, 0.0
    for first in range(count):
        fundamental, salience, power, partials, last = places[first], 0.0, 0.0, 0, 0
        if not lowest <= fundamental <= highest:
            continue
        for i in range(first, count):
            p = round(places[i] / fundamental)
            if last < p <= PARTIALS and abs(places[i] / p - fundamental) < _AGREEMENT * fundamental + 0.2 / p:
                share = heights[i] ** 2 * p / (power + heights[i] ** 2 * p)
                fundamental += share * (places[i] / p - fundamental)
                salience += math.sqrt(heights[i] / p)
                power, partials, last = power + heights[i] ** 2, partials + 1, p
        if salience > best and (partials >= 3 or prominences[first] > _LONE_PROMINENCE):
            best, found, norm = salience, fundamental, math.sqrt(power)
    return found, norm
