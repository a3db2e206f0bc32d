"""Turns detections, which go on for several frames after a hit, into one onset for each hit."""

import math

import numpy as np

from notewire.core.clock import HOP
from notewire.engines.sounds.network import Onsets

SHORTEST_GAP = 0.04  # seconds between two hits of one sound
_SURE = 2.0  # log-odds over the threshold, with which a hit may go a frame early


class Trigger:
    """`latency` is the seconds of a hit to hear, on average, before deciding. A doubtful one may still go later."""

    def __init__(self) -> None:
        self._last: dict[int, float] = {}  # the onset of each pitch
        self.configure(0.5, 0.02)

    def configure(self, threshold: float, latency: float) -> None:
        self._least, self._due = math.log(threshold / (1 - threshold)), latency - HOP / 2

    def struck(self, onsets: Onsets, pitches: np.ndarray, time: float) -> list[tuple[int, float]]:
        """The index and the onset of each sound that has been struck anew."""
        hits = []
        for sound in np.flatnonzero(onsets.odds > self._least).tolist():
            age, pitch = max(float(onsets.age[sound]), 0.0), int(pitches[sound])
            ready = age >= self._due - HOP * (onsets.odds[sound] > self._least + _SURE)
            if ready and time - age - self._last.get(pitch, -math.inf) > SHORTEST_GAP:
                self._last[pitch] = time - age
                hits.append((sound, time - age))
        return hits
