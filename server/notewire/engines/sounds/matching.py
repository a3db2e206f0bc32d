"""Decomposes a fresh hit onto the taught ones, as they were at the same age.

Three fits say whether a sound is in it: with that sound alone, with all sounds, and with all but that one. What was
ringing before the hit is part of each.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector
from notewire.core.clock import HOP
from notewire.dsp.kernels import f32
from notewire.engines.sounds.fits import FLOOR, fit
from notewire.engines.sounds.network import ANYTHING, OLDEST, Onsets
from notewire.engines.sounds.spectrum import BANDS, SIZE, SLICES, loudness
from notewire.engines.sounds.taught import AGES, ATTACK_STAGES, Sound

CANDIDATES = 5  # classes that are looked at closely
KIT_EXTRAS = 2  # in a kit, those that are looked at besides every drum
MAPS, FACTS = 6, 14
MAP_LIMIT = 3.0  # a map's values lie within ± this
PAST = math.ceil(OLDEST / HOP) + 3  # patches that reach back to before any hit that is looked at
_REGIONS = 4  # of the spectrum, in which earlier sound fades independently
_RINGING = 2 * _REGIONS
_ITERATIONS = 8
_LEAST_ODDS = -2.0  # of an onset that is worth a look
_LEAST_SPREAD = 0.4  # doublings by which hits are taken to differ, however alike those were that were taught
_FEWEST_FOR_A_SPREAD = 3  # hits
_USUAL_SPREAD = 0.5  # doublings between hits of one sound, assumed until there are several


def _ringing_masks() -> Matrix:
    """Overlapping regions, of the long slice and of the short ones, that add up to 1."""
    place = np.linspace(0, _REGIONS - 1, BANDS)
    regions = np.maximum(1 - np.abs(place - np.arange(_REGIONS)[:, None]), 0)
    return np.kron([[1] + [0] * (SLICES - 1), [0] + [1] * (SLICES - 1)], regions).astype(f32)


_MASKS = _ringing_masks()


class MatchFeatures(NamedTuple):
    """A row for each candidate."""

    classes: Indices
    sounds: Indices  # of each class, the one that fits best
    maps: np.ndarray  # (candidates, MAPS, SIZE): how each fit does in each band
    facts: Matrix  # (candidates, FACTS)
    strengths: Vector  # the RMS that it would peak at
    misfits: Vector  # the error of the fit with all sounds, over the spread of its own hits; 0 where that is not known


def worth_a_look(onsets: Onsets, kit: bool) -> bool:
    return bool((onsets.odds.max() if kit else onsets.odds[ANYTHING]) > _LEAST_ODDS)


def before(past: Sequence[Vector], age: float) -> Vector:
    """What was sounding before a hit of this age, as if it had held steady. `past` ends with the present patch."""
    frames = min(math.ceil((max(age, 0) + 0.002) / HOP), len(past) - 1)
    slices = past[-1 - frames].reshape(SLICES, BANDS).copy()
    slices[1:] = np.sqrt(np.square(slices[1:]).mean(axis=0))
    return slices.ravel()


def _spread(attacks: np.ndarray) -> Matrix:
    """(stages, SIZE): by how many doublings the hits of one sound differ in each band."""
    logs = np.log2(attacks / attacks.max(axis=2, keepdims=True) + FLOOR)
    logs -= logs.mean(axis=2, keepdims=True)
    return np.sqrt((logs.var(axis=0) * len(logs) + _USUAL_SPREAD**2) / len(logs))


class Matcher:
    def __init__(self, sounds: Sequence[Sound], classes: Indices, kinds: Indices) -> None:
        """`classes` is each sound's class, and `kinds` says which of the onset network's outputs each class is."""
        hits = [hit for sound in sounds for hit in sound.hits]
        sound_of_hit = np.repeat(np.arange(len(sounds)), [len(sound.hits) for sound in sounds])
        members = classes[sound_of_hit] == np.arange(len(kinds))[:, None]  # (classes, hits)
        attacks = np.stack([hit[:ATTACK_STAGES] for hit in hits]) + f32(1e-10)
        peaks = np.array([loudness(hit).max() for hit in hits]) + f32(1e-10)
        every = np.ascontiguousarray(attacks.swapaxes(0, 1))  # (stages, hits, SIZE)
        sums = every.sum(axis=2)
        self._templates = every / sums[:, :, None]
        self._peaks = peaks / sums  # of the hit that each template, at a gain of 1, is the start of
        self._spreads = np.stack([_spread(attacks[own]) for own in members], axis=1)
        self._usual = np.array([np.log2(peaks[own]).mean() for own in members])
        self._hits = members.sum(axis=1)
        self._owns = np.tile(members, 3).astype(f32)  # (classes, templates of three stages)
        self._sound_owns = np.tile(sound_of_hit == np.arange(len(sounds))[:, None], 3).astype(f32)
        self._pieces = [np.flatnonzero(classes == index) for index in range(len(kinds))]
        self._kinds, self._is_drum = kinds, kinds != ANYTHING
        self._candidates = max(CANDIDATES, self._is_drum.sum() + KIT_EXTRAS)

    def compare(self, past: Sequence[Vector], onsets: Onsets, beta: float) -> MatchFeatures:
        age = float(onsets.age[ANYTHING])
        stage = min(max(round((age - AGES[0]) / (AGES[1] - AGES[0])), 1), ATTACK_STAGES - 2)
        near = slice(stage - 1, stage + 2)  # the age is known to a few milliseconds
        scale = past[-1].max() + f32(1e-10)
        patch, ringing = past[-1] / scale + FLOOR, before(past, age) / scale
        templates = np.concatenate([_MASKS * ringing, self._templates[near].reshape(-1, SIZE)])
        new = np.maximum(patch - ringing, patch / 10).sum()

        def fitted(shares: Matrix) -> tuple[Matrix, Matrix]:
            """The gains of the taught templates, and the patch over the model in doublings."""
            gains = np.ones((len(shares), len(templates)), f32)
            gains[:, _RINGING:] = shares * (new / (shares.sum(axis=1, keepdims=True) + f32(1e-10)))
            models = fit(patch, templates, _RINGING, gains, f32(beta), _ITERATIONS)
            return gains[:, _RINGING:], np.log2(patch / models)

        def best_of(pieces: Indices) -> int:
            return int(pieces[_error(fitted(self._sound_owns[pieces])[1]).argmin() if len(pieces) > 1 else 0])

        alone_gains, alone = fitted(self._owns)
        alone_error = _error(alone)
        start = (alone_gains * (alone_error.min() / alone_error)[:, None] ** 4).sum(axis=0, keepdims=True)
        gains, together = fitted(start)
        shares = self._owns @ gains[0] / new
        chosen = np.lexsort((np.log(alone_error) - 3 * shares, ~self._is_drum))[: self._candidates]
        owns = self._owns[chosen]
        _, without = fitted(start * (1 - owns))
        parts = (owns * gains) @ templates[_RINGING:]
        rise = np.log2(patch / (ringing + FLOOR))

        maps = np.empty((len(chosen), MAPS, SIZE), f32)
        maps[:, 0], maps[:, 1], maps[:, 2] = alone[chosen], together, without - together
        maps[:, 3], maps[:, 4], maps[:, 5] = 2 * parts / patch - 1, rise / 3 - 0.5, 2 * self._spreads[stage, chosen] - 1
        peaks = self._peaks[near].ravel() * scale
        strengths, strengths_alone = (owns * gains) @ peaks, alone_gains[chosen] @ peaks
        columns = (
            age / OLDEST * 2 - 1,
            onsets.odds[ANYTHING] / 3,
            self._is_drum[chosen],
            self._is_drum[chosen] * onsets.odds[self._kinds[chosen]] / 3,
            np.log(alone_error[chosen]),
            np.log(alone_error[chosen] / alone_error.min()) * 2,
            np.log(_error(together)),
            np.log(_error(without) / _error(together)) * 2,
            np.log(_error(rise)) / 2,
            shares[chosen] * 2,
            (np.log2(strengths + 1e-10) - self._usual[chosen]) / 3,
            (np.log2(strengths_alone + 1e-10) - self._usual[chosen]) / 3,
            1 / self._hits[chosen],
            math.log(len(self._hits) / CANDIDATES),
        )
        facts = np.empty((len(chosen), FACTS), f32)
        for index, column in enumerate(columns):
            facts[:, index] = column
        sounds = np.array([best_of(self._pieces[index]) for index in chosen])
        spreads = np.maximum(self._spreads[stage, chosen].mean(axis=1), _LEAST_SPREAD)
        misfits = _error(together) / spreads * (self._hits[chosen] >= _FEWEST_FOR_A_SPREAD) * ~self._is_drum[chosen]
        return MatchFeatures(chosen, sounds, maps.clip(-MAP_LIMIT, MAP_LIMIT), facts.clip(-4, 4), strengths, misfits)


def _error(doublings: np.ndarray) -> np.ndarray:
    return np.abs(doublings).mean(axis=-1) + f32(0.05)
