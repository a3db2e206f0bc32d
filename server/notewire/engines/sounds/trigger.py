"""Turns detections, which go on for several frames after a hit, into one onset for each hit."""

import math
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Indices
from notewire.core.clock import HOP
from notewire.engines.sounds.network import Onsets

SHORTEST_GAP = 0.04  # seconds between two hits of one sound
_SURE = 2.0  # log-odds over the threshold, with which a hit may go a frame early
_FLAM_GAP = 0.012  # seconds after a grace note from which its main stroke is a hit of its own
_FLAM_RISE = 2.5  # times the grace note's strength that the main stroke must have
_SAME_ATTACK = 0.09  # seconds after a hit in which another sound may be only the rest of it
_SECOND_OFFSET = 2.5  # logit added to the threshold of such a second sound


class _Sent(NamedTuple):
    onset: float
    strength: float


_NONE = _Sent(-math.inf, 0.0)


class Trigger:
    """`latency` is the seconds of a hit to hear, on average, before deciding. A doubtful one may still go later."""

    def __init__(self) -> None:
        self._last: dict[int, _Sent] = {}  # of each class
        self._latest = -math.inf  # the onset of any
        self.configure(0.5, 0.02)

    def configure(self, threshold: float, latency: float) -> None:
        self._least, self._due = math.log(threshold / (1 - threshold)), latency - HOP / 2

    def struck(self, onsets: Onsets, classes: Indices, is_drum: np.ndarray, time: float) -> list[tuple[int, float]]:
        """The index and the onset of each sound that has been struck anew.

        No two takes are alike, and what a hit's own templates miss looks like a little of another sound. So a second
        sound must be surer than the first. Drums are exempt, since they are played together all the time.
        """
        hits = []
        for sound in sorted(np.flatnonzero(onsets.odds > self._least).tolist(), key=lambda sound: -onsets.odds[sound]):
            age, strength = max(float(onsets.age[sound]), 0.0), float(onsets.strength[sound])
            onset, last = time - age, self._last.get(int(classes[sound]), _NONE)
            second = not is_drum[sound] and onset - self._latest < _SAME_ATTACK
            margin = onsets.odds[sound] - self._least - _SECOND_OFFSET * second
            gap = _FLAM_GAP if strength > _FLAM_RISE * last.strength else SHORTEST_GAP
            if margin > 0 and age >= self._due - HOP * (margin > _SURE) and onset - last.onset > gap:
                self._last[int(classes[sound])], self._latest = _Sent(onset, strength), max(onset, self._latest)
                hits.append((sound, onset))
        return sorted(hits)
