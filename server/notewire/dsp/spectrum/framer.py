"""Cuts a stream at any rate into overlapping frames at one analysis rate.

A library resampler holds back tens of milliseconds. This one is a short windowed sinc that delays by 12 analysis
samples (0.75 ms at 16 kHz). It runs once a hop, so its output does not depend on how the input was split.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from notewire.core.arrays import Matrix, Samples
from notewire.core.clock import HOP
from notewire.core.errors import NotewireError
from notewire.dsp.fir import LANES, apply_filter, padded
from notewire.dsp.kernels import copy_into, f32, hop_kernel, inline, larger, smaller

LOWEST_RATE, HIGHEST_RATE = 4000, 768000
_ZEROS = 12  # of the sinc, on each side
_PHASES = 256
_EXPONENT = 0x7F800000  # of a float32: all set in NaN and infinity
_LOUDEST = f32(100)  # a float file may pass full scale, but not by enough to overflow a kernel


def check_rate(rate: float) -> None:
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise NotewireError(f"The sample rate must be from {LOWEST_RATE} to {HIGHEST_RATE} Hz, not {rate:g}.")


def _half_length(rate: float, analysis_rate: float) -> int:
    return math.ceil(_ZEROS / min(1.0, analysis_rate / rate))


@lru_cache(maxsize=16)
def _filters(rate: float, analysis_rate: float) -> Matrix:
    """Row p interpolates at p/_PHASES of a sample past the middle of its taps."""
    cutoff, half = min(1.0, analysis_rate / rate), _half_length(rate, analysis_rate)
    distance = np.arange(1 - half, half + 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
    taps = np.sinc(cutoff * distance) * np.i0(7.0 * np.sqrt(np.maximum(1 - (distance / half) ** 2, 0)))
    return padded(taps / taps.sum(axis=1, keepdims=True))


@hop_kernel
def _interpolate(source: Samples, filters: Matrix, position: float, step: float, out: Samples) -> None:
    for i in range(len(out)):
        at = position + i * step
        first = int(at)
        phase = (at - first) * _PHASES
        row = int(phase)
        out[i] = apply_filter(filters, row, source, first)
        if phase > row:
            out[i] += f32(phase - row) * (apply_filter(filters, row + 1, source, first) - out[i])


@inline
def _amplify(samples: Samples, gain: np.float32) -> None:
    """Applies the gain, and silences what is not finite. That is told by its bits, since kernels assume it away."""
    bits = samples.view(np.int32)
    for i in range(len(bits)):
        bits[i] *= bits[i] & _EXPONENT != _EXPONENT
    for i in range(len(samples)):
        samples[i] = smaller(larger(samples[i], -_LOUDEST), _LOUDEST) * gain


@hop_kernel
def _slide(
    source: Samples, ready: int, filled: int, gain: float, sinc: tuple, position: float, step: float, frame: Samples
) -> float:
    """Moves into `frame` all that `source` can give, and drops the samples passed. Returns the position reached.

    The samples from `ready` to `filled` are new. `sinc` is the filters, and their length without the padding.
    """
    filters, taps = sinc
    _amplify(source[ready:filled], f32(gain))
    count = math.ceil((filled - taps + 1 - position) / step - 1e-9)
    copy_into(frame, frame[count:])
    _interpolate(source, filters, position, step, frame[len(frame) - count :])
    position += count * step
    copy_into(source, source[int(position) : filled])
    return position


def resample(audio: Samples, rate: float, analysis_rate: float, *, tuning: float = 440.0) -> Samples:
    """A whole recording through the same filter as `Framer`, with the delay taken out."""
    filters = _filters(rate, analysis_rate)
    half, step = _half_length(rate, analysis_rate), rate / analysis_rate * 440.0 / tuning
    out = np.empty(int(len(audio) / step), f32)
    _interpolate(np.pad(np.asarray(audio, f32), (half - 1, half + 1 + LANES)), filters, 0.0, step, out)
    return out


class Framer:
    """Every `hop` seconds, the last `length` samples at `analysis_rate`, with silence before the input began.

    Setting `tuning` (Hz) resamples so that the instrument's A4 lands on 440 Hz. `gain` is linear.
    """

    def __init__(self, rate: float, analysis_rate: float, length: int, hop: float = HOP) -> None:
        check_rate(rate)
        self.tuning = 440.0
        self.gain = 1.0
        self.rate, self.analysis_rate = rate, analysis_rate
        self._hop, self._step = hop, rate / analysis_rate
        self._taps = 2 * _half_length(rate, analysis_rate)
        self._sinc = _filters(rate, analysis_rate), self._taps
        self._input = np.zeros(self._taps + math.ceil(rate * hop) + 2 + LANES, f32)
        self._filled = self._ready = self._taps // 2 - 1
        self._position = 0.0  # in `_input`, of the next output's first tap
        self.frame = np.zeros(length, f32)
        self._read = self._hops = 0
        self.delay = self._taps / 2 / rate  # seconds by which a frame's end trails the input

    @property
    def time(self) -> float:
        """Seconds of input read."""
        return self._read / self.rate

    def reset(self) -> None:
        """As if the input so far had been silence."""
        self._input.fill(0)
        self.frame.fill(0)

    def push(self, block: Samples) -> Iterator[Samples]:
        """Yields a frame for each hop that `block` completes. The array is reused: copy what you keep."""
        start, length = 0, len(block)
        while start < length:
            due = round((self._hops + 1) * self._hop * self.rate)
            count = min(due - self._read, length - start)
            piece = block if count == length else block[start : start + count]
            self._input[self._filled : self._filled + count] = piece
            start += count
            self._filled += count
            self._read += count
            if self._read == due:
                self._hops += 1
                step = self._step * 440.0 / self.tuning
                reached = _slide(
                    self._input, self._ready, self._filled, self.gain, self._sinc, self._position, step, self.frame
                )
                self._position = reached % 1
                self._filled = self._ready = self._filled - int(reached)
                yield self.frame
