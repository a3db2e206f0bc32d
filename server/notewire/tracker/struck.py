"""The engine for struck and plucked notes, which keep their pitch: the tracker, read by `struck_decoder`."""

import cmath

import numpy as np

from notewire.core import params as p
from notewire.core.arrays import Samples, Vector
from notewire.core.notes import Bend, velocity_of
from notewire.dsp.spectrum import bands
from notewire.engine.base import Engine, Recipe
from notewire.templates import Templates
from notewire.tracker.step import Tracker
from notewire.tracker.struck_decoder import HOP, Decoder

ADAPT = p.Param("adapt", 0, "1 keeps learning the templates from what is played.", 0, 1, shapes="both")
_TUNING_EVERY = 5  # frames
_TUNING_MEMORY = 0.995  # for each look: about 10 s of playing


class StruckEngine(Engine):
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
        assert recipe.weights is not None and recipe.templates is not None
        self.tracker = Tracker(recipe.weights, recipe.templates)
        self._decoder = Decoder(len(self.tracker.keys), recipe.params)
        self._frames = 0
        self._detuning = 0j  # from 440 Hz, as a phasor that turns once a semitone
        super().__init__(recipe, rate)

    def warm_up(self) -> None:
        super().warm_up()
        self.tracker.observer.spectrum.detuning()

    def _configure(self) -> None:
        super()._configure()
        self._decoder.configure(self.params)

    def _install(self, templates: Templates) -> None:
        self.tracker.set_templates(templates)
        self.pitches = templates.keys

    def _forget(self) -> None:
        self.tracker.reset()
        self._decoder = Decoder(len(self.tracker.keys), self.params)

    def _step(self, samples: Samples) -> tuple[Vector, tuple[Bend, ...]]:
        activations, features = self.tracker.step(samples, self.params), self.tracker.features
        events = self._decoder.decode(self.tracker.outputs, features.level, features.only_noise)
        for key, ago, strength in events:
            if strength:
                self._start(int(self.tracker.keys[key]), self.time - ago, velocity_of(strength))
            else:
                self._end(int(self.tracker.keys[key]), self.time - ago)
        self._frames += 1
        if self._held and self._frames % _TUNING_EVERY == 0:
            self._estimate_tuning()
        return activations, ()

    def _estimate_tuning(self) -> None:
        """A semitone off sounds in tune, so the estimate is the one within a quarter tone of `tuning`."""
        tuning = self.params["tuning"]
        turn = cmath.exp(24j * np.pi * np.log2(tuning / 440))
        self._detuning = (
            _TUNING_MEMORY * self._detuning
            + self.tracker.observer.spectrum.detuning() * turn / self.tracker.features.level
        )
        if abs(self._detuning) > 2:
            self.tuning_estimate = tuning * 2 ** (cmath.phase(self._detuning / turn) / (24 * np.pi))
