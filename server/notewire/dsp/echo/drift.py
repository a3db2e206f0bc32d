"""Follows loudspeakers that run on another clock than the input, whose echo therefore comes ever later or sooner.

A phase-locked loop turns the echo's timing error into a rate, at which the paths' responses are slid along.
"""

import math

import numpy as np

from notewire.core.arrays import Samples, Vector
from notewire.dsp.echo.frames import STEP
from notewire.dsp.kernels import f32, hop_kernel

_FASTEST = 300e-6  # the largest drift that is followed
_EVIDENCE_MEMORY = 0.96  # forgetting factor of the timing errors that start the loop, per frame
_SIGNIFICANCE = 3.5  # their sum over the root of their squares' sum, from which the clocks are taken to differ
_PROPORTIONAL = 0.25  # the share of a timing error that is made up at once, while the loop is new
_INTEGRAL = 0.03  # the share of a timing error that is added to the slide of each frame, while the loop is new
_HALVED_AFTER = 60.0  # frames of echo after which the loop is half as fast
_SLOWEST = 0.15  # the settled loop's speed, against a new one's
_FULL_WEIGHT = 5.0  # a frame whose timing error has less weight than this counts for less
_LEAST_SLIDE = 0.02  # samples that are worth sliding a response by
_HALF = 12  # taps on each side of the interpolator
_OFFSETS = np.arange(-_HALF, _HALF + 1)


class DriftTracker:
    """`rate` is the samples by which the echo falls behind in each sample. It stays exactly 0 on one clock."""

    def __init__(self) -> None:
        self.rate = 0.0
        self._sum = self._squares = 0.0
        self._frames: float | None = None  # of echo since the loop was started
        self._due = 0.0  # samples

    def measure(self, weighted_error: float, weight: float) -> None:
        """By how many samples the echo came later than it was predicted, times `weight`."""
        error = weighted_error / (weight + _FULL_WEIGHT)
        if self._frames is None:
            self._sum = _EVIDENCE_MEMORY * self._sum + error
            self._squares = _EVIDENCE_MEMORY * self._squares + error**2
            if abs(self._sum) <= _SIGNIFICANCE * math.sqrt(self._squares):
                return
            self._frames = 0.0
        self._frames += weight / (weight + _FULL_WEIGHT)
        speed = max(_SLOWEST, _HALVED_AFTER / (_HALVED_AFTER + self._frames))
        self.rate = min(max(self.rate + _INTEGRAL * speed**2 * error / STEP, -_FASTEST), _FASTEST)
        self._due += _PROPORTIONAL * speed * error

    def advance(self) -> float:
        """The samples by which to slide the responses in this frame."""
        self._due += self.rate * STEP
        if abs(self._due) < _LEAST_SLIDE:
            return 0.0
        due, self._due = min(max(self._due, -1.0), 1.0), 0.0
        return due


@hop_kernel
def _filter(padded: Samples, taps: Vector, out: Samples) -> None:
    for n in range(len(out)):
        out[n] = 0
    for i in range(len(taps)):
        source = padded[i:]
        for n in range(len(out)):
            out[n] += taps[i] * source[n]


def slide(response: Samples, samples: float) -> None:
    """Delays `response` in place, by at most a sample either way."""
    distance = _OFFSETS + samples
    taps = np.sinc(distance) * np.cos(np.pi / 2 * distance / (_HALF + 1)) ** 2
    margin = np.zeros(_HALF, f32)
    _filter(np.concatenate([margin, response, margin]), taps.astype(f32), response)
