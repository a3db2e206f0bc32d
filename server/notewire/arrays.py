"""Names for the array shapes that the maths passes around."""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]  # mono audio, full scale ±1
Vector = NDArray[np.float32]
Matrix = NDArray[np.float32]
Indices = NDArray[np.int64]


def aligned(values: np.ndarray) -> NDArray[np.float32]:
    """A float32 copy that starts on a cache line, so that no vector load straddles two."""
    store = np.empty(values.size + 16, np.float32)
    start = -store.ctypes.data % 64 // 4
    copy = store[start : start + values.size].reshape(values.shape)
    copy[...] = values
    return copy
