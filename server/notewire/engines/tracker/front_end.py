"""The tracker, from a frame of audio to each key's probabilities."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Indices, Matrix, Samples, aligned
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.dsp.chain import Call, Chain, Lane
from notewire.dsp.solvers.decomposer import Decomposer
from notewire.dsp.spectrum import bands
from notewire.engines.stages import FrontEnd, Separated, Weights
from notewire.engines.suppression import SpectrumSuppressor
from notewire.engines.tracker.features import FEATURES, Features
from notewire.engines.tracker.focus import Focus
from notewire.engines.tracker.ignoring import IgnoredSounds, Veto, ignored, transposed
from notewire.engines.tracker.network import NO_CROWD, VELOCITY, TrackerNetwork
from notewire.engines.tracker.observer import OBSERVATION, ROWS, Observer, TemplateTables, template_tables
from notewire.engines.tracker.steady import SteadyTone

_SAME_TUNING = 0.003  # 5 cents: the sounds to ignore are not retuned for less
_NO_OVERTONES = np.zeros((0, 2), np.int64)
FRAMING = (bands.RATE, bands.LENGTH)


class TrackerTables(NamedTuple):
    templates: TemplateTables
    spectra: Matrix  # those of `templates`, with the sounds to ignore moved to `tuning`
    ignored: IgnoredSounds | None = None
    overlaps: np.ndarray | None = None  # of those sounds with each key
    tuning: float = 440.0
    overtones: Indices = _NO_OVERTONES  # `lone_overtones`, where they are discounted

    def at(self, tuning: float) -> "TrackerTables":
        """The sounds to ignore do not follow the instrument's tuning, so in the retuned frames they move."""
        if self.ignored is None or (tuning == self.tuning and self.overlaps is not None):
            return self
        spectra, rows = aligned(self.templates.spectra), self.ignored.rows
        if tuning != 440:
            spectra[rows] = transposed(spectra[rows], 440 / tuning)
        return self._replace(spectra=spectra, overlaps=self.ignored.overlaps(spectra), tuning=tuning)


class Tracker(FrontEnd):
    """`outputs` has a row for each of `keys`: the network's, with steady tones added and ignored sounds taken out.

    `activations` has a value for each of `template_keys`.
    """

    SHARES_ANALYSIS = True
    CROWD = NO_CROWD

    def __init__(self, weights: Weights | None, templates: Templates | None) -> None:
        assert weights is not None and templates is not None
        self.observer, self.features = Observer(templates), Features()
        self.network = TrackerNetwork(weights, self.CROWD)
        self.suppressor: SpectrumSuppressor = SpectrumSuppressor(self.observer.spectrum.spectra)
        self.keys, self.outputs = self.network.keys, self.network.outputs
        self._lowest = int(self.keys[0])
        self._tone = SteadyTone(self._lowest)
        self._veto: Veto | None = None
        self._tuning, self._chain = 440.0, Chain()
        self._first: tuple[Call, ...] = ()  # the calls before the echo is suppressed
        self._last: tuple[Call, ...] = ()  # and those after the observation is made
        self._ahead: tuple[Call, ...] = ()  # those after the suppression that can run before `step`
        self.install(self.prepare(templates))

    def calls(self, frame: Samples, params: Params) -> Lane:
        if params is not self._params:
            self._bind(frame, params)
        return *self._first, self.suppressor.call, *self._ahead

    def step(self, frame: Samples, params: Params) -> None:
        if not self._ahead:
            self.observer.decomposer.solve(self.observer.spectrum.spectra[bands.LONG], params)
            self._chain.run((*self._observing[1:], *self._last))
        self.activations = self.observer.sums.copy()
        self.outputs = self._tone.amend(frame, self.network.outputs, self.features)
        if self._veto is not None:
            self.outputs = self._veto.amend(self.outputs, self.observer.decomposer.activations)

    def strength(self, key: int) -> float:
        """Of the note that has just begun in that row of `outputs`, as an activation."""
        return self.features.level * 2 ** float(self.outputs[key, VELOCITY])

    def separate(self, held: Collection[int], params: Params) -> Separated:
        spectrum = self.observer.observation[: bands.BANDS]
        return self._focus.separate(spectrum, self.outputs, self._lowest, held, float(params["beta"]))

    def prepare(self, templates: Templates) -> TrackerTables:
        sounds = IgnoredSounds(templates, self.keys) if len(ignored(templates)) else None
        tables = template_tables(templates)
        return TrackerTables(tables, tables.spectra, sounds).at(self._tuning)

    def install(self, tables: TrackerTables) -> None:
        """Between two frames, and without it looking like an onset. The tuning may have moved since `prepare`."""
        self._tables = tables = tables.at(self._tuning)
        self.template_keys = tables.templates.keys
        if tables.ignored is None or tables.overlaps is None:
            self._veto = None
        else:
            self._veto = self._veto or Veto(len(self.keys))
            self._veto.install(tables.ignored, tables.overlaps)
        self.observer.install(tables.templates, tables.spectra)
        self.activations = self.observer.sums.copy()
        self._observing: tuple[Call, ...] = ()  # the β solver, and packing
        self._params: Params | None = None
        self._focus = Focus(tables.spectra, tables.templates.pitches, self.observer.decomposer.activations)

    def retune(self, tuning: float) -> None:
        if abs(tuning / self._tuning - 1) > _SAME_TUNING:
            self._tuning = tuning
            if self._veto is not None:
                self.install(self._tables)

    def warm_up(self) -> None:
        """To bind a kernel is enough, and any vector will do for a frame."""
        self.network.step()
        self.observer.packing()
        self._tone.measuring(self.observer.observation)

    def reset(self) -> None:
        self.observer.reset()
        self.network.reset()
        self.features.reset()
        self._tone.reset()

    def _bind(self, frame: Samples, params: Params) -> None:
        """Only the β solver is one kernel. With another, the calls from there on wait for `step`."""
        observer, network = self.observer, self.network
        if not self._first:
            self._first = self._tone.measuring(frame), observer.spectrum.analysis(frame)
            self._last = self.features.extraction(observer.observation, network.features), network.call
        if not self._observing:
            spectrum = observer.spectrum.spectra[bands.LONG]
            self._observing = observer.decomposer.beta_solution(spectrum), observer.packing()
        observer.decomposer.configure(params)
        self._params, self._ahead = params, (*self._observing, *self._last) if params["solver"] == "beta" else ()


def warm_up_analysis() -> None:
    """Makes ready the kernels from a frame to the features, which need no weights."""
    observation, features = np.zeros(OBSERVATION, np.float32), np.zeros((ROWS, FEATURES), np.float32)
    (spectrum := bands.BandSpectrum()).analysis(np.zeros(bands.LENGTH, np.float32))
    Decomposer(spectrum.spectra).beta_solution(spectrum.spectra[bands.LONG])
    Features().extraction(observation, features)
