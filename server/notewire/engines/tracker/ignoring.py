"""Sounds to ignore: templates with no pitch, which compete with the instrument's in the decomposition.

What they explain is missing from the activations. The network also reads the spectrum, and so may still hear a note in
it. Such a note is silenced unless its key's own templates stand up to the ignored sound that lies under its partials.
"""

from dataclasses import replace

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector
from notewire.core.templates import NOISE, Templates
from notewire.dsp.spectrum.bands import BANDS, CENTRES, unit
from notewire.engines.tracker.network import AGES, SOUNDING

# With no pitch, these stages mark a template to ignore. Those for plain noise have stage 0.
FIXED = 1  # a sound that repeats itself
TUNE = 2  # a sound with many notes, whose templates fit the instrument's too
# A note starts if its key's activation is so many times the ignored sound under it. That ratio depends on how much of
# the recent sound was ignored: it is lenient while the instrument leads, and strict while it rests.
_PRESENCE = {FIXED: (0.7, 0.95), TUNE: (0.3, 0.6)}
_TO_START = {FIXED: (0.4, 6.0), TUNE: (0.0, 6.0)}
# What has sounded all through the last frames, as a drone does, cannot be an onset, so only this share of it counts.
_STEADY_FRAMES, _STEADY_SHARE = 15, 0.1
_TO_LAST = 0.25  # the most that the ratio need be for a note to go on
_MEMORY = 0.98  # decay, each frame, of the recent sums: half a second


def _is_ignored(templates: Templates) -> np.ndarray:
    return np.asarray((templates.pitches == NOISE) & np.isin(templates.stages, (FIXED, TUNE)))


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
    lower, upper = spectra.take(below, axis=1), spectra.take(below + 1, axis=1)
    return unit(lower + (place - below) * (upper - lower))


def resampled(templates: Templates, ratio: float) -> Templates:
    """For input whose frequencies are multiplied by `ratio` before it is heard: the sounds to ignore move with it."""
    if ratio == 1 or not (rows := _is_ignored(templates)).any():
        return templates
    spectra = templates.spectra.copy()
    spectra[rows] = transposed(spectra[rows], ratio)
    return replace(templates, spectra=spectra)


class IgnoredSounds:
    """The tables of a `Veto`, for templates that ignore something and a network with outputs for `keys`."""

    def __init__(self, templates: Templates, keys: Indices) -> None:
        is_ignored = _is_ignored(templates)
        self.rows = np.flatnonzero(is_ignored)
        self.own = (keys[:, None] == templates.pitches).astype(np.float32)  # (keys, templates)
        self._key_spectra = unit(self.own @ templates.spectra)
        self._of_stage = np.array([templates.stages[self.rows] == stage for stage in (FIXED, TUNE)])[:, None]
        self.kinds = np.array([is_ignored, templates.pitches != NOISE], np.float32)

    def overlaps(self, spectra: Matrix) -> np.ndarray:
        """(FIXED and TUNE, keys, sounds): how much of each sound lies under each key. `spectra` are all templates."""
        return self._key_spectra @ spectra[self.rows].T * self._of_stage


class Veto:
    def __init__(self, keys: int) -> None:
        self._lately = np.zeros((_STEADY_FRAMES, keys), np.float32)  # the fixed sounds under each key
        self._recent = np.zeros(2)  # the sums of the ignored activations, and of the instrument's
        self._lasting = np.ones(keys, bool)  # so that starting to ignore ends no note

    def install(self, sounds: IgnoredSounds, overlaps: np.ndarray) -> None:
        self._own, self._kinds, self._rows, self._under = sounds.own, sounds.kinds, sounds.rows, overlaps

    def amend(self, outputs: Matrix, activations: Vector) -> Matrix:
        """A copy of `outputs` without the ignored sounds' notes. `activations` has a value for each template."""
        self._recent = _MEMORY * self._recent + self._kinds @ activations
        presence = self._recent[0] / (self._recent.sum() + 1e-20)
        ratios = np.array([np.interp(presence, _PRESENCE[stage], _TO_START[stage]) for stage in (FIXED, TUNE)])
        own, under = self._own @ activations, self._under @ activations[self._rows]
        self._lately = np.vstack([self._lately[1:], under[0]])
        under[0] -= (1 - _STEADY_SHARE) * self._lately.min(axis=0)
        starting = own >= ratios @ under
        self._lasting = starting | self._lasting & (own >= np.minimum(ratios, _TO_LAST) @ under)
        outputs = outputs.copy()
        outputs[~starting, :AGES] = 0
        outputs[~self._lasting, SOUNDING] = 0
        return outputs
