"""The frequency-domain Kalman filter that adapts a path's response.

In every bin, the echo is taken to be a sum over the source's last TAPS frames, Σ wₚxₚ, plus the direct sound, d·x_d.
A Kalman filter keeps the full covariance P of w, since a held note makes all its frames alike:

    g = P x̄      q = xᵀg      s = q + noise      Δw = g·e / s      P ← P − g gᴴ / s

The error e is measured after the real subtraction, so w itself need not be kept. The direct sound is smooth over
frequency: d is shared between neighbouring bins, and so is known for notes that the source has yet to play. It is
estimated apart, as the bias of a two-stage filter (Friedland 1969), in which v is how w depends on d.

Arrays are cut into chunks of LANES bins, and end in (2, LANES): real and imaginary parts. A chunk in which the source
is too weak to excite the filter is skipped.
"""

import numpy as np

from notewire.core.arrays import Matrix, Vector, aligned
from notewire.dsp.echo.frames import BINS, RATE, STEP
from notewire.dsp.kernels import f32, hop_kernel, inline, larger, scratch
from notewire.dsp.simd import (
    WIDTH,
    Complex,
    load,
    load_complex,
    minus,
    plus,
    scaled,
    store,
    store_complex,
    times,
    times_conjugate,
    zeros,
)

TAPS = 11  # frames of the source that an echo is made of: 0.7 s
LANES = 64  # bins in a chunk
CHUNKS = 15  # up to 7.5 kHz
USED = CHUNKS * LANES
DIRECT_SHARE = 0.5  # prior: the direct sound's share of a path's power
_REVERBERATION = 1.8  # prior: seconds in which a room falls by 60 dB
_DECAY = f32(10 ** (-6 * STEP / RATE / _REVERBERATION))  # from one tap's share to the next
_decay = _DECAY ** np.arange(TAPS)
SHARES = np.append((1 - DIRECT_SHARE) * _decay / _decay.sum(), DIRECT_SHARE).astype(f32)  # the taps', the direct one's
_PAIRS = TAPS * (TAPS + 1) // 2  # P is Hermitian, so only its lower half is kept
DIAGONAL = np.cumsum(np.arange(1, TAPS + 1)) - 1  # among the pairs
_NODE = 32  # bins between the nodes from which d is interpolated
_NODES = USED // _NODE + 1
_PROCESS_NOISE = f32(STEP / RATE / 80)  # the share of a room that changes in a frame: all of it in 80 s
_DIRECT_PROCESS_NOISE = f32(STEP / RATE / 30)  # the direct sound changes in 30 s
_STEP_SIZE = f32(0.6)  # frames overlap, so only this share of each is new
_DIRECT_STEP_SIZE = f32(0.5)  # the share of each frame that is new to the direct sound's estimate
_STALE = f32(0.6)  # the share of a frame that was cleaned before the last correction took effect
_TINY = f32(1e-24)  # keeps a fading sum from becoming denormal
# The frames lie in a ring. For each row that the newest may be in: the row of each tap, and last the direct sound's.
_ROWS = np.array([[*np.roll(np.arange(TAPS), -newest), TAPS] for newest in range(TAPS)], np.uint64)


@inline
def _pass_pair(p: Matrix, keep: np.float32, row: tuple, column: tuple) -> None:
    """For an element of P under its diagonal. Its `row` and its `column` are each a tap's change, frame and g."""
    (change_i, x_i, g_i), (change_j, x_j, g_j) = row, column
    for k in range(0, LANES, WIDTH):
        outer = times_conjugate(load_complex(change_i, k), load_complex(change_j, k))
        new = scaled(minus(load_complex(p, k), outer), keep)
        store_complex(p, k, new)
        store_complex(g_i, k, plus(load_complex(g_i, k), times_conjugate(new, load_complex(x_j, k))))
        (real, imaginary), mirrored = load_complex(g_j, k), times(new, load_complex(x_i, k))
        store_complex(g_j, k, (real + mirrored[0], imaginary - mirrored[1]))


@inline
def _over_taps(x: np.ndarray, rows: np.ndarray, factors: np.ndarray, k: int) -> Complex:
    """xᵀ·factors, from lane `k` of a chunk."""
    total = zeros(), zeros()
    for i in range(TAPS):
        total = plus(total, times(load_complex(x[rows[i]], k), load_complex(factors[i], k)))
    return total


@hop_kernel
def _store(x: np.ndarray, row: int, newest: Matrix, direct: Matrix, levels: Vector, powers: Matrix) -> None:
    """Puts a frame into `x`, whose last row is the direct sound's.

    The rows of `powers` are the whole echo's, and the taps' alone at a level of 1. Their shares fall geometrically.
    """
    for c in range(CHUNKS):
        at = c * LANES
        for part in range(2):
            a, b = newest[part, at:], direct[part, at:]
            for k in range(LANES):
                x[c, row, part, k], x[c, TAPS, part, k] = a[k], b[k]
        whole, taps = powers[0, at:], powers[1, at:]
        for k in range(LANES):
            taps[k] = _DECAY * taps[k] + SHARES[0] * (x[c, row, 0, k] ** 2 + x[c, row, 1, k] ** 2) + _TINY
            whole[k] = levels[c] * (taps[k] + SHARES[TAPS] * (x[c, TAPS, 0, k] ** 2 + x[c, TAPS, 1, k] ** 2))


@hop_kernel
def _predict(
    p: np.ndarray, x: np.ndarray, rows: np.ndarray, g: np.ndarray, active: np.ndarray, levels: Matrix, residual: Vector
) -> None:
    """Fills `g` and `residual` (q). To pass over P only once, it first makes the last frame's change to it.

    On entry, `g` is that change's root. The rows of `levels` are the present ones, and those that P was scaled to.
    """
    change = scratch((TAPS, 2, LANES), f32)
    for c in range(CHUNKS):
        q = residual[c * LANES :]
        for k in range(LANES):
            q[k] = 0
        if not active[c]:
            continue
        flat, gains = change.reshape(-1), g[c].reshape(-1)
        for i in range(len(flat)):
            flat[i], gains[i] = gains[i], 0
        keep = (f32(1) - _PROCESS_NOISE) * levels[0, c] / levels[1, c]
        levels[1, c] = levels[0, c]
        pair = 0
        for i in range(TAPS):
            frame = x[c, rows[i]]
            for j in range(i):
                _pass_pair(p[c, pair], keep, (change[i], frame, g[c, i]), (change[j], x[c, rows[j]], g[c, j]))
                pair += 1
            drift = _PROCESS_NOISE * levels[0, c] * SHARES[i]
            for k in range(LANES):
                left = p[c, pair, 0, k] - change[i, 0, k] ** 2 - change[i, 1, k] ** 2
                p[c, pair, 0, k] = larger(left, f32(0)) * keep + drift
            for k in range(0, LANES, WIDTH):
                (real, imaginary), own = (
                    load_complex(g[c, i], k),
                    scaled(load_complex(frame, k), load(p, (c, pair, 0, k))),
                )
                store_complex(g[c, i], k, (real + own[0], imaginary - own[1]))
            pair += 1
        for k in range(0, LANES, WIDTH):
            store(q, k, _over_taps(x[c], rows, g[c], k)[0])
        for k in range(LANES):
            q[k] = larger(q[k], f32(0))


@hop_kernel
def _correct_direct(
    x: np.ndarray,
    rows: np.ndarray,
    v: np.ndarray,
    error: Matrix,
    weights: Vector,
    levels: Vector,
    known: Vector,
    out: Matrix,
) -> None:
    """Fills the rows of `out`: the parts of x_d + xᵀv, the parts of Δd, and the variance of d.

    `known` is the precision that the frames so far have added at each node.
    """
    for c in range(CHUNKS):
        for k in range(0, LANES, WIDTH):
            store_complex(out, c * LANES + k, plus(load_complex(x[c, TAPS], k), _over_taps(x[c], rows, v[c], k)))
    nodes = scratch((3, _NODES), f32)
    for node in range(_NODES):
        prior = f32(1) / (levels[min(node * _NODE // LANES, CHUNKS - 1)] * f32(DIRECT_SHARE))
        variance = f32(1) / (prior + known[node])
        pull_real = pull_imaginary = information = f32(0)
        for k in range(np.uint64(max(0, (node - 1) * _NODE)), np.uint64(min(USED, (node + 1) * _NODE))):
            power = out[0, k] ** 2 + out[1, k] ** 2
            nearness = f32(1) - abs(f32(k) - f32(node * _NODE)) * f32(1 / _NODE)
            weight = _DIRECT_STEP_SIZE * nearness * weights[k] / (f32(1) + weights[k] * power * variance)
            information += weight * power
            pull_real += weight * (out[0, k] * error[0, k] + out[1, k] * error[1, k])
            pull_imaginary += weight * (out[0, k] * error[1, k] - out[1, k] * error[0, k])
        known[node] = known[node] * (f32(1) - _DIRECT_PROCESS_NOISE) + information
        variance = f32(1) / (prior + known[node])
        nodes[0, node], nodes[1, node], nodes[2, node] = pull_real * variance, pull_imaginary * variance, variance
    for row in range(3):
        for node in range(_NODES - 1):
            low, slope = nodes[row, node], (nodes[row, node + 1] - nodes[row, node]) * f32(1 / _NODE)
            between = out[2 + row, node * _NODE :]
            for k in range(_NODE):
                between[k] = low + slope * f32(k)


@hop_kernel
def _correct(
    g: np.ndarray, v: np.ndarray, active: np.ndarray, error: Matrix, weights: Vector, direct: Matrix, out: np.ndarray
) -> None:
    """Fills `out` with each tap's Δw and then Δd, and leaves in `g` the root of the change that P is due."""
    roots, nothing = scratch(LANES, f32), (zeros(), zeros())
    for c in range(BINS // LANES):
        at = c * LANES
        for k in range(at, at + LANES, WIDTH):
            store_complex(out[TAPS], k, load_complex(direct[2:], k) if c < CHUNKS else nothing)
        if c >= CHUNKS or not active[c]:
            for i in range(TAPS):
                for k in range(at, at + LANES, WIDTH):
                    store_complex(out[i], k, nothing)
            continue
        for k in range(LANES):
            roots[k] = np.sqrt(_STEP_SIZE * weights[np.uint64(at + k)])
        for i in range(TAPS):
            for k in range(0, LANES, WIDTH):
                weight, gain, dependence = load(weights, at + k), load_complex(g[c, i], k), load_complex(v[c, i], k)
                x, d = load_complex(direct, at + k), load_complex(direct[2:], at + k)
                rest = scaled(minus(load_complex(error, at + k), times(x, d)), weight)  # what Δd leaves, over s
                store_complex(out[i], at + k, plus(times(gain, rest), times(dependence, d)))
                kept = scaled(dependence, f32(1) - _PROCESS_NOISE)
                store_complex(v[c, i], k, minus(kept, scaled(times(gain, x), _STEP_SIZE * weight)))
                store_complex(g[c, i], k, scaled(gain, load(roots, k)))


@hop_kernel
def _apply_last_update(changes: np.ndarray, x: np.ndarray, rows: np.ndarray, echo: Matrix, error: Matrix) -> None:
    for i in range(TAPS + 1):
        for c in range(CHUNKS):
            for k in range(0, LANES, WIDTH):
                at = c * LANES + k
                more = scaled(times(load_complex(changes[i], at), load_complex(x[c, rows[i]], k)), _STALE)
                store_complex(echo, at, plus(load_complex(echo, at), more))
                store_complex(error, at, minus(load_complex(error, at), more))


class Kalman:
    """Each frame: `push`, `apply_last_update`, and then `predict` and `correct` together or not at all."""

    def __init__(self, level: float) -> None:
        self._levels = np.full((2, CHUNKS), level, f32)
        self.levels = self._levels[0]  # the path's power gain in each chunk, which scales the prior
        self._powers = aligned(np.zeros((2, USED)))
        self.expected = self._powers[0]  # the power that the whole echo would have at those levels
        self.residual = aligned(np.zeros(USED))  # the residual echo's predicted power
        self.covariance = aligned(np.zeros((CHUNKS, _PAIRS, 2, LANES)))
        self._frames = aligned(np.zeros((CHUNKS, TAPS + 1, 2, LANES)))
        self._rows = _ROWS[0]
        self._gains = aligned(np.zeros((CHUNKS, TAPS, 2, LANES)))
        self._dependence = aligned(np.zeros((CHUNKS, TAPS, 2, LANES)))
        self._direct = aligned(np.zeros((5, USED)))
        self.direct_variance = self._direct[4]
        self._changes = aligned(np.zeros((TAPS + 1, 2, BINS)))
        self._known = np.zeros(_NODES, f32)
        self._active = np.zeros(CHUNKS, bool)
        self.reset_covariance()

    def reset_covariance(self) -> None:
        """Goes back to the prior covariance. The response stays."""
        for learned in (self.covariance, self._gains, self._dependence, self._known):
            learned.fill(0)
        self.covariance[:, DIAGONAL, 0] = np.outer(self.levels, SHARES[:TAPS])[..., None]
        self.direct_variance[:] = np.repeat(self.levels, LANES) * DIRECT_SHARE
        self._levels[1], self._corrected = self.levels, False

    def clear_history(self) -> None:
        self._frames.fill(0)
        self._powers.fill(0)

    def push(self, newest: Matrix, direct: Matrix) -> None:
        """The source's spectrum at the first tap's lag, and at the direct sound's."""
        oldest = int(self._rows[TAPS - 1])
        self._rows = _ROWS[oldest]
        _store(self._frames, oldest, newest, direct, self.levels, self._powers)

    def apply_last_update(self, echo: Matrix, error: Matrix) -> None:
        """Makes the spectra what they would have been with the last correction, or it would be made twice."""
        if self._corrected:
            _apply_last_update(self._changes, self._frames, self._rows, echo, error)
        self._corrected = False

    def predict(self, active: np.ndarray) -> None:
        """Fills `residual`, in the chunks that are `active`."""
        self._active = active
        _predict(self.covariance, self._frames, self._rows, self._gains, active, self._levels, self.residual)

    def correct(self, error: Matrix, weights: Vector) -> np.ndarray:
        """`weights` are 1/s, or 0 where nothing is to be learned. Returns each tap's Δw, and then Δd."""
        _correct_direct(
            self._frames, self._rows, self._dependence, error, weights, self.levels, self._known, self._direct
        )
        _correct(self._gains, self._dependence, self._active, error, weights, self._direct, self._changes)
        self._corrected = True
        return self._changes
