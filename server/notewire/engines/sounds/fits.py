"""Several β-decompositions of one patch at once, each onto its own choice of templates.

They differ from `dsp.solvers.beta` in that the first rows are what was already sounding, which may fade but not grow.
"""

import numpy as np

from notewire.core.arrays import Matrix, Vector
from notewire.dsp.kernels import exp2, f32, kernel, log2

FLOOR = f32(1e-3)  # is added to every model. The patch peaks at 1, so what lies 60 dB under that does not matter.
MOST_RINGING = f32(1.1)


@kernel
def fit(patch: Vector, templates: Matrix, ringing: int, gains: Matrix, beta: np.float32, iterations: int) -> Matrix:
    """Improves each row of `gains` in place, and returns its model. A template whose gain is 0 is left out."""
    size = len(patch)
    models, upper, lower = np.empty((len(gains), size), f32), np.empty(size, f32), np.empty(size, f32)
    for index in range(len(gains)):
        gain, model = gains[index], models[index]
        for iteration in range(iterations + 1):
            for m in range(size):
                model[m] = FLOOR
            for k in range(len(gain)):
                weight = gain[k]
                if weight > 0:
                    for m in range(size):
                        model[m] += weight * templates[k, m]
            if iteration == iterations:
                break
            for m in range(size):
                lower[m] = exp2((beta - f32(1)) * log2(model[m]))
                upper[m] = patch[m] / model[m] * lower[m]
            for k in range(len(gain)):
                if gain[k] > 0:
                    up = down = f32(1e-12)
                    for m in range(size):
                        up += templates[k, m] * upper[m]
                        down += templates[k, m] * lower[m]
                    gain[k] = max(gain[k] * up / down, f32(1e-9))
                    if k < ringing:
                        gain[k] = min(gain[k], MOST_RINGING)
    return models
