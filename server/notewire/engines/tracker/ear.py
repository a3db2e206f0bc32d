"""The tracker as the engines read it: steady tones are added to its outputs, and sounds to ignore are taken out."""

from notewire.core.arrays import Samples, Vector
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.engines.base import EngineConfig
from notewire.engines.tracker.ignoring import Veto, ignored, resampled
from notewire.engines.tracker.steady import SteadyTone
from notewire.engines.tracker.step import Tracker

_SAME_TUNING = 0.003  # 5 cents


class Ear:
    """`outputs` has a row for each of `tracker.keys`."""

    def __init__(self, config: EngineConfig) -> None:
        assert config.weights is not None and config.templates is not None
        self.tracker = Tracker(config.weights, config.templates)
        self.outputs = self.tracker.outputs
        self._templates, self._tuning = config.templates, 440.0
        self._tone = SteadyTone(int(self.tracker.keys[0]))
        self._veto: Veto | None = None

    def step(self, frame: Samples, params: Params) -> Vector:
        """Renews `outputs`. Returns the activation of each pitch that has templates."""
        tracker = self.tracker
        activations = tracker.step(frame, params)
        self.outputs = self._tone.amend(frame, tracker.outputs, tracker.features)
        if self._veto is not None:
            self.outputs = self._veto.amend(self.outputs, tracker.observer.decomposer.activations)
        return activations

    def set_templates(self, templates: Templates) -> None:
        self._templates, before, self._veto = templates, self._veto, None
        self.tracker.set_templates(templates := resampled(templates, 440 / self._tuning))
        if len(ignored(templates)):
            self._veto = Veto(templates, self.tracker.keys)
            self._veto.resume(before)

    def retune(self, tuning: float) -> None:
        """The frames are now resampled so that `tuning` Hz sounds as 440."""
        if abs(tuning / self._tuning - 1) > _SAME_TUNING:
            self._tuning = tuning
            if self._veto is not None:
                self.set_templates(self._templates)

    def reset(self) -> None:
        self.tracker.reset()
        self._tone = SteadyTone(int(self.tracker.keys[0]))
