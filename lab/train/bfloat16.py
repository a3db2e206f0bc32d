"""bfloat16 for numba, which has no such type: the top 16 bits of a float, kept in an unsigned integer.

Clips are always stored so. Training works in it only on a CPU that has instructions for it: on any other, PyTorch
multiplies in float32 many times faster. `load` and `store` go between float32 and whichever type it works in.
"""

from typing import Any

import numpy as np
from llvmlite.binding import get_host_cpu_features
from numpy.typing import NDArray

from notewire.core.arrays import Matrix
from notewire.dsp.kernels import f32, inline, kernel

NATIVE = get_host_cpu_features().get("avx512bf16", False)
Bfloat16 = NDArray[np.uint16]
Working = NDArray[Any]
WORKING = np.uint16 if NATIVE else np.float32


@inline
def _widen(packed: Any) -> Any:
    return np.uint32(np.uint32(packed) << np.uint32(16)).view(f32)


@inline
def _narrow(x: Any) -> Any:
    return np.uint16(np.uint32(f32(x).view(np.uint32) + np.uint32(0x8000)) >> np.uint32(16))


@inline
def _single(x: Any) -> Any:
    return f32(x)


load, store = (_widen, _narrow) if NATIVE else (_single, _single)


@kernel
def widen_all(packed: Bfloat16, out: Matrix) -> None:
    source, target = packed.reshape(-1), out.reshape(-1)
    for i in range(len(source)):
        target[i] = _widen(source[i])


@kernel
def store_all(values: Matrix, out: Working) -> None:
    source, target = values.reshape(-1), out.reshape(-1)
    for i in range(len(source)):
        target[i] = store(source[i])
