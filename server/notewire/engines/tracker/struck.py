"""The engine for struck and plucked notes, which keep their pitch: the tracker, read by `struck_decoder`."""

from typing import ClassVar

from notewire.core import params as p
from notewire.core.arrays import Samples, Vector
from notewire.core.clock import HOP
from notewire.core.notes import Bend, velocity_of
from notewire.core.templates import Templates
from notewire.dsp.spectrum import bands
from notewire.engines.base import EngineConfig
from notewire.engines.pitched import PitchedEngine
from notewire.engines.tracker.step import Tracker, TrackerTables
from notewire.engines.tracker.struck_decoder import Decoder

ADAPT = p.Param("adapt", 0, "1 keeps learning the templates from what is played.", 0, 1, shapes="both")


class StruckEngine(PitchedEngine):
    PARAMS: ClassVar[tuple[p.Param, ...]] = (
        p.THRESHOLD,
        p.LATENCY,
        p.RELEASE_THRESHOLD,
        p.MIN_DURATION,
        p.GATE,
        p.GAIN,
        p.TUNING,
        p.FOLLOW_TUNING,
        p.LOW,
        p.HIGH,
        p.BETA,
        p.ITERATIONS,
        p.SPARSITY,
        p.SOLVER.but(choices=("beta", "hellinger", "asna")),
        p.POLYPHONY.but(default=24),
        ADAPT,
    )
    ANALYSIS = bands.ANALYSIS
    FRAMING = (bands.RATE, bands.LENGTH, HOP)

    def __init__(self, config: EngineConfig, rate: float) -> None:
        assert config.weights is not None and config.templates is not None
        self.tracker = Tracker(config.weights, config.templates)
        self.suppressor = self.tracker.suppressor
        self._decoder = Decoder(len(self.tracker.keys), config.params)
        super().__init__(config, rate)

    def _configure(self) -> None:
        super()._configure()
        self._decoder.configure(self.params)

    def _retune(self) -> None:
        super()._retune()
        self.tracker.retune(self.tuner.hertz)

    def _tables(self, templates: Templates) -> TrackerTables:
        return self.tracker.prepare(templates)

    def _install(self, tables: TrackerTables) -> None:
        self.tracker.install(tables)
        self.pitches = tables.templates.keys

    def _forget(self) -> None:
        self.tracker.reset()
        self._decoder = Decoder(len(self.tracker.keys), self.params)

    def _step(self, samples: Samples) -> tuple[Vector, tuple[Bend, ...]]:
        activations = self.tracker.step(samples, self.params)
        self._decode()
        return activations, ()

    def _decode(self) -> None:
        features = self.tracker.features
        for key, ago, strength in self._decoder.decode(self.tracker.outputs, features.level, features.only_noise):
            if strength:
                self._struck(int(self.tracker.keys[key]), self.time - ago, strength)
            else:
                self._damped(int(self.tracker.keys[key]), self.time - ago)

    def _struck(self, pitch: int, time: float, strength: float) -> None:
        self._start(pitch, time, velocity_of(strength))

    def _damped(self, pitch: int, time: float) -> None:
        self._end(pitch, time)
