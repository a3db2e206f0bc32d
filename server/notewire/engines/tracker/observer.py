"""One frame's spectra and decomposition, packed as the tracker reads them."""

import numpy as np

from notewire.core.arrays import Indices, Matrix, Samples, Vector, aligned
from notewire.core.params import Params
from notewire.core.sharing import shared
from notewire.core.templates import Templates
from notewire.dsp.chain import Call
from notewire.dsp.kernels import copy_into, f32, hop_kernel, inline, scratch
from notewire.dsp.solvers.decomposer import Decomposer
from notewire.dsp.spectrum.bands import BANDS, LONG, NOVELTY, BandSpectrum

LOWEST, ROWS = 21, 98  # the tracker has a row for each semitone from A0 to 7.5 kHz
STAGES = 3
# An observation is the three band spectra, the model of the long one, and for each row: each stage's activation, how
# like its attack template the novelty is, and how much of the sound under that template is new.
MODEL_AT, ACTIVATIONS_AT = 3 * BANDS, 4 * BANDS
LIKENESS_AT = ACTIVATIONS_AT + STAGES * ROWS
NEWNESS_AT = LIKENESS_AT + ROWS
OBSERVATION = NEWNESS_AT + ROWS


@inline
def _match(spectra: Matrix, attacks: Matrix, out: Vector) -> None:
    """Likeness is the cosine between the roots of the two spectra. Newness is the novelty's share, band by band."""
    roots, shares, total = scratch(BANDS, f32), scratch(BANDS, f32), f32(1e-20)
    for band in range(BANDS):
        novelty = spectra[NOVELTY, band]
        roots[band], shares[band] = np.sqrt(novelty), novelty / (novelty + spectra[LONG, band] + f32(1e-12))
        total += novelty
    for row in range(ROWS):
        likeness = newness = f32(0)
        for band in range(BANDS):
            likeness += attacks[row, band] * roots[band]
            newness += attacks[row, band] * attacks[row, band] * shares[band]
        out[LIKENESS_AT + row], out[NEWNESS_AT + row] = likeness / np.sqrt(total), newness


@hop_kernel
def _pack(spectra: Matrix, model: Vector, h: Vector, tables: tuple, out: Vector, sums: Vector) -> None:
    slots, keys, attacks = tables
    _match(spectra, attacks, out)
    for row in range(3):
        copy_into(out[row * BANDS :], spectra[row])
    copy_into(out[MODEL_AT:], model)
    for i in range(ACTIVATIONS_AT, LIKENESS_AT):
        out[i] = 0
    for key in range(len(sums)):
        sums[key] = 0
    for k in range(len(h)):
        if slots[k] >= 0:
            out[slots[k]] += h[k]
        if keys[k] >= 0:
            sums[keys[k]] += h[k]


def _attacks(spectra: Matrix, slots: Indices) -> Matrix:
    """For each row, the root of its first stage's templates, with a Euclidean norm of 1. Zeros if it has none."""
    first = (slots >= ACTIVATIONS_AT) & (slots < ACTIVATIONS_AT + ROWS)
    attacks = np.zeros((ROWS, BANDS))
    np.add.at(attacks, slots[first] - ACTIVATIONS_AT, spectra[first])
    return aligned(np.sqrt(attacks / (attacks.sum(axis=1, keepdims=True) + 1e-20)))


class TemplateTables:
    """Templates as the observer reads them. They never change, so observers may share them."""

    def __init__(self, templates: Templates) -> None:
        self.spectra: Matrix = aligned(templates.spectra)
        self.keys, self.pitches = templates.keys, templates.pitches.astype(np.int64)
        rows = templates.pitches - LOWEST
        slots = ACTIVATIONS_AT + np.minimum(templates.stages, STAGES - 1) * ROWS + rows
        slots = np.where((rows >= 0) & (rows < ROWS), slots, -1)  # where each activation goes in an observation
        keys = np.where(templates.pitches >= 0, np.searchsorted(self.keys, templates.pitches), -1)
        self.packing = (slots, keys, _attacks(templates.spectra, slots))
        self.placed = np.flatnonzero(slots >= 0)
        self.slots = slots[self.placed]
        self.sharers = np.bincount(self.slots)[self.slots]  # how many templates have the same slot


template_tables = shared(TemplateTables)


class Observer:
    """`sums` has the activation of each key of the templates: the sum over its templates."""

    def __init__(self, templates: Templates) -> None:
        tables = template_tables(templates)
        self.spectrum = BandSpectrum()
        self.observation = np.zeros(OBSERVATION, f32)
        self.install(tables, tables.spectra)

    def install(self, tables: TemplateTables, spectra: Matrix) -> None:
        """Goes on from the last activations, so that a swap of templates does not look like an onset.

        `spectra` are those of `tables`, but for any rows with no pitch that the caller has retuned.
        """
        self.decomposer = Decomposer(spectra)
        activations, self.sums = self.decomposer.activations, np.zeros(len(tables.keys), f32)
        activations[tables.placed] = self.observation[tables.slots] / tables.sharers
        self._packed = self.spectrum.spectra, self.decomposer.model, activations, tables.packing

    def reset(self) -> None:
        self.observation.fill(0)
        self.decomposer.activations.fill(0)

    def observe(self, frame: Samples, params: Params) -> None:
        """Refills `observation` and `sums`."""
        self.decomposer.solve(self.spectrum.analyse(frame)[LONG], params)
        _pack(*self._packed, self.observation, self.sums)

    def packing(self) -> Call:
        """The last step of `observe`, until the next `install`."""
        return Call(_pack, *self._packed, self.observation, self.sums)
