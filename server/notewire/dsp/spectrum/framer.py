"""Cuts a stream at any rate into overlapping frames at one analysis rate.

A library resampler holds back tens of milliseconds. This one is a short windowed sinc that delays by 12 analysis
samples (0.75 ms at 16 kHz). It runs once a hop, so its output does not depend on how the input was split.
"""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from notewire.core.arrays import Matrix, Samples
from notewire.core.clock import HOP
from notewire.core.errors import NotewireError
from notewire.dsp.chain import Call, Chain
from notewire.dsp.fir import apply_filter, sinc_filters
from notewire.dsp.kernels import copy_into, f32, hop_kernel, inline, inner_kernel, larger, smaller
from notewire.dsp.simd import WIDTH

LOWEST_RATE, HIGHEST_RATE = 4000, 768000
_ZEROS = 12  # of the sinc, on each side
_PHASES = 256
_NOTHING = np.zeros(0, f32)
_EXPONENT = 0x7F800000  # of a float32: all set in NaN and infinity
_LOUDEST = f32(100)  # a float file may pass full scale, but not by enough to overflow a kernel
# A framer's state: the gain, the input samples to an output sample, the samples that have just arrived, those that are
# left from before, and where among these the next output's first tap lies.
_GAIN, _STEP, _ARRIVED, _LEFT, _POSITION = _STATE = range(5)


def check_rate(rate: float) -> None:
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise NotewireError(f"The sample rate must be from {LOWEST_RATE} to {HIGHEST_RATE} Hz, not {rate:g}.")


def _half_length(rate: float, analysis_rate: float) -> int:
    return math.ceil(_ZEROS / min(1.0, analysis_rate / rate))


@lru_cache(maxsize=16)
def _filters(rate: float, analysis_rate: float) -> Matrix:
    cutoff, half = min(1.0, analysis_rate / rate), _half_length(rate, analysis_rate)
    return sinc_filters(cutoff, half, phases=_PHASES, kaiser=7.0)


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
def _amplify(samples: Samples, bits: np.ndarray, gain: np.float32) -> None:
    """Applies the gain, and silences what is not finite. That is told by its bits, since kernels assume it away."""
    for i in range(len(bits)):
        bits[i] *= bits[i] & _EXPONENT != _EXPONENT
    for i in range(len(samples)):
        samples[i] = smaller(larger(samples[i], -_LOUDEST), _LOUDEST) * gain


@inner_kernel
def _slide(arrival: tuple, source: Samples, filters: Matrix, taps: int, state: np.ndarray, frame: Samples) -> None:
    """Adds what has arrived to `source`, moves into `frame` all that this can give, and drops the samples passed.

    `arrival` is those samples, and the same as integers. `taps` is the length of the filters without their padding.
    """
    left, new, position, step = int(state[_LEFT]), int(state[_ARRIVED]), state[_POSITION], state[_STEP]
    arrived, filled = arrival[0][:new], left + new
    _amplify(arrived, arrival[1][:new], f32(state[_GAIN]))
    copy_into(source[left:], arrived)
    count = math.ceil((filled - taps + 1 - position) / step - 1e-9)
    copy_into(frame, frame[count:])
    _interpolate(source, filters, position, step, frame[len(frame) - count :])
    position += count * step
    passed = int(position)
    copy_into(source, source[passed:filled])
    state[_LEFT], state[_POSITION] = filled - passed, position - passed


def resample(audio: Samples, rate: float, analysis_rate: float, *, tuning: float = 440.0) -> Samples:
    """A whole recording through the same filter as `Framer`, with the delay taken out."""
    filters = _filters(rate, analysis_rate)
    half, step = _half_length(rate, analysis_rate), rate / analysis_rate * 440.0 / tuning
    out = np.empty(int(len(audio) / step), f32)
    _interpolate(np.pad(np.asarray(audio, f32), (half - 1, half + 1 + WIDTH)), filters, 0.0, step, out)
    return out


class Framer:
    """Every `hop` seconds, the last `length` samples at `analysis_rate`, with silence before the input began.

    Either `push` the input, or `take` it and run `call` whenever the framer `is_due`.
    """

    def __init__(self, rate: float, analysis_rate: float, length: int, hop: float = HOP) -> None:
        check_rate(rate)
        self.rate, self.analysis_rate, self._hop = rate, analysis_rate, hop
        self._filters, self._taps = _filters(rate, analysis_rate), 2 * _half_length(rate, analysis_rate)
        self._arrived = np.zeros(math.ceil(rate * hop) + 1, f32)
        self._input = np.zeros(self._taps + len(self._arrived) + 1 + WIDTH, f32)
        self._state, self._chain = np.zeros(len(_STATE)), Chain()
        self._state[_LEFT] = self._taps // 2 - 1
        self._read = self._hops = self._waiting = 0
        self.gain, self.tuning = 1.0, 440.0
        self.frame = np.zeros(length, f32)
        self.is_due = False  # whether the last `take` completed a hop
        self.time = 0.0  # seconds of input read
        self.delay = self._taps / 2 / rate  # seconds by which a frame's end trails the input

    @property
    def gain(self) -> float:
        """Linear."""
        return self._gain

    @gain.setter
    def gain(self, gain: float) -> None:
        self._gain = self._state[_GAIN] = gain

    @property
    def tuning(self) -> float:
        """The instrument's A4 in Hz, which the resampling moves to 440."""
        return self._tuning

    @tuning.setter
    def tuning(self, hertz: float) -> None:
        self._tuning, self._state[_STEP] = hertz, self.rate / self.analysis_rate * 440.0 / hertz

    @cached_property
    def call(self) -> Call:
        """Moves the hop that is due into `frame`."""
        arrival = self._arrived, self._arrived.view(np.int32)
        return Call(_slide, arrival, self._input, self._filters, self._taps, self._state, self.frame)

    def reset(self) -> None:
        """As if the input so far had been silence."""
        for samples in (self._arrived, self._input, self.frame):
            samples.fill(0)

    def take(self, block: Samples) -> Samples:
        """Takes `block` as far as the end of this hop, and returns the rest."""
        missing = round((self._hops + 1) * self._hop * self.rate) - self._read
        count, rest = len(block), _NOTHING
        if count > missing:
            count, block, rest = missing, block[:missing], block[missing:]
        filled = self._waiting + count
        self._arrived[self._waiting : filled] = block
        self._read += count
        self.time, self.is_due = self._read / self.rate, count == missing
        self._waiting = 0 if self.is_due else filled
        self._hops += self.is_due
        self._state[_ARRIVED] = filled
        return rest

    def push(self, block: Samples) -> Iterator[Samples]:
        """Yields a frame for each hop that `block` completes. The array is reused: copy what you keep."""
        while len(block):
            block = self.take(block)
            if self.is_due:
                self._chain.run((self.call,))
                yield self.frame
