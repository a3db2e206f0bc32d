"""The frames in which paths are learned, and their transforms.

A frame is long, so that a player's partials and a source's fall into different bins. Then a path can be learned in the
gaps of the player's spectrum while both sound.
"""

import numpy as np

from notewire.core.arrays import Matrix, Samples, aligned
from notewire.dsp.kernels import f32, hop_kernel, inline, scratch
from notewire.dsp.simd import WIDTH, backwards, load_complex, store
from notewire.dsp.spectrum.bands import RATE
from notewire.dsp.spectrum.fft import BINS, SIZE, TWIDDLES, transform

STEP = SIZE // 2  # samples from one frame to the next
HOP = RATE // 100
BIN_HERTZ = RATE / SIZE
LONGEST_DELAY = round(0.32 * RATE)
RING = 32768  # samples of history. A ring is stored twice in a row, so that any stretch of it is contiguous
WINDOW = np.hanning(SIZE + 1)[:-1].astype(f32)


def stretch(ring: Samples, end: int, length: int = SIZE) -> Samples:
    """The `length` samples before sample number `end`, of one ring or of each."""
    stop = end % RING + RING
    return ring[..., stop - length : stop]


@hop_kernel
def _forward(signals: Matrix, count: int, twiddles: Matrix, out: np.ndarray) -> None:
    for n in range(SIZE * (count % 2)):  # a stale signal's rounding would reach its partner
        signals[count, n] = 0
    for row in range(0, count, 2):
        transform(signals[row : row + 2], twiddles, out[row], out[row + 1])


@inline
def _to_hartley(spectrum: Matrix, scale: np.float32, out: Samples) -> None:
    """All but the middle value. Hartley's transform is its own inverse, so a forward FFT does the work of both ways."""
    for k in range(0, BINS, WIDTH):
        real, imaginary = load_complex(spectrum, k)
        store(out, k, (real - imaginary) * scale)
    for k in range(1, BINS, WIDTH):
        first = min(k, BINS - WIDTH)
        real, imaginary = load_complex(spectrum, first)
        store(out, SIZE - first - (WIDTH - 1), backwards((real + imaginary) * scale))


@inline
def _middle_sample(spectrum: Matrix) -> np.float32:
    """Of its signal. `transform` leaves this one out."""
    total = f32(0)
    for k in range(BINS // 2):
        total += spectrum[0, 2 * k] - spectrum[0, 2 * k + 1]
    return f32((f32(2) * total - spectrum[0, 0]) * f32(1 / SIZE))


@hop_kernel
def _inverse(spectra: np.ndarray, twiddles: Matrix, signals: Matrix) -> None:
    pair, turned = scratch((2, SIZE), f32), scratch((2, 2, BINS), f32)
    for first in range(0, len(spectra), 2):
        count = min(2, len(spectra) - first)
        for row in range(count):
            _to_hartley(spectra[first + row], f32(1 / SIZE), pair[row])
            pair[row, 0], pair[row, BINS] = spectra[first + row, 0, 0] * f32(1 / SIZE), 0
        _forward(pair, count, twiddles, turned)
        for row in range(count):
            _to_hartley(turned[row], f32(1), signals[first + row])
            signals[first + row, BINS] = _middle_sample(spectra[first + row])


class FrameFFT:
    """Room for up to `count` signals and their spectra, which are (2, BINS): real and imaginary parts."""

    def __init__(self, count: int) -> None:
        rows = count + count % 2
        self.signals = aligned(np.zeros((rows, SIZE)))
        self.spectra = aligned(np.zeros((rows, 2, BINS)))

    def forward(self, count: int, out: np.ndarray | None = None) -> np.ndarray:
        """The spectra of the first `count` of `signals`, which are lost."""
        out = self.spectra if out is None else out
        _forward(self.signals, count, TWIDDLES, out)
        return out[:count]

    def inverse(self, spectra: np.ndarray) -> Matrix:
        """Their signals, in an array that is reused."""
        _inverse(spectra, TWIDDLES, self.signals)
        return self.signals[: len(spectra)]
