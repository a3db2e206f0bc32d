"""Two real FFTs of one size, in a kernel. `python -m lab speed DATA transform` times them against scipy.fft.

They run as one complex transform. It takes its signal as 32 rows of 64, transforms the columns, transposes, and
transforms the columns again (Bailey's four steps). The passes are Stockham's, from one buffer to another, and so end
in natural order. Every loop is then contiguous and becomes vector code; a plain transposition would not.
"""

import numpy as np

from notewire.core.arrays import Matrix, Vector, aligned
from notewire.dsp.kernels import f32, hop_kernel, inline, scratch

SIZE, BINS = 2048, 1024
_ROWS, _COLUMNS, _QUARTER = 32, 64, SIZE // 4
_RUNS = (_COLUMNS, 4 * _COLUMNS, _ROWS, 4 * _ROWS, 16 * _ROWS)  # of the radix-4 passes
_ROOTS, _BETWEEN = range(2)  # of unity; and those that multiply each element between the two halves of the work
_turns = np.array([np.arange(SIZE), np.outer(np.arange(_ROWS), np.arange(_COLUMNS)).ravel()]) / SIZE
TWIDDLES = aligned(np.stack([np.cos(2 * np.pi * _turns), -np.sin(2 * np.pi * _turns)], axis=1))

Complex = tuple[Vector, Vector]  # real and imaginary parts


@inline
def _turn(re: np.float32, im: np.float32, by: tuple) -> tuple:
    return re * by[0] - im * by[1], re * by[1] + im * by[0]


@inline
def _radix_4(source: Complex, target: Complex, run: int, roots: Matrix) -> None:
    """`run` neighbouring elements share their roots. Without the slices, LLVM cannot see that the runs lie apart."""
    for start in range(0, _QUARTER, run):
        re, im, out_re, out_im = source[0][start:], source[1][start:], target[0][4 * start :], target[1][4 * start :]
        once = roots[0, start], roots[1, start]
        twice, thrice = (roots[0, 2 * start], roots[1, 2 * start]), (roots[0, 3 * start], roots[1, 3 * start])
        for a in range(run):
            b, c, d = a + _QUARTER, a + 2 * _QUARTER, a + 3 * _QUARTER
            even_re, even_im, odd_re, odd_im = re[a] + re[c], im[a] + im[c], re[b] + re[d], im[b] + im[d]
            less_re, less_im, cross_re, cross_im = re[a] - re[c], im[a] - im[c], im[b] - im[d], re[d] - re[b]
            out_re[a], out_im[a] = even_re + odd_re, even_im + odd_im
            out_re[a + run], out_im[a + run] = _turn(less_re + cross_re, less_im + cross_im, once)
            out_re[a + 2 * run], out_im[a + 2 * run] = _turn(even_re - odd_re, even_im - odd_im, twice)
            out_re[a + 3 * run], out_im[a + 3 * run] = _turn(less_re - cross_re, less_im - cross_im, thrice)


@inline
def _radix_2(source: Complex, target: Complex, between: Matrix) -> None:
    """The last pass over the columns. It interleaves its two halves, which begins the transposition."""
    (re, im), (out_re, out_im) = source, target
    for a in range(BINS):
        b = a + BINS
        upper = _turn(re[a] + re[b], im[a] + im[b], (between[0, a], between[1, a]))
        lower = _turn(re[a] - re[b], im[a] - im[b], (between[0, b], between[1, b]))
        out_re[2 * a], out_re[2 * a + 1], out_im[2 * a], out_im[2 * a + 1] = upper[0], lower[0], upper[1], lower[1]


@inline
def _interleave(source: Vector, target: Vector) -> None:
    for i in range(_QUARTER):
        a, b, c, d = source[i], source[i + _QUARTER], source[i + 2 * _QUARTER], source[i + 3 * _QUARTER]
        target[4 * i], target[4 * i + 1], target[4 * i + 2], target[4 * i + 3] = a, b, c, d


@inline
def _separate(both: Complex, first: Matrix, second: Matrix) -> None:
    """The spectra of the real part and of the imaginary part."""
    re, im = both
    first[0, 0], first[1, 0], second[0, 0], second[1, 0] = re[0], 0, im[0], 0
    for k in range(1, BINS):
        mirror = np.uint64(SIZE - k)
        re_a, im_a, re_b, im_b = re[k], im[k], re[mirror], im[mirror]
        first[0, k], first[1, k] = f32(0.5) * (re_a + re_b), f32(0.5) * (im_a - im_b)
        second[0, k], second[1, k] = f32(0.5) * (im_a + im_b), f32(0.5) * (re_b - re_a)


@hop_kernel
def transform(signals: Matrix, twiddles: Matrix, first: Matrix, second: Matrix) -> None:
    """`signals` is (2, SIZE) and is overwritten. Each spectrum is (2, BINS): real and imaginary parts, without Nyquist.

    `twiddles` is TWIDDLES: as a global, the table would be compiled into the kernel, slowly.
    """
    spare, roots = scratch((2, SIZE), f32), twiddles[_ROOTS]
    x, y = (signals[0], signals[1]), (spare[0], spare[1])
    for run in _RUNS:
        if run == _ROWS:  # half way
            _radix_2(x, y, twiddles[_BETWEEN])
            for part in range(2):
                _interleave(y[part], x[part])
                _interleave(x[part], y[part])
            x, y = y, x
        _radix_4(x, y, run, roots)
        x, y = y, x
    _separate(x, first, second)
