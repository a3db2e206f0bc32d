"""Examples are stored as bfloat16, for which numpy has no type: the top 16 bits of a float, in an unsigned integer."""

import numpy as np


def pack(values: np.ndarray) -> np.ndarray:
    return ((values.view(np.uint32) + 0x8000) >> 16).astype(np.uint16)


def unpack(packed: np.ndarray) -> np.ndarray:
    return (packed.astype(np.uint32) << 16).view(np.float32)
