"""Names for the array shapes that the maths passes around."""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]  # mono audio, full scale ±1
Vector = NDArray[np.float32]
Matrix = NDArray[np.float32]
Indices = NDArray[np.int64]
