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
from notewire.engines.tracker.ear import Ear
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
        self.ear = Ear(config)
        self.tracker = self.ear.tracker
        self.veil = self.tracker.veil
        self._decoder = Decoder(len(self.tracker.keys), config.params)
        super().__init__(config, rate)

    def _configure(self) -> None:
        super()._configure()
        self._decoder.configure(self.params)

    def _retune(self) -> None:
        super()._retune()
        self.ear.retune(self.tuner.hertz)

    def _install(self, templates: Templates) -> None:
        self.ear.set_templates(templates)
        self.pitches = templates.keys

    def _forget(self) -> None:
        self.ear.reset()
        self._decoder = Decoder(len(self.tracker.keys), self.params)

    def _step(self, samples: Samples) -> tuple[Vector, tuple[Bend, ...]]:
        activations = self.ear.step(samples, self.params)
        self._decode()
        return activations, ()

    def _decode(self) -> None:
        features = self.tracker.features
        for key, ago, strength in self._decoder.decode(self.ear.outputs, features.level, features.only_noise):
            if strength:
                self._struck(int(self.tracker.keys[key]), self.time - ago, strength)
            else:
                self._damped(int(self.tracker.keys[key]), self.time - ago)

    def _struck(self, pitch: int, time: float, strength: float) -> None:
        self._start(pitch, time, velocity_of(strength))

    def _damped(self, pitch: int, time: float) -> None:
        self._end(pitch, time)
