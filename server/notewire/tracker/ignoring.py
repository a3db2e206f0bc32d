"""Sounds to ignore: templates with no pitch, which compete with the instrument's in the decomposition.

What they explain is missing from the activations. The network also reads the spectrum, and so may still hear a note in
it. Such a note is silenced unless its key's own templates stand up to the ignored sound that lies under its partials.
"""

from dataclasses import replace

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector
from notewire.dsp.spectrum.bands import BANDS, CENTRES
from notewire.templates import NOISE, Templates
from notewire.tracker.network import AGES, SOUNDING

# With no pitch, these stages mark a template to ignore. Those for plain noise have stage 0.
FIXED, TUNE = 1, 2  # a sound that repeats itself, and one with many notes, whose templates fit the instrument's too
# A note starts if its key's activation is so many times the ignored sound under it. That ratio depends on how much of
# the recent sound was ignored: it is lenient while the instrument leads, and strict while it rests.
_PRESENCE = (0.3, 0.6)
_TO_START = {FIXED: (0.4, 6.0), TUNE: (0.0, 6.0)}
_TO_LAST = 0.25  # and at most this, for a note to go on
_MEMORY = 0.98  # a frame: half a second


def _is_ignored(templates: Templates) -> np.ndarray:
    return np.asarray((templates.pitches == NOISE) & np.isin(templates.stages, (FIXED, TUNE)))


def _unit(spectra: np.ndarray) -> Matrix:
    return np.asarray(spectra / (np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-20), np.float32)


def ignored(templates: Templates) -> Matrix:
    """The spectra of the sounds to ignore."""
    return templates.spectra[_is_ignored(templates)]


def ignored_stages(templates: Templates) -> Indices:
    return templates.stages[_is_ignored(templates)]


def with_ignored(templates: Templates, spectra: Matrix, stages: Indices) -> Templates:
    """With `spectra` added."""
    return replace(
        templates,
        spectra=np.vstack([templates.spectra, spectra]).astype(np.float32),
        pitches=np.concatenate([templates.pitches, np.full(len(spectra), NOISE)]),
        stages=np.concatenate([templates.stages, stages]),
        layers=np.concatenate([templates.layers, np.zeros(len(spectra), np.int64)]),
    )


def transposed(spectra: Matrix, ratio: float) -> Matrix:
    """With every frequency multiplied by `ratio`."""
    place = np.interp(CENTRES / ratio, CENTRES, np.arange(BANDS))
    below = np.minimum(place.astype(int), BANDS - 2)
    return _unit(spectra[:, below] + (place - below) * (spectra[:, below + 1] - spectra[:, below]))


def resampled(templates: Templates, ratio: float) -> Templates:
    """For input whose frequencies are multiplied by `ratio` before it is heard: the sounds to ignore move with it."""
    if ratio == 1 or not (rows := _is_ignored(templates)).any():
        return templates
    spectra = templates.spectra.copy()
    spectra[rows] = transposed(spectra[rows], ratio)
    return replace(templates, spectra=spectra)


class Veto:
    """For templates that ignore something, and a network with outputs for `keys`."""

    def __init__(self, templates: Templates, keys: Indices) -> None:
        rows = _is_ignored(templates)
        self._own = (keys[:, None] == templates.pitches).astype(np.float32)
        self._under = _unit(self._own @ templates.spectra) @ templates.spectra.T * rows
        self._kinds = np.array([rows, templates.pitches != NOISE], np.float32)
        ratios = np.where(templates.stages[:, None] == TUNE, _TO_START[TUNE], _TO_START[FIXED])
        self._lenient, self._strict = ratios.T.astype(np.float32)
        self._recent = np.zeros(2)  # the sums of the ignored activations, and of the instrument's
        self._lasting = np.zeros(len(keys), bool)

    def amend(self, outputs: Matrix, activations: Vector) -> Matrix:
        """A copy of `outputs` without the ignored sounds' notes. `activations` has a value for each template."""
        self._recent = _MEMORY * self._recent + self._kinds @ activations
        strictness = float(np.interp(self._recent[0] / (self._recent.sum() + 1e-20), _PRESENCE, (0, 1)))
        ratios, own = self._lenient + strictness * (self._strict - self._lenient), self._own @ activations
        starting = own >= self._under @ (ratios * activations)
        self._lasting = starting | self._lasting & (own >= self._under @ (np.minimum(ratios, _TO_LAST) * activations))
        outputs = outputs.copy()
        outputs[~starting, :AGES] = 0
        outputs[~self._lasting, SOUNDING] = 0
        return outputs

    def resume(self, before: "Veto | None") -> None:
        """So that a swap of templates ends no note."""
        if before is None:
            self._lasting.fill(True)
        else:
            self._lasting, self._recent = before._lasting, before._recent
