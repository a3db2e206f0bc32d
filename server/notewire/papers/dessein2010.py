"""The method of Dessein et al. 2010: decompose, threshold, and drop what is shorter than a minimum duration."""

from typing import NamedTuple

import numpy as np

from notewire.core import params as p
from notewire.core.arrays import Indices, Matrix, Samples, aligned
from notewire.core.clock import HOP
from notewire.core.notes import velocity_of
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.dsp.solvers.decomposer import Decomposer
from notewire.dsp.solvers.hoyer import HoyerSolver
from notewire.dsp.spectrum import stft
from notewire.engines.base import LiveMethod
from notewire.engines.held import HeldNotes
from notewire.engines.stages import Decoded, FrontEnd, NoteDecoder, Weights
from notewire.engines.tuning import Tuner

_FLOOR = 7e-4  # of the spectrum's peak: where a silent template starts from
_SENT = -1  # in place of a run length
_CENTRE = stft.LENGTH / stft.RATE / 2  # a frame speaks of the middle of its window


class _Tables(NamedTuple):
    keys: Indices
    spectra: Matrix
    membership: Matrix  # (keys, templates): 1 where a template is of that key
    hoyer: HoyerSolver


class KeyDecomposer(FrontEnd):
    """`activations` has a value for each of `tables.keys`."""

    def __init__(self, weights: Weights | None, templates: Templates | None) -> None:
        assert templates is not None
        self.install(self.prepare(templates))

    def prepare(self, templates: Templates) -> _Tables:
        keys, spectra = templates.keys, aligned(templates.spectra)
        return _Tables(keys, spectra, (keys[:, None] == templates.pitches).astype(np.float32), HoyerSolver(spectra))

    def install(self, tables: _Tables) -> None:
        self.tables, self._decomposer = tables, Decomposer(tables.spectra, floor=_FLOOR, hoyer=tables.hoyer)

    def reset(self) -> None:
        self._decomposer.activations.fill(0)

    def step(self, frame: Samples, params: Params) -> None:
        self._decomposer.solve(stft.magnitudes(frame), params)
        self.activations = self.tables.membership @ self._decomposer.activations


class ThresholdDecoder(NoteDecoder):
    def __init__(self, front_end: KeyDecomposer, notes: HeldNotes, tuner: Tuner) -> None:
        super().__init__(notes, tuner)
        self._front_end, self.pitches = front_end, np.zeros(0, np.int64)

    def configure(self, params: Params) -> None:
        super().configure(params)
        if not np.array_equal(self.pitches, keys := self._front_end.tables.keys):
            self.notes.end_all()
            self.pitches = keys
            self._runs = np.zeros(len(keys), np.int64)  # frames for which each key has been active
            self._peaks = np.zeros(len(keys), np.float32)

    def step(self, frame: Samples, now: float) -> Decoded:
        activations, time = self._front_end.activations, now - _CENTRE
        needed = 1 + round(self.params["min_duration"] / 1000 / HOP)
        threshold = self.params["threshold"]
        release = min(self.params["release_threshold"], threshold)
        active = activations > np.where(self._runs == _SENT, release, threshold)
        for key in np.flatnonzero(active | (self._runs != 0)):
            pitch = int(self.pitches[key])
            if not active[key]:
                self.notes.end(pitch, time)
                self._runs[key] = self._peaks[key] = 0
            elif self._runs[key] != _SENT:
                self._runs[key] += 1
                self._peaks[key] = max(self._peaks[key], activations[key])
                if self._runs[key] >= needed:
                    onset, self._runs[key] = time - float(self._runs[key] - 1) * HOP, _SENT
                    if self.notes.may_start(pitch, onset):
                        self.notes.start(pitch, onset, velocity_of(float(self._peaks[key])))
        return activations, ()


class Dessein2010(LiveMethod):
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
    FRAMING = (stft.RATE, stft.LENGTH)
    FRONT_END = KeyDecomposer
    DECODER = ThresholdDecoder
    RINGS_ON = True
