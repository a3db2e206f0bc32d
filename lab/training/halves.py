"""bfloat16 for numba, which has no such type: the top 16 bits of a float, kept in an unsigned integer."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from notewire.core.arrays import Matrix
from notewire.dsp.kernels import f32, inline, kernel

Halves = NDArray[np.uint16]


@inline
def widen(half: Any) -> Any:
    return np.uint32(np.uint32(half) << np.uint32(16)).view(f32)


@inline
def narrow(x: Any) -> Any:
    return np.uint16(np.uint32(f32(x).view(np.uint32) + np.uint32(0x8000)) >> np.uint32(16))


@kernel
def widen_all(halves: Halves, out: Matrix) -> None:
    source, target = halves.reshape(-1), out.reshape(-1)
    for i in range(len(source)):
        target[i] = widen(source[i])


@kernel
def narrow_all(values: Matrix, out: Halves) -> None:
    source, target = values.reshape(-1), out.reshape(-1)
    for i in range(len(source)):
        target[i] = narrow(source[i])
