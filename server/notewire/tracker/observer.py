"""One frame's spectra and decomposition, packed as the tracker reads them."""

import numpy as np

from notewire.core.arrays import Indices, Matrix, Samples, Vector
from notewire.core.params import Params
from notewire.dsp.bleed.veil import Veil
from notewire.dsp.kernels import f32, kernel
from notewire.dsp.solvers.decomposer import Decomposer
from notewire.dsp.spectrum.bands import BANDS, LONG, BandSpectrum
from notewire.templates import Templates

LOWEST, ROWS = 21, 98  # the tracker has a row for each semitone from A0 to 7.5 kHz
STAGES = 3
# An observation is the three band spectra, the model of the long one, and each stage's activation for each row.
MODEL_AT, ACTIVATIONS_AT = 3 * BANDS, 4 * BANDS
OBSERVATION = ACTIVATIONS_AT + STAGES * ROWS


@kernel
def _pack(spectra: Matrix, model: Vector, h: Vector, slots: Indices, keys: Indices, out: Vector, sums: Vector) -> None:
    for band in range(BANDS):
        for row in range(3):
            out[row * BANDS + band] = spectra[row, band]
        out[MODEL_AT + band] = model[band]
    for i in range(ACTIVATIONS_AT, OBSERVATION):
        out[i] = 0
    for k in range(len(h)):
        if slots[k] >= 0:
            out[slots[k]] += h[k]
        if keys[k] >= 0:
            sums[keys[k]] += h[k]


class Observer:
    def __init__(self, templates: Templates) -> None:
        self.spectrum = BandSpectrum()
        self.decomposer = Decomposer(templates.spectra)
        self.observation = np.zeros(OBSERVATION, f32)
        self.pitches = templates.keys
        rows = templates.pitches - LOWEST
        slots = ACTIVATIONS_AT + np.minimum(templates.stages, STAGES - 1) * ROWS + rows
        self._slots = np.where((rows >= 0) & (rows < ROWS), slots, -1)
        self._keys = np.where(templates.pitches >= 0, np.searchsorted(self.pitches, templates.pitches), -1)

    def observe(self, frame: Samples, params: Params, veil: Veil | None = None) -> Vector:
        """Refills `observation`. Returns the activation of each of `pitches`: the sum over its templates."""
        spectra = self.spectrum.analyse(frame)
        if veil is not None:
            veil.cover(spectra)
        model = self.decomposer.solve(spectra[LONG], params)
        sums = np.zeros(len(self.pitches), f32)
        _pack(spectra, model, self.decomposer.activations, self._slots, self._keys, self.observation, sums)
        return sums

    def resume(self, before: "Observer") -> None:
        """Starts from another observer's activations, so that a swap of templates does not look like an onset."""
        placed = self._slots >= 0
        sharers = np.bincount(self._slots[placed], minlength=OBSERVATION)[self._slots[placed]]
        self.decomposer.activations[placed] = before.observation[self._slots[placed]] / sharers
