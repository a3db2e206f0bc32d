"""Picks from unlabelled playing the frames that can teach a template, and keeps a bounded sample of them."""

from dataclasses import replace

import numpy as np

from notewire.core.arrays import Matrix, Samples, Vector
from notewire.core.params import Params
from notewire.core.templates import NOISE, Templates
from notewire.dsp.solvers.gated import Gates
from notewire.dsp.spectrum.bands import BANDS, LONG, NOVELTY
from notewire.engines.base import EngineConfig
from notewire.engines.prepass import INPUT_PARAMS
from notewire.engines.tracker.front_end import Tracker
from notewire.engines.tracker.network import AGES, SOUNDING, SOUNDING_LAG
from notewire.engines.tracker.observer import STAGES
from notewire.engines.tracker.struck import Struck

KEPT = 64  # frames for each template
_DELAY = AGES - 2  # frames by which every decision comes late: the oldest age with a neighbour on each side
_POSSIBLE = 0.3  # the probability at which a note may explain a frame
_SURE = 0.8  # the probability at which a note may teach
_STEADY = 0.25  # the most novelty, as a share of its partials, that a ringing note shows; a voice mostly has more
_LEAST_RINGING = (
    0.35  # the share of recent notes that must ring for any to teach: a piano has 0.5 to 0.7, and speech 0.1
)
_RECENT = 24  # notes
_ATTACK = 12  # frames that an attack lasts
_BODY = 25  # frames that a note is taken to last at least
_RING = 15  # frames for which a note echoes after its end
_LONG_AGO = 100
_STAGE_AT = np.full(_LONG_AGO + 1, -1)  # by a note's age in frames, close to the times that learn/stages.py uses
_STAGE_AT[[2, 3, 5, 10, 15, 21, 34, 54, 79]] = np.repeat(np.arange(STAGES), 3)


class FrameStore:
    """For each of the templates: frames of its key at its stage, and for each frame all templates that may sound in it.

    Once a template has KEPT frames, a new one takes the place of one at random, so the old fade out.
    """

    def __init__(self, templates: Templates) -> None:
        rows = len(templates.spectra)
        self.templates = templates
        self.notes = np.zeros(128, np.int64)  # clear notes heard, by pitch
        self.ringing_share = 0.7 * _LEAST_RINGING  # the running share of notes that rang; at first a few must prove it
        self.offered = np.zeros(rows, np.int64)
        self._spectra = np.zeros((rows, KEPT, BANDS), np.float32)
        self._gates = np.zeros((rows, KEPT, rows), bool)
        self._rng = np.random.default_rng(0)

    def add(self, row: int, spectrum: Vector, gate: Gates) -> None:
        slot = self.offered[row] if self.offered[row] < KEPT else self._rng.integers(KEPT)
        self._spectra[row, slot], self._gates[row, slot] = spectrum / (np.linalg.norm(spectrum) + 1e-20), gate
        self.offered[row] += 1

    def frames(self, row: int) -> tuple[Matrix, Gates]:
        return self._spectra[row, : self.offered[row]], self._gates[row, : self.offered[row]]


class FrameCollector:
    """Runs the tracker over playing, and fills `store` as it goes.

    It keeps the templates that learning started from, so that a mistake cannot feed on itself.
    """

    def __init__(self, config: EngineConfig, rate: float, store: FrameStore) -> None:
        params = Params(Struck.PARAMS).updated({name: config.params[name] for name in INPUT_PARAMS})
        self.engine = replace(config, method=Struck, params=params, templates=store.templates).engine(rate)
        assert isinstance(self.engine.front_end, Tracker)
        self.tracker = self.engine.front_end
        self._store, self._frames = store, 0
        keys, pitches = self.tracker.keys, store.templates.pitches
        self._key = np.clip(pitches - keys[0], 0, len(keys) - 1)  # these four have a value for each template
        self._stage = np.minimum(store.templates.stages, STAGES - 1)
        self._tracked, self._noise = np.isin(pitches, keys), pitches == NOISE
        self._age, self._quiet = np.full((2, len(keys)), _LONG_AGO)  # frames since each key was struck, and sounded
        self._sure = np.zeros(len(keys), bool)
        self._past_spectra = np.zeros((AGES, BANDS), np.float32)
        self._past_sounding = np.zeros((AGES, len(keys)), bool)

    def process(self, block: Samples) -> None:
        in_tune = self.engine.tuner.settled  # as the next frame will be cut
        for _ in self.engine.frames(block):
            self._frames += 1
            self._past_spectra[self._frames % AGES] = self.tracker.observer.spectrum.spectra[LONG]
            self._past_sounding[(self._frames - SOUNDING_LAG) % AGES] = self.tracker.outputs[:, SOUNDING] > _POSSIBLE
            then = (self._frames - _DELAY) % AGES
            self._follow_keys(self._past_sounding[then])
            if in_tune and self._sure.any():
                self._offer(self._past_spectra[then])
            in_tune = self.engine.tuner.settled

    def _follow_keys(self, sounding: np.ndarray) -> None:
        younger, here, older = self.tracker.outputs[:, _DELAY - 1 : _DELAY + 2].T
        probability = younger + here + older
        # The peak need only have reached this age: an onset between two frames may step right over it.
        struck = (here >= younger) & (probability > _POSSIBLE) & (self._age > 3)
        self._age = np.where(struck, 0, np.minimum(self._age + 1, _LONG_AGO))
        self._quiet = np.where(sounding, 0, self._quiet + 1)
        lasting = (self._age < _LONG_AGO) & ((self._age < _ATTACK) | (self._quiet < 3))
        self._sure &= lasting & ~struck
        store = self._store
        for key in np.flatnonzero(struck & (probability > _SURE)).tolist():
            rings = self._rings(key)
            store.ringing_share += (rings - store.ringing_share) / _RECENT
            self._sure[key] = rings and store.ringing_share > _LEAST_RINGING
            store.notes[self.tracker.keys[key]] += self._sure[key]

    def _rings(self, key: int) -> bool:
        """Whether a note struck _DELAY frames ago still sounds, with partials as steady as a string's."""
        own = (self._store.templates.pitches == self.tracker.keys[key]) & (self._stage > 0)
        spectra = self.tracker.observer.spectrum.spectra
        weights = (self._store.templates.spectra[own] ** 2).sum(axis=0) * spectra[LONG]
        steady = weights @ spectra[NOVELTY] < _STEADY * (weights @ spectra[LONG])
        return bool(steady and self.tracker.outputs[key, SOUNDING] > _SURE)

    def _offer(self, spectrum: Vector) -> None:
        teaching = np.where(self._sure, _STAGE_AT[self._age], -1)[self._key]
        for row in np.flatnonzero(self._tracked & (teaching == self._stage)).tolist():
            age, quiet = self._age[self._key], self._quiet[self._key]
            gate = np.where(self._stage == 0, age < _ATTACK, (quiet < _RING) | ((age > 2) & (age < _BODY)))
            gate = gate & self._tracked | self._noise
            gate[row] = True
            self._store.add(row, spectrum, gate)
