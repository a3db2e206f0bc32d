"""The solver stage of an engine: the chosen solver, warm-started from the last frame."""

import numpy as np

from notewire.core.arrays import Matrix, Vector, aligned
from notewire.core.params import Params
from notewire.dsp.solvers.beta import TINY, follow
from notewire.dsp.solvers.hellinger import sparse_code
from notewire.dsp.solvers.hoyer import HoyerSolver


class Decomposer:
    """Both settings are shares of the spectrum's peak, and the tracker is trained on their defaults.

    A silent template starts each frame from `floor`, so that a new note rises at once. A falling one that is under
    `rest` is left alone until the next frame.
    """

    def __init__(
        self, templates: Matrix, floor: float = 1e-3, rest: float = 2e-3, hoyer: HoyerSolver | None = None
    ) -> None:
        """`templates` are not copied, and are read fastest if `aligned`. Without `hoyer`, one is made when needed."""
        self.floor, self._rest, self._hoyer = floor, rest, hoyer
        self.templates = np.ascontiguousarray(templates, np.float32)
        self.activations = np.zeros(len(templates), np.float32)
        self._total = self.templates.sum(axis=0)
        self._model = aligned(np.zeros(templates.shape[1]))
        self._params: Params | None = None

    def solve(self, spectrum: Vector, params: Params) -> Vector:
        """Updates `activations`, and returns the model of `spectrum`, in an array that may be reused."""
        if params is not self._params:
            self._params = params
            self._settings = np.array(
                [params["beta"], params["sparsity"], params["iterations"], self.floor, self._rest], np.float32
            )
        solver, h = params["solver"], self.activations
        if solver == "beta":
            follow(h, spectrum, self.templates, self._total, self._model, self._settings)
            return self._model
        if solver == "hoyer":
            self._hoyer = self._hoyer or HoyerSolver(self.templates)
            return self._hoyer.decompose(h, spectrum, sparsity=params["sparsity"], iterations=params["iterations"])
        return sparse_code(h, spectrum + TINY, self.templates, method=solver, polyphony=params["polyphony"])
