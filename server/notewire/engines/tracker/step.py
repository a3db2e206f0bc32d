"""One step of the tracker, from a frame of audio to each key's chances. Every decoder reads this."""

from collections.abc import Mapping

import numpy as np

from notewire.core.arrays import Indices, Matrix, Samples, Vector
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.dsp.echo.suppressor import ResidualEchoSuppressor
from notewire.engines.tracker.features import Features
from notewire.engines.tracker.network import Network
from notewire.engines.tracker.observer import Observer


class Tracker:
    """Observes, extracts features and runs the network. `outputs` has a row for each of `keys`."""

    observer: Observer

    def __init__(self, weights: Mapping[str, np.ndarray], templates: Templates) -> None:
        self._weights, self._templates = weights, templates
        self.veil = ResidualEchoSuppressor()
        self.reset()

    @property
    def keys(self) -> Indices:
        return self.network.keys

    @property
    def outputs(self) -> Matrix:
        return self.network.outputs

    def step(self, frame: Samples, params: Params) -> Vector:
        """Refills `outputs`. Returns the activation of each pitch that has templates."""
        activations = self.observer.observe(frame, params, self.veil)
        self.features.extract(self.observer.observation, self.network.features)
        self.network.step()
        return activations

    def set_templates(self, templates: Templates) -> None:
        """Between two frames, and without it looking like an onset."""
        before, self._templates, self.observer = self.observer, templates, Observer(templates)
        self.observer.resume(before)

    def reset(self) -> None:
        """Forgets all that it has heard."""
        self.observer, self.features, self.network = Observer(self._templates), Features(), Network(self._weights)
