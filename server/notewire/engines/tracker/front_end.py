"""The tracker, from a frame of audio to each key's probabilities."""

from typing import NamedTuple

from notewire.core.arrays import Samples, aligned
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.dsp.spectrum import bands
from notewire.engines.stages import FrontEnd, Weights
from notewire.engines.tracker.features import Features
from notewire.engines.tracker.ignoring import IgnoredSounds, Veto, ignored, transposed
from notewire.engines.tracker.network import VELOCITY, TrackerNetwork
from notewire.engines.tracker.observer import Observer, TemplateTables, template_tables
from notewire.engines.tracker.steady import SteadyTone

_SAME_TUNING = 0.003  # 5 cents: the sounds to ignore are not retuned for less
FRAMING = (bands.RATE, bands.LENGTH)


class TrackerTables(NamedTuple):
    templates: TemplateTables
    ignored: IgnoredSounds | None


class Tracker(FrontEnd):
    """`outputs` has a row for each of `keys`: the network's, with steady tones added and ignored sounds taken out.

    `activations` has a value for each of `template_keys`.
    """

    def __init__(self, weights: Weights | None, templates: Templates | None) -> None:
        assert weights is not None and templates is not None
        self.observer, self.features, self.network = Observer(templates), Features(), TrackerNetwork(weights)
        self.suppressor = self.observer.spectrum
        self.keys, self.outputs = self.network.keys, self.network.outputs
        self._tone = SteadyTone(int(self.keys[0]))
        self._veto: Veto | None = None
        self._tuning = 440.0
        self.install(self.prepare(templates))

    def step(self, frame: Samples, params: Params) -> None:
        self.activations = self.observer.observe(frame, params)
        self.features.extract(self.observer.observation, self.network.features)
        self.network.step()
        self.outputs = self._tone.amend(frame, self.network.outputs, self.features)
        if self._veto is not None:
            self.outputs = self._veto.amend(self.outputs, self.observer.decomposer.activations)

    def strength(self, key: int) -> float:
        """Of the note that has just begun in that row of `outputs`, as an activation."""
        return self.features.level * 2 ** float(self.outputs[key, VELOCITY])

    def prepare(self, templates: Templates) -> TrackerTables:
        sounds = IgnoredSounds(templates, self.keys) if len(ignored(templates)) else None
        return TrackerTables(template_tables(templates), sounds)

    def install(self, tables: TrackerTables) -> None:
        """Between two frames, and without it looking like an onset."""
        self._tables, spectra = tables, tables.templates.spectra
        self.template_keys = tables.templates.keys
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
        """The sounds to ignore do not follow the instrument, so in the retuned frames they move."""
        if abs(tuning / self._tuning - 1) > _SAME_TUNING:
            self._tuning = tuning
            if self._veto is not None:
                self.install(self._tables)

    def reset(self) -> None:
        self.observer.reset()
        self.network.reset()
        self.features, self._tone = Features(), SteadyTone(int(self.keys[0]))
