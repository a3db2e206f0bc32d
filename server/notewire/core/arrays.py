"""Names for the array shapes that the maths passes around."""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]  # mono audio, full scale ±1
Vector = NDArray[np.float32]
Matrix = NDArray[np.float32]
Indices = NDArray[np.int64]


def aligned(values: np.ndarray, dtype: type = np.float32) -> np.ndarray:
    """A copy that starts on a cache line, so that no vector load straddles two."""
    store: np.ndarray = np.empty(values.size + 64, dtype)
    start = -store.ctypes.data % 64 // store.itemsize
    copy = store[start : start + values.size].reshape(values.shape)
    copy[...] = values
    return copy
