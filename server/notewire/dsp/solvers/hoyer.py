"""Euclidean decomposition at a fixed sparseness (Hoyer 2004), the sparse comparator of Dessein et al. 2010."""

import numpy as np

from notewire.core.arrays import Matrix, Vector
from notewire.dsp.kernels import f32, kernel


def sparseness(activations: Vector) -> float:
    """(√r − ‖h‖₁/‖h‖₂) / (√r − 1): 0 when all are equal, 1 when one alone is active."""
    root = np.sqrt(len(activations))
    return float((root - activations.sum() / np.linalg.norm(activations)) / (root - 1))


@kernel
def project(point: Vector, target: float) -> None:
    """Moves `point` to the nearest non-negative vector whose sparseness is `target`, keeping its positive part's norm.

    Hoyer's algorithm: go to the plane of the right ℓ1 norm, then outward from its centre to the sphere of the right
    ℓ2 norm; fix at zero whatever went negative, and repeat with the rest.
    """
    size = len(point)
    norm = 0.0
    for k in range(size):
        norm += max(np.float64(point[k]), 0.0) ** 2
    norm = np.sqrt(norm)
    total = norm * (np.sqrt(size) - target * (np.sqrt(size) - 1))
    free = np.ones(size, np.bool_)
    out = np.zeros(size)
    count = size
    while norm > 1e-12:
        mean = spread = 0.0
        for k in range(size):
            mean += free[k] * point[k] / count
        for k in range(size):
            spread += free[k] * (point[k] - mean) ** 2
        stretch = np.sqrt(max(norm * norm - total * total / count, 0.0) / max(spread, 1e-60))
        before = count
        for k in range(size):
            out[k] = free[k] * (total / before + stretch * (point[k] - mean))
            if out[k] < 0:
                free[k] = False
                count -= 1
        if count == before:
            break
    for k in range(size):
        point[k] = out[k]


@kernel
def _descend(activations: Vector, gram: Matrix, correlations: Vector, step: float, target: float, steps: int) -> None:
    gradient, ahead, before = np.empty(len(activations), f32), np.empty(len(activations), f32), activations.copy()
    for done in range(steps):
        momentum = f32(done / (done + 3))
        for k in range(len(gradient)):
            gradient[k] = -correlations[k]
            ahead[k] = activations[k] + momentum * (activations[k] - before[k])
            before[k] = activations[k]
        for j in range(len(gradient)):
            if ahead[j] != 0:
                for k in range(len(gradient)):
                    gradient[k] += ahead[j] * gram[j, k]
        for k in range(len(gradient)):
            activations[k] = ahead[k] - step * gradient[k]
        project(activations, target)


class HoyerSolver:
    """Projected gradient descent on ½‖v − h·W‖², with the step 1/λ_max(W·Wᵀ) and Nesterov's momentum."""

    def __init__(self, templates: Matrix) -> None:
        self._templates = templates
        self._gram = templates @ templates.T
        self._step = 1 / max(float(np.linalg.eigvalsh(self._gram)[-1]), 1e-12)

    def decompose(self, activations: Vector, spectrum: Vector, *, sparsity: float, iterations: int) -> Vector:
        """Improves `activations` in place, and returns the model h·W."""
        _descend(activations, self._gram, self._templates @ spectrum, self._step, float(sparsity), iterations)
        return activations @ self._templates
