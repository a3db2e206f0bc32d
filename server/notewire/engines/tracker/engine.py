"""The stages of the tracker, joined into an engine."""

import cmath

import numpy as np

from notewire import params as p
from notewire.arrays import Samples, Vector
from notewire.engines.base import Engine, Recipe
from notewire.engines.tracker.decoder import HOP, Decoder
from notewire.engines.tracker.features import Features
from notewire.engines.tracker.network import Network
from notewire.engines.tracker.observer import Observer
from notewire.notes import Bend, velocity_of
from notewire.spectrum import bands
from notewire.templates import Templates

ADAPT = p.Param("adapt", 0, "1 keeps learning the templates from what is played.", 0, 1)
_TUNING_EVERY = 5  # frames
_TUNING_MEMORY = 0.995  # for each look: about 10 s of playing


class TrackerEngine(Engine):
    PARAMS = (
        p.THRESHOLD,
        p.LATENCY,
        p.RELEASE_THRESHOLD,
        p.MIN_DURATION,
        p.GAIN,
        p.TUNING,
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

    def __init__(self, recipe: Recipe, rate: float) -> None:
        assert recipe.weights is not None
        self.network = Network(recipe.weights)
        self.features = Features()
        self._decoder = Decoder(len(self.network.keys), recipe.params)
        self._frames = 0
        self._detuning = 0j  # from 440 Hz, as a phasor that turns once a semitone
        super().__init__(recipe, rate)

    def warm_up(self) -> None:
        super().warm_up()
        self.observer.spectrum.detuning()

    def _configure(self) -> None:
        super()._configure()
        self._decoder.configure(self.params)

    def _install(self, templates: Templates) -> None:
        before, self.observer = getattr(self, "observer", None), Observer(templates)
        self.pitches = self.observer.pitches
        if before is not None:
            self.observer.resume(before)

    def _step(self, samples: Samples) -> tuple[Vector, tuple[Bend, ...]]:
        activations = self.observer.observe(samples, self.params)
        self.features.extract(self.observer.observation, self.network.features)
        self.network.step()
        events = self._decoder.decode(self.network.outputs, self.features.level, self.features.only_noise)
        for key, ago, strength in events:
            if strength:
                self._start(int(self.network.keys[key]), self.time - ago, velocity_of(strength))
            else:
                self._end(int(self.network.keys[key]), self.time - ago)
        self._frames += 1
        if self._held and self._frames % _TUNING_EVERY == 0:
            self._estimate_tuning()
        return activations, ()

    def _estimate_tuning(self) -> None:
        """A semitone off sounds in tune, so the estimate is the one within a quarter tone of `tuning`."""
        tuning = self.params["tuning"]
        turn = cmath.exp(24j * np.pi * np.log2(tuning / 440))
        self._detuning = (
            _TUNING_MEMORY * self._detuning + self.observer.spectrum.detuning() * turn / self.features.level
        )
        if abs(self._detuning) > 2:
            self.tuning_estimate = tuning * 2 ** (cmath.phase(self._detuning / turn) / (24 * np.pi))
