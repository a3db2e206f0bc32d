"""The late part of an echo, by partitioned overlap-save convolution. It is late enough to be made a frame ahead."""

from collections.abc import Sequence

import numpy as np

from notewire.core.arrays import Matrix, Samples, aligned
from notewire.dsp.echo.canceller import ECHO_RING, HEAD, SLACK
from notewire.dsp.echo.frames import BINS, STEP, FrameFFT
from notewire.dsp.kernels import hop_kernel
from notewire.dsp.simd import WIDTH, load_complex, plus, store_complex, times

PARTITIONS = 12


@hop_kernel
def _multiply(partitions: np.ndarray, blocks: np.ndarray, newest: int, out: Matrix) -> None:
    for k in range(BINS):
        out[0, k] = out[1, k] = 0
    for age in range(PARTITIONS):
        h, x = partitions[age], blocks[(newest - age) % PARTITIONS]
        for k in range(0, BINS, WIDTH):
            store_complex(out, k, plus(load_complex(out, k), times(load_complex(h, k), load_complex(x, k))))


class TailConvolver:
    """Covers PARTITIONS × STEP lags of a response that is zero before `start`."""

    def __init__(self, start: int, transforms: FrameFFT) -> None:
        self._first = max(start, HEAD)
        self.lag = self._first - HEAD  # by which the blocks that `push` takes must trail the frame
        self._partitions = aligned(np.zeros((PARTITIONS, 2, BINS)))
        self._blocks = aligned(np.zeros((PARTITIONS, 2, BINS)))
        self._newest, self._transforms = 0, transforms

    def set_response(self, response: Samples) -> None:
        signals = self._transforms.signals[:PARTITIONS]
        signals[:, :STEP] = response[self._first : self._first + PARTITIONS * STEP].reshape(PARTITIONS, STEP)
        signals[:, STEP:] = 0
        self._transforms.forward(PARTITIONS, self._partitions)

    def push(self, block: Matrix) -> None:
        """The spectrum of the source's next frame, with no window."""
        self._newest = (self._newest + 1) % PARTITIONS
        self._blocks[self._newest] = block

    def clear_history(self) -> None:
        self._blocks.fill(0)

    def convolve(self, out: Matrix) -> None:
        """Fills `out` with a spectrum whose signal ends in the next STEP samples of the echo."""
        _multiply(self._partitions, self._blocks, self._newest, out)


def write_tails(tails: Sequence[tuple[TailConvolver, Samples]], end: int, transforms: FrameFFT) -> None:
    """Begins the next STEP samples in each tail's ring of echo, after the frame that ends at sample number `end`."""
    at = (end + SLACK) % ECHO_RING
    fits = min(STEP, ECHO_RING - at)
    for first in range(0, len(tails), PARTITIONS):
        group = tails[first : first + PARTITIONS]
        for row, (tail, _) in enumerate(group):
            tail.convolve(transforms.spectra[row])
        for (_, echo), signal in zip(group, transforms.inverse(transforms.spectra[: len(group)]), strict=True):
            echo[at : at + fits], echo[: STEP - fits] = signal[STEP : STEP + fits], signal[STEP + fits :]
