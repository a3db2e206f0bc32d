"""Two real FFTs of one size, in a kernel. `python -m lab speed DATA transform` times them against scipy.fft.

They run as one complex transform. It takes its signal as 256 rows of 8 and transforms the columns, side by side in one
vector. Then it transposes and transforms the rows (Bailey's four steps). The passes over the columns are Stockham's,
from one buffer to another, and so end in natural order.
"""

import numpy as np

from notewire.core.arrays import Matrix, aligned
from notewire.dsp.kernels import f32, hop_kernel, inline, scratch
from notewire.dsp.simd import (
    WIDTH,
    Complex,
    backwards,
    load,
    load_complex,
    minus,
    plus,
    store,
    store_complex,
    times,
    transposed,
)

SIZE, BINS = 2048, 1024
_ROWS, _QUARTER = SIZE // WIDTH, SIZE // 4
_RUNS = (WIDTH, 4 * WIDTH, 16 * WIDTH, 64 * WIDTH)  # of the radix-4 passes
_ROOTS = SIZE  # where the roots of unity begin, after the factor for each element between the two halves of the work
_turns = np.concatenate([np.outer(np.arange(_ROWS), np.arange(WIDTH)).ravel() / SIZE, np.arange(_ROWS) / _ROWS])
TWIDDLES = aligned(np.array([np.cos(2 * np.pi * _turns), -np.sin(2 * np.pi * _turns)]))
_ROOT_HALF = f32(np.sqrt(0.5))


@inline
def _butterfly(a: Complex, b: Complex, c: Complex, d: Complex) -> tuple[Complex, ...]:
    """The transform of four values."""
    even, odd, less, cross = plus(a, c), plus(b, d), minus(a, c), (b[1] - d[1], d[0] - b[0])
    return plus(even, odd), plus(less, cross), minus(even, odd), minus(less, cross)


@inline
def _radix_4(source: Matrix, target: Matrix, run: int, twiddles: Matrix) -> None:
    """`run` neighbouring elements share their roots."""
    for start in range(0, _QUARTER, run):
        row = start // WIDTH
        once = twiddles[0, _ROOTS + row], twiddles[1, _ROOTS + row]
        twice = times(once, once)
        thrice = times(once, twice)
        for at in range(start, start + run, WIDTH):
            a, b = load_complex(source, at), load_complex(source, at + _QUARTER)
            a, b, c, d = _butterfly(
                a, b, load_complex(source, at + 2 * _QUARTER), load_complex(source, at + 3 * _QUARTER)
            )
            to = at + 3 * start
            store_complex(target, to, a)
            store_complex(target, to + run, times(b, once))
            store_complex(target, to + 2 * run, times(c, twice))
            store_complex(target, to + 3 * run, times(d, thrice))


@inline
def _columns_of(block: Matrix) -> tuple:
    upper = load(block, (0, 0)), load(block, (1, 0)), load(block, (2, 0)), load(block, (3, 0))
    return transposed((*upper, load(block, (4, 0)), load(block, (5, 0)), load(block, (6, 0)), load(block, (7, 0))))


@inline
def _radix_8(source: Matrix, target: Matrix, twiddles: Matrix) -> None:
    """Transforms the rows, eight at a time."""
    block = scratch((2, WIDTH, WIDTH), f32)
    for first in range(0, _ROWS, WIDTH):
        for row in range(WIDTH):
            at = (first + row) * WIDTH
            real, imaginary = times(load_complex(source, at), load_complex(twiddles, at))
            store(block, (0, row, 0), real)
            store(block, (1, row, 0), imaginary)
        re, im = _columns_of(block[0]), _columns_of(block[1])
        even = _butterfly((re[0], im[0]), (re[2], im[2]), (re[4], im[4]), (re[6], im[6]))
        a, b, c, d = _butterfly((re[1], im[1]), (re[3], im[3]), (re[5], im[5]), (re[7], im[7]))
        odd = a, times(b, (_ROOT_HALF, -_ROOT_HALF)), times(c, (f32(0), f32(-1))), times(d, (-_ROOT_HALF, -_ROOT_HALF))
        for k in range(4):
            store_complex(target, first + k * _ROWS, plus(even[k], odd[k]))
            store_complex(target, first + k * _ROWS + BINS, minus(even[k], odd[k]))


@inline
def _separate(both: Matrix, first: Matrix, second: Matrix) -> None:
    """The spectra of the real part and of the imaginary part. `both` has room for bin 0 again, after its last."""
    both[0, SIZE], both[1, SIZE] = both[0, 0], both[1, 0]
    for k in range(0, BINS, WIDTH):
        (re, im), (mirror_re, mirror_im) = load_complex(both, k), load_complex(both, SIZE - k - (WIDTH - 1))
        mirror_re, mirror_im = backwards(mirror_re), backwards(mirror_im)
        store_complex(first, k, (f32(0.5) * (re + mirror_re), f32(0.5) * (im - mirror_im)))
        store_complex(second, k, (f32(0.5) * (im + mirror_im), f32(0.5) * (mirror_re - re)))


@hop_kernel
def transform(signals: Matrix, twiddles: Matrix, first: Matrix, second: Matrix) -> None:
    """`signals` is (2, SIZE) and is overwritten. Each spectrum is (2, BINS): real and imaginary parts, without Nyquist.

    `twiddles` is TWIDDLES: as a global, the table would be compiled into the kernel, slowly.
    """
    source, target = signals, scratch((2, SIZE + 2 * WIDTH), f32)
    for run in _RUNS:
        _radix_4(source, target, run, twiddles)
        source, target = target, source
    _radix_8(source, target, twiddles)
    _separate(target, first, second)
