"""The solver stage of an engine: the chosen solver, warm-started from the last frame."""

from functools import cached_property

import numpy as np

from notewire.arrays import Matrix, Vector, aligned
from notewire.params import Params
from notewire.solvers.beta import decompose
from notewire.solvers.hellinger import sparse_code
from notewire.solvers.hoyer import HoyerSolver

_FLOOR = 1e-3  # of the spectrum's peak: where a silent template starts from, so that a new note rises in one frame
_REST = 2e-3  # of the spectrum's peak: a falling template under it is left alone until the next frame
_SPECTRUM_FLOOR = np.float32(1e-7)  # at β ≤ 0 the divergence is infinite for a zero


class Decomposer:
    def __init__(self, templates: Matrix) -> None:
        self.templates = aligned(templates)
        self.activations = np.zeros(len(templates), np.float32)

    @cached_property
    def _hoyer(self) -> HoyerSolver:
        return HoyerSolver(self.templates)

    def solve(self, spectrum: Vector, params: Params) -> Vector:
        """Updates `activations`, and returns the model of `spectrum`."""
        solver, h = params["solver"], self.activations
        if solver == "hoyer":
            return self._hoyer.decompose(h, spectrum, sparsity=params["sparsity"], iterations=params["iterations"])
        spectrum = spectrum + _SPECTRUM_FLOOR
        if solver != "beta":
            return sparse_code(h, spectrum, self.templates, method=solver, polyphony=params["polyphony"])
        peak = spectrum.max()
        return decompose(
            h,
            spectrum,
            self.templates,
            beta=params["beta"],
            iterations=params["iterations"],
            sparsity=params["sparsity"],
            floor=_FLOOR * peak,
            rest=_REST * peak,
        )
