"""The room between one source and one microphone: an impulse response, and how each frame changes it."""

import math

import numpy as np

from notewire.core.arrays import Matrix, Samples, Vector, aligned
from notewire.dsp.echo.canceller import ECHO_RING, HEAD
from notewire.dsp.echo.drift import slide
from notewire.dsp.echo.frames import BINS, LONGEST_DELAY, RATE, RING, SIZE, STEP, WINDOW, FrameFFT
from notewire.dsp.echo.kalman import CHUNKS, LANES, TAPS, USED, Kalman
from notewire.dsp.echo.tail import PARTITIONS, TailConvolver
from notewire.dsp.kernels import f32, hop_kernel, scratch

FIRST_TAP = STEP // 4  # samples from the direct sound to the middle of the first tap
_BEFORE_DIRECT = round(0.04 * RATE)  # the peak that was found may be a reflection, or the farther of two loudspeakers
USUAL_DELAY = round(0.02 * RATE)  # assumed until the delay has been measured
_MOST_SLID = 6  # samples by which a response may drift before the filter's frames are aligned with it again
_LENGTH = LONGEST_DELAY + HEAD + (PARTITIONS + 1) * STEP
_RESIDUAL_BIAS = f32(0.5)  # the true residual's usual share of what the Kalman filter predicts
_FIRST_LEVEL_STEP = 0.25  # step size of a new path's level, whose first estimate is rough
_LEVEL_STEP = 0.03  # step size of a settled path's level
_LEVEL_STEP_DECAY = 0.93  # of the level's step size, per update
_FEW_BINS = f32(4)  # a level moves less on fewer bins than this
_LEVELS = (f32(1e-8), f32(1e6))  # the lowest and the highest power gain
_FIT_MEMORY = f32(0.88)  # forgetting factor of the gain mismatch, per frame
_FIT_SIGNIFICANCE = 5.5  # agreement among bins that makes a gain mismatch significant: about ten partials
_FAINT = 2e-4  # of the echo's peak power. A fainter bin holds a dying tail, or the splatter of the response's changes
_RECORD_MEMORY = 30.0  # bins of echo, summed over frames, by which a path is judged
_LEAST_RECORD = 8.0  # such bins, before which it is not
_HARMFUL = -0.3  # the power lost over the power subtracted: 1 for a true echo, and −1 for one that is not there
_TINY = f32(1e-20)  # keeps a fading sum from becoming denormal


@hop_kernel
def _cut_frames(ring: Samples, echo: Samples, end: int, delay: int, tail_lag: int, out: Matrix) -> None:
    first_tap = ring[(end - SIZE - delay - FIRST_TAP) % RING :]
    direct, block = ring[(end - SIZE - delay) % RING :], ring[(end - SIZE - tail_lag) % RING :]
    for n in range(SIZE):
        out[0, n], out[1, n], out[2, n] = first_tap[n] * WINDOW[n], direct[n] * WINDOW[n], block[n]
    for n in range(SIZE):
        out[3, n] = echo[np.uint64(end + n - SIZE) % np.uint64(ECHO_RING)] * WINDOW[n]


@hop_kernel
def _choose_chunks(expected: Vector, threshold: Vector, active: np.ndarray) -> int:
    """Returns how many bins excite the filter."""
    total = 0
    for c in range(CHUNKS):
        count = 0
        for k in range(c * LANES, (c + 1) * LANES):
            count += expected[np.uint64(k)] > threshold[np.uint64(k)]
        active[c] = count > 0
        total += count
    return total


@hop_kernel
def _weigh(
    expected: Vector,
    residual: Vector,
    threshold: Vector,
    variance: Vector,
    echo: Matrix,
    error: Matrix,
    weights: Vector,
    levels: Vector,
    step: np.float32,
) -> None:
    """Fills `weights`, and moves `levels` toward the power that the echo is observed to have, plus the residual."""
    surplus, bins = scratch(CHUNKS, f32), scratch(CHUNKS, f32)
    all_surplus = all_bins = f32(0)
    for c in range(CHUNKS):
        more = count = f32(0)
        for lane in range(LANES):
            k = np.uint64(c * LANES + lane)
            excited = f32(expected[k] > threshold[k])
            weights[k] = excited / variance[k]
            observed = echo[0, k] * (echo[0, k] + error[0, k]) + echo[1, k] * (echo[1, k] + error[1, k])
            trust = excited / (expected[k] + variance[k])
            more += trust * (observed + _RESIDUAL_BIAS * residual[k] - expected[k])
            count += trust * expected[k]
        surplus[c], bins[c] = more, count
        all_surplus, all_bins = all_surplus + more, all_bins + count
    for c in range(CHUNKS):
        change = surplus[c] / (bins[c] + _FEW_BINS) + all_surplus / (all_bins + _FEW_BINS)
        level = levels[c] * (f32(1) + step * min(max(change / f32(2), f32(-1)), f32(2)))
        levels[c] = min(max(level, _LEVELS[0]), _LEVELS[1])


@hop_kernel
def _fit(echo: Matrix, error: Matrix, variance: Vector, faint: np.float32, sums: Matrix) -> tuple:
    """A running regression of the error on the echo, in which no bin has a weight of more than 1.

    Returns its slope, and how far the bins agree on the sign: at most the root of their number. Then, of this frame
    alone and from the part in quadrature, the samples by which the echo is late times their weight, and that weight.
    Last, in bins: the power that was subtracted, and the power that the frame has lost by it.
    """
    product, power, spread = f32(0), _FEW_BINS, f32(1e-6)
    late = lateness_weight = left = subtracted = f32(0)
    for k in range(USED):
        echo_power = echo[0, k] ** 2 + echo[1, k] ** 2
        weight = f32(1) / (f32(2) * variance[k] + echo_power + faint)
        in_error = weight * (echo[0, k] * error[0, k] + echo[1, k] * error[1, k] + _TINY)
        left, subtracted = left + in_error, subtracted + weight * echo_power
        cross = _FIT_MEMORY * sums[0, k] + in_error
        trust = _FIT_MEMORY * sums[1, k] + weight * (echo_power + _TINY)
        sums[0, k], sums[1, k] = cross, trust
        product, power, spread = product + cross, power + trust, spread + cross * cross
        late += weight * (echo[1, k] * error[0, k] - echo[0, k] * error[1, k])
        lateness_weight += weight * echo_power * f32(k) * f32(2 * np.pi / SIZE)
    return product / power, abs(product) / np.sqrt(spread), late, lateness_weight, subtracted, subtracted + 2 * left


@hop_kernel
def _add_changes(changes: Matrix, delay: int, start: int, response: Samples) -> None:
    """Each change is circular, with its tap's own lag at sample 0."""
    for row in range(TAPS + 1):
        middle = delay if row == TAPS else delay + FIRST_TAP + row * STEP
        after = response[middle:]
        for n in range(STEP):
            after[n] += changes[row, n] * WINDOW[STEP + n]
        count = min(STEP, middle - start)
        before, change, window = response[middle - count :], changes[row, SIZE - count :], WINDOW[STEP - count :]
        for n in range(count):
            before[n] += change[n] * window[n]


class EchoPath:
    """Each frame: `push`; then `predict` and `correct`, if there is something to learn; then `write_tails`.

    `ring` is the source's history and `echo` the ring of its echo. Lags are in samples.
    """

    def __init__(self, ring: Samples, echo: Samples, level: float, transforms: FrameFFT) -> None:
        self.echo, self._ring, self._transforms = echo, ring, transforms
        self.response = aligned(np.zeros(_LENGTH))
        self.kalman = Kalman(level)
        self.timed = False  # whether `delay` was measured, and is not a guess
        self.echo_spectrum = aligned(np.zeros((2, BINS)))  # in the last frame
        self._level_step = _FIRST_LEVEL_STEP
        self._active = np.zeros(CHUNKS, bool)
        self._weights = aligned(np.zeros(USED))
        self._fit = aligned(np.zeros((2, USED)))
        self._subtracted = self._lost = 0.0  # its record, which stands still while its source rests
        self._is_faint = True

    @property
    def level(self) -> float:
        """The power gain, where music is loudest."""
        return float(self.kalman.levels[:4].mean())

    @property
    def is_new(self) -> bool:
        """Whether it has learned from only a second or two since it was opened, or changed."""
        return self._level_step > _LEVEL_STEP

    @property
    def is_useless(self) -> bool:
        """Whether it is faint, and has added more than it took out. A loud one that does so has only changed."""
        return self._is_faint and self._subtracted > _LEAST_RECORD and self._lost < _HARMFUL * self._subtracted

    def place(self, delay: int | None, earliest: int, end: int) -> None:
        """Expects the direct sound at lag `delay`, and nothing before lag `earliest`. `end` is the present frame's."""
        self.timed, self._earliest = delay is not None, earliest
        self._align(USUAL_DELAY if delay is None else delay, end)
        self.kalman.reset_covariance()

    def slide(self, samples: float, end: int) -> None:
        """Makes the echo later by a fraction of a sample. All that was learned stays."""
        slide(self.response[self.start : self.start + HEAD + PARTITIONS * STEP], samples)
        self._slid += samples
        if abs(self._slid) < _MOST_SLID:
            self.tail.set_response(self.response)
        else:
            self._align(min(max(self.delay + round(self._slid), self._earliest), LONGEST_DELAY), end)

    def _align(self, delay: int, end: int) -> None:
        self.delay, self._slid = delay, 0.0
        self.start = max(self._earliest, self.delay - _BEFORE_DIRECT)
        self.response[: self.start] = 0
        self.tail = TailConvolver(self.start, self._transforms)
        self.tail.set_response(self.response)
        for age in reversed(range(PARTITIONS)):
            self.push(end - age * STEP)

    def move_to(self, ring: Samples, echo: Samples) -> None:
        """Goes on in another canceller's rings."""
        echo[:] = self.echo
        self._ring, self.echo = ring, echo

    def set_level(self, level: float) -> None:
        """Replaces a wrong estimate. What was learned under a higher one is mostly the player's own sound."""
        self.response *= min(1.0, (level / self.level) ** 0.5)
        self.kalman.levels[:] = np.clip(level, *_LEVELS)
        self.kalman.reset_covariance()

    def push(self, end: int) -> None:
        """Takes in the frame that ends at sample number `end`."""
        _cut_frames(self._ring, self.echo, end, self.delay, self.tail.lag, self._transforms.signals)
        first_tap, direct, block, self.echo_spectrum[:] = self._transforms.forward(4)
        self.kalman.push(first_tap, direct)
        self.tail.push(block)

    def clear_history(self) -> None:
        self.kalman.clear_history()
        self.tail.clear_history()
        self._fit.fill(0)

    def excited_bins(self, threshold: Vector) -> int:
        """In how many bins the echo should be louder than `threshold`. Only those will be learned from."""
        self._threshold = threshold
        return _choose_chunks(self.kalman.expected, threshold, self._active)

    def predict(self) -> Vector:
        """The power that this path should have left in each bin."""
        self.kalman.predict(self._active)
        return self.kalman.residual

    def correct(self, error: Matrix, variance: Vector) -> None:
        """`error` is the cleaned microphone's spectrum, and `variance` the power that it should have had."""
        kalman, echo = self.kalman, self.echo_spectrum
        step, self._level_step = f32(self._level_step), max(_LEVEL_STEP, _LEVEL_STEP_DECAY * self._level_step)
        _weigh(
            kalman.expected, kalman.residual, self._threshold, variance, echo, error, self._weights, kalman.levels, step
        )
        changes = self._transforms.inverse(kalman.correct(error, self._weights))
        _add_changes(changes, self.delay, self.start, self.response)
        self.tail.set_response(self.response)

    def mismatch(self, error: Matrix, variance: Vector, echo_peak: float) -> tuple[float, bool, float, float]:
        """The factor by which the last half second's echo should have been louder, and whether that is significant.

        Then the timing error, as `DriftTracker.measure` takes it.
        `echo_peak` is the power of a frame of all the microphone's echoes, when they sound.
        """
        faint = f32(_FAINT * echo_peak)
        slope, agreement, late, weight, subtracted, lost = _fit(self.echo_spectrum, error, variance, faint, self._fit)
        keep = math.exp(-subtracted / _RECORD_MEMORY)
        self._subtracted, self._lost = keep * self._subtracted + subtracted, keep * self._lost + lost
        self._is_faint = subtracted < _FEW_BINS
        return 1 + slope, agreement > _FIT_SIGNIFICANCE, late, weight

    def rescale(self, factor: float) -> None:
        """The path has changed, and lately the echo should have been `factor` times as loud.

        A fall is noticed before it is over, so it is overdone. It may mean a moved microphone, with as much bleed as
        before, so the level stays until it has proved lower.
        """
        self.response *= min(factor, factor**2)
        self.tail.set_response(self.response)
        np.clip(self.kalman.levels * max(1.0, factor**2), *_LEVELS, out=self.kalman.levels)
        self.kalman.reset_covariance()
        self._fit.fill(0)
        self._subtracted = self._lost = 0.0
        self._level_step = _FIRST_LEVEL_STEP
