"""The method of Dessein et al. 2010: decompose, threshold, and drop what is shorter than a minimum duration."""

from typing import NamedTuple

import numpy as np

from notewire.core import params as p
from notewire.core.arrays import Indices, Matrix, Samples, Vector, aligned
from notewire.core.notes import Bend, velocity_of
from notewire.core.templates import Templates
from notewire.dsp.solvers.decomposer import Decomposer
from notewire.dsp.solvers.hoyer import HoyerSolver
from notewire.dsp.spectrum import stft
from notewire.engines.pitched import PitchedEngine

_HOP = 0.01
_CENTRE = stft.LENGTH / stft.RATE / 2  # a frame speaks of the middle of its window


class _Tables(NamedTuple):
    keys: Indices
    spectra: Matrix
    membership: Matrix  # (keys, templates): 1 where a template is of that key
    hoyer: HoyerSolver


class ThresholdEngine(PitchedEngine):
    PARAMS = (
        p.BETA.but(shapes="both"),
        p.THRESHOLD.but(default=0.025, low=0.0001, high=2, help="The activation at which a note starts."),
        p.RELEASE_THRESHOLD.but(
            default=2.0, low=0.0001, high=2, help="The activation under which a note ends, if lower than threshold."
        ),
        p.MIN_DURATION.but(default=50.0, help="How long a note must last to be sent. It delays every note as much."),
        p.GATE,
        p.GAIN,
        p.TUNING,
        p.FOLLOW_TUNING,
        p.LOW,
        p.HIGH,
        p.ITERATIONS.but(default=20, shapes="both"),
        p.SPARSITY.but(help="Raise it for fewer keys at once. For hoyer, the sparseness itself.", shapes="both"),
        p.SOLVER.but(choices=("beta", "hoyer", "hellinger", "asna"), shapes="both"),
        p.POLYPHONY.but(shapes="both"),
    )
    ANALYSIS = stft.ANALYSIS
    FRAMING = (stft.RATE, stft.LENGTH, _HOP)

    def _tables(self, templates: Templates) -> _Tables:
        keys, spectra = templates.keys, aligned(templates.spectra)
        return _Tables(keys, spectra, (keys[:, None] == templates.pitches).astype(np.float32), HoyerSolver(spectra))

    def _install(self, tables: _Tables) -> None:
        if not np.array_equal(getattr(self, "pitches", ()), tables.keys):
            self._end_all()
            self.pitches = tables.keys
            self._runs = np.zeros(len(self.pitches), np.int64)  # frames for which each key has been active
            self._peaks = np.zeros(len(self.pitches), np.float32)
        self.decomposer = Decomposer(tables.spectra, floor=7e-4, hoyer=tables.hoyer)
        self._membership = tables.membership

    def _forget(self) -> None:
        for state in (self._runs, self._peaks, self.decomposer.activations):
            state.fill(0)

    def _step(self, samples: Samples) -> tuple[Vector, tuple[Bend, ...]]:
        self.decomposer.solve(stft.magnitudes(samples), self.params)
        activations = self._membership @ self.decomposer.activations
        needed = 1 + round(self.params["min_duration"] / 1000 / _HOP)
        threshold = self.params["threshold"]
        release = min(self.params["release_threshold"], threshold)
        active = activations > np.where(self._runs < 0, release, threshold)
        now = self.time - _CENTRE
        for key in np.flatnonzero(active | (self._runs != 0)):
            if not active[key]:
                self._end(int(self.pitches[key]), now)
                self._runs[key] = self._peaks[key] = 0
            elif self._runs[key] >= 0:
                self._runs[key] += 1
                self._peaks[key] = max(self._peaks[key], activations[key])
                if self._runs[key] >= needed:
                    onset = now - float(self._runs[key] - 1) * _HOP
                    self._start(int(self.pitches[key]), onset, velocity_of(float(self._peaks[key])))
                    self._runs[key] = -1  # sent
        return activations, ()
