"""The solver stage of an engine: the chosen solver, warm-started from the last frame."""

import numpy as np

from notewire.core.arrays import Matrix, Vector, aligned
from notewire.core.params import Params
from notewire.dsp.chain import Call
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
        self.model = aligned(np.zeros(templates.shape[1]))  # of the last spectrum
        self._settings = np.zeros(5, np.float32)
        self._arguments = self.templates, self.templates.sum(axis=0), self.model, self._settings
        self._params: Params | None = None

    def configure(self, params: Params) -> None:
        if params is not self._params:
            self._params = params
            self._settings[:] = params["beta"], params["sparsity"], params["iterations"], self.floor, self._rest

    def solve(self, spectrum: Vector, params: Params) -> Vector:
        """Updates `activations`, and returns `model`."""
        self.configure(params)
        solver, h = params["solver"], self.activations
        if solver == "beta":
            follow(h, spectrum, *self._arguments)
        elif solver == "hoyer":
            self._hoyer = self._hoyer or HoyerSolver(self.templates)
            sparsity, iterations = params["sparsity"], params["iterations"]
            self.model[:] = self._hoyer.decompose(h, spectrum, sparsity=sparsity, iterations=iterations)
        else:
            self.model[:] = sparse_code(
                h, spectrum + TINY, self.templates, method=solver, polyphony=params["polyphony"]
            )
        return self.model

    def beta_solution(self, spectrum: Vector) -> Call:
        """`solve` with the solver `beta` as last configured, of whatever `spectrum` holds at the time."""
        return Call(follow, self.activations, spectrum, *self._arguments)
