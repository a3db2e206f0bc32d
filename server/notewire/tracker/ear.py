"""The tracker as the engines read it: with the second opinion on steady tones."""

from notewire.core.arrays import Samples, Vector
from notewire.core.params import Params
from notewire.engine.base import Recipe
from notewire.templates import Templates
from notewire.tracker.steady import SteadyTone
from notewire.tracker.step import Tracker


class Ear:
    """`outputs` has a row for each of `tracker.keys`."""

    def __init__(self, recipe: Recipe) -> None:
        assert recipe.weights is not None and recipe.templates is not None
        self.tracker = Tracker(recipe.weights, recipe.templates)
        self.outputs = self.tracker.outputs
        self._tone = SteadyTone(int(self.tracker.keys[0]))

    def step(self, frame: Samples, params: Params) -> Vector:
        """Renews `outputs`. Returns the activation of each pitch that has templates."""
        activations = self.tracker.step(frame, params)
        self.outputs = self._tone.amend(frame, self.tracker.outputs, self.tracker.features.level)
        return activations

    def set_templates(self, templates: Templates) -> None:
        self.tracker.set_templates(templates)

    def reset(self) -> None:
        self.tracker.reset()
        self._tone = SteadyTone(int(self.tracker.keys[0]))
