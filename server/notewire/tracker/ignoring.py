"""Sounds to ignore: templates with no pitch, which compete with the instrument's in the decomposition.

What they explain is missing from the activations. The network also reads the spectrum, and so may still hear a note in
it. Such a note is silenced unless its key's own templates outweigh the ignored sound that lies under its partials.
"""

from dataclasses import replace

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector
from notewire.dsp.spectrum.bands import BANDS, CENTRES
from notewire.templates import NOISE, Templates
from notewire.tracker.network import AGES, SOUNDING

_STAGE = 1  # with no pitch, this marks a template to ignore. Those for plain noise have stage 0
_TO_START, _TO_LAST = 2.0, 0.25  # a key's activation over the ignored sound under it


def _is_ignored(templates: Templates) -> np.ndarray:
    return np.asarray((templates.pitches == NOISE) & (templates.stages == _STAGE))


def _unit(spectra: np.ndarray) -> Matrix:
    return np.asarray(spectra / (np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-20), np.float32)


def ignored(templates: Templates) -> Matrix:
    """The spectra of the sounds to ignore."""
    return templates.spectra[_is_ignored(templates)]


def with_ignored(templates: Templates, spectra: Matrix) -> Templates:
    """With `spectra` in place of those that it ignored."""
    kept, count = ~_is_ignored(templates), len(spectra)
    return replace(
        templates,
        spectra=np.vstack([templates.spectra[kept], spectra]).astype(np.float32),
        pitches=np.concatenate([templates.pitches[kept], np.full(count, NOISE)]),
        stages=np.concatenate([templates.stages[kept], np.full(count, _STAGE)]),
        layers=np.concatenate([templates.layers[kept], np.zeros(count, np.int64)]),
    )


def transposed(spectra: Matrix, ratio: float) -> Matrix:
    """With every frequency multiplied by `ratio`."""
    place = np.interp(CENTRES / ratio, CENTRES, np.arange(BANDS))
    below = np.minimum(place.astype(int), BANDS - 2)
    return _unit(spectra[:, below] + (place - below) * (spectra[:, below + 1] - spectra[:, below]))


def resampled(templates: Templates, ratio: float) -> Templates:
    """For input whose frequencies are multiplied by `ratio` before it is heard: the sounds to ignore move with it."""
    if ratio == 1 or not len(spectra := ignored(templates)):
        return templates
    return with_ignored(templates, transposed(spectra, ratio))


class Veto:
    """For templates that ignore something, and a network with outputs for `keys`."""

    def __init__(self, templates: Templates, keys: Indices) -> None:
        self._own = (keys[:, None] == templates.pitches).astype(np.float32)
        self._under = _unit(self._own @ templates.spectra) @ templates.spectra.T * _is_ignored(templates)
        self._lasting = np.zeros(len(keys), bool)

    def amend(self, outputs: Matrix, activations: Vector) -> Matrix:
        """A copy of `outputs` without the ignored sounds' notes. `activations` has a value for each template."""
        own, under = self._own @ activations, self._under @ activations
        starting = own >= _TO_START * under
        self._lasting = starting | self._lasting & (own >= _TO_LAST * under)
        outputs = outputs.copy()
        outputs[~starting, :AGES] = 0
        outputs[~self._lasting, SOUNDING] = 0
        return outputs

    def resume(self, before: "Veto | None") -> None:
        """So that a swap of templates ends no note."""
        self._lasting = np.ones_like(self._lasting) if before is None else before._lasting
