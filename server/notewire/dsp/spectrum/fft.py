"""Four real FFTs of one size, in a kernel. `python -m lab.speed DATA transform` times them against scipy.fft.

They run as two complex radix-2 transforms that decimate in frequency. When the butterflies get closer than _SIDE, the
blocks are transposed, so that every loop is long and contiguous and becomes vector code.
"""

import numpy as np

from notewire.core.arrays import Matrix, Vector, aligned
from notewire.dsp.kernels import f32, inline, kernel

SIZE, BINS = 2048, 1024
_SIDE = 64  # two transforms fill a square of this side
_SPANS = (1024, 512, 256, 128, 64, 2048, 1024, 512, 256, 128, 64)  # of each pass, in the array as it then lies
_BEFORE_TRANSPOSING = 5


def _twiddles() -> Matrix:
    turns = np.zeros((len(_SPANS), SIZE))
    for index, span in enumerate(_SPANS):
        step = 1 if index < _BEFORE_TRANSPOSING else _SIDE
        turns[index, :span] = np.arange(span) // step * step / (2 * span)
    return aligned(np.stack([np.cos(2 * np.pi * turns), -np.sin(2 * np.pi * turns)], axis=1))


TWIDDLES = _twiddles()
_reversed = np.array([int(f"{k % SIZE:011b}"[::-1], 2) for k in range(SIZE + 1)])
_PLACES = (_reversed % _SIDE * _SIDE + _reversed // _SIDE).astype(np.uint32)  # of each bin of the first transform


@inline
def _butterflies(real: Vector, imaginary: Vector, span: int, twiddles: Matrix) -> None:
    for start in range(0, len(real), 2 * span):
        for j in range(span):
            a, b = np.uint64(start + j), np.uint64(start + span + j)
            re_a, im_a, re_b, im_b = real[a], imaginary[a], real[b], imaginary[b]
            cosine, sine = twiddles[0, j], twiddles[1, j]
            real[a], imaginary[a] = re_a + re_b, im_a + im_b
            real[b] = (re_a - re_b) * cosine - (im_a - im_b) * sine
            imaginary[b] = (re_a - re_b) * sine + (im_a - im_b) * cosine


@kernel
def transform(signals: Matrix, twiddles: Matrix, out: Matrix) -> None:
    """`signals` is (4, SIZE) and is overwritten. `out` is (4, 2, BINS): real and imaginary parts, without Nyquist.

    `twiddles` is TWIDDLES: as a global, the table would be compiled into the kernel, slowly.
    """
    packed, turned = signals.reshape(2, -1), np.empty((2, 2 * SIZE), f32)
    for index in range(_BEFORE_TRANSPOSING):
        _butterflies(packed[0], packed[1], _SPANS[index], twiddles[index])
    for part in range(2):
        for row in range(_SIDE):
            for column in range(_SIDE):
                turned[part, row * _SIDE + column] = packed[part, column * _SIDE + row]
    for index in range(_BEFORE_TRANSPOSING, len(_SPANS)):
        _butterflies(turned[0], turned[1], _SPANS[index], twiddles[index])
    for pair in range(2):  # signals 0 and 2 were the parts of one transform, and 1 and 3 of the other
        real, imaginary = turned[0, pair * _SIDE // 2 :], turned[1, pair * _SIDE // 2 :]
        for k in range(BINS):
            here, mirror = _PLACES[k], _PLACES[SIZE - k]
            re_a, im_a, re_b, im_b = real[here], imaginary[here], real[mirror], imaginary[mirror]
            out[pair, 0, k], out[pair, 1, k] = f32(0.5) * (re_a + re_b), f32(0.5) * (im_a - im_b)
            out[pair + 2, 0, k], out[pair + 2, 1, k] = f32(0.5) * (im_a + im_b), f32(0.5) * (re_b - re_a)
