"""Re-estimates templates from the frames that a `FrameCollector` kept."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Indices, Matrix
from notewire.core.templates import NOISE, Templates
from notewire.dsp.solvers.beta import decompose
from notewire.dsp.solvers.gated import shares
from notewire.dsp.spectrum.bands import unit
from notewire.learn.playing_frames import FrameStore

LEAST_NOTES = 3  # clear notes of a key before it is learned
_ROUNDS, _STEPS = 4, 8
_PRIOR = 2.0  # the starting template counts as this many frames of the note alone
_MIXED = 0.18  # the strength, against the key's own, at which another key in its template is refused
_KIN = (0, -1, 1, 12, 19, 24, 28, 31, 34, 36)  # semitones: keys that a change of tuning or of timbre alone brings in


class Fit(NamedTuple):
    templates: Templates
    learned: list[int]  # pitches
    mixed: list[int]  # pitches that were played enough, and were left alone because another note got into them


def mixes_notes(candidate: Matrix, pitch: int, start: Templates) -> bool:
    """Whether a key's new templates, decomposed on the starting ones, need a key that is no overtone of it."""
    gains = np.ones(len(start.spectra), np.float32)
    decompose(gains, candidate.sum(axis=0), start.spectra, beta=1.0, iterations=60, rest=1e-4)
    pitched = start.pitches != NOISE
    by_pitch = np.bincount(start.pitches[pitched], gains[pitched], minlength=128)
    kin = np.isin(np.arange(128) - pitch, _KIN)
    return bool(by_pitch[~kin].max() > _MIXED * by_pitch[kin].sum())


def _estimate(store: FrameStore, rows: Indices) -> Matrix:
    start = store.templates.spectra
    spectra = start.copy()
    for _ in range(_ROUNDS):
        for row in rows.tolist():
            own = shares(*store.frames(row), spectra, row, steps=_STEPS).sum(axis=0)
            spectra[row] = unit(own + _PRIOR * unit(start[row]))
    return spectra


def fit(store: FrameStore) -> Fit:
    """Always from the starting templates, so that errors do not pile up. Keys that are not learned keep every bit."""
    start = store.templates
    played = np.flatnonzero(store.notes >= LEAST_NOTES)
    rows = np.flatnonzero(np.isin(start.pitches, played) & (store.offered > 0))
    spectra = _estimate(store, rows)
    learned: list[int] = []
    mixed: list[int] = []
    for pitch in np.unique(start.pitches[rows]).tolist():
        own = start.pitches == pitch
        if mixes_notes(spectra[own], pitch, start):
            spectra[own] = start.spectra[own]
            mixed.append(pitch)
        else:
            learned.append(pitch)
    return Fit(replace(start, spectra=spectra), learned, mixed)


def warm_up() -> None:
    """Loads the one kernel of `fit` that no engine uses."""
    ones = np.ones((1, 1), np.float32)
    shares(ones, ones > 0, ones, 0, steps=1)
