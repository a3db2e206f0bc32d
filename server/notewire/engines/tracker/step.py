"""One step of the tracker, from a frame of audio to each key's probabilities. Every decoder reads this."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Samples, Vector, aligned
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.dsp.echo.suppressor import ResidualEchoSuppressor
from notewire.engines.tracker.features import Features
from notewire.engines.tracker.ignoring import IgnoredSounds, Veto, ignored, transposed
from notewire.engines.tracker.network import Network
from notewire.engines.tracker.observer import Observer, TemplateTables
from notewire.engines.tracker.steady import SteadyTone

_SAME_TUNING = 0.003  # 5 cents: the sounds to ignore are not retuned for less


class TrackerTables(NamedTuple):
    templates: TemplateTables
    ignored: IgnoredSounds | None


class Tracker:
    """`outputs` has a row for each of `keys`: the network's, with steady tones added and ignored sounds taken out."""

    def __init__(self, weights: Mapping[str, np.ndarray], templates: Templates) -> None:
        self.suppressor = ResidualEchoSuppressor()
        self.features, self.network = Features(), Network(weights)
        self.keys, self.outputs = self.network.keys, self.network.outputs
        self._tone = SteadyTone(int(self.keys[0]))
        self._veto: Veto | None = None
        self._tuning = 440.0
        tables = self.prepare(templates)
        self.observer = Observer(tables.templates)
        self.install(tables)

    def step(self, frame: Samples, params: Params) -> Vector:
        """Renews `outputs`. Returns the activation of each pitch that has templates."""
        activations = self.observer.observe(frame, params, self.suppressor)
        self.features.extract(self.observer.observation, self.network.features)
        self.network.step()
        self.outputs = self._tone.amend(frame, self.network.outputs, self.features)
        if self._veto is not None:
            self.outputs = self._veto.amend(self.outputs, self.observer.decomposer.activations)
        return activations

    def prepare(self, templates: Templates) -> TrackerTables:
        """Safe while another thread calls `step`."""
        sounds = IgnoredSounds(templates, self.keys) if len(ignored(templates)) else None
        return TrackerTables(TemplateTables(templates), sounds)

    def install(self, tables: TrackerTables) -> None:
        """Between two frames, and without it looking like an onset."""
        self._tables, spectra = tables, tables.templates.spectra
        if (sounds := tables.ignored) is None:
            self._veto = None
        else:
            if self._tuning != 440:
                spectra = aligned(spectra)
                spectra[sounds.rows] = transposed(sounds.spectra, 440 / self._tuning)
            self._veto = self._veto or Veto(len(self.keys))
            self._veto.install(sounds, spectra[sounds.rows])
        self.observer.install(tables.templates, spectra)

    def retune(self, tuning: float) -> None:
        """The frames are now resampled so that `tuning` Hz sounds as 440, which moves the sounds to ignore."""
        if abs(tuning / self._tuning - 1) > _SAME_TUNING:
            self._tuning = tuning
            if self._veto is not None:
                self.install(self._tables)

    def reset(self) -> None:
        """Forgets all that it has heard."""
        self.observer.reset()
        self.network.reset()
        self.features, self._tone = Features(), SteadyTone(int(self.keys[0]))
