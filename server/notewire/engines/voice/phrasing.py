"""From the network's outputs to the starts and ends of one line of notes.

A note is first considered when it is `latency` old. It is sent as soon as its onset is likely and its pitch is sure
enough to name a key. So a clean attack is on time, and a scoop is waited out, for as long as the network has ages.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Vector
from notewire.core.clock import HOP
from notewire.core.params import Params
from notewire.engines.onsets import soft_onset
from notewire.engines.voice.network import AGES, LOG_ERROR, MEANT, SOUNDING, SOUNDING_LAG

_APART = 9  # frames: no note begins sooner after another
_LATEST = AGES - 2  # the age at which a note is sent, however unsure its pitch
_KEY_SURE = 0.8  # the probability of the right key at which a note is sent at once. It falls to 0 by the latest age
_SWELL = 16  # frames of plain sounding, with no onset and no note, that make a note
_PLAIN = 0.8  # the probability of sounding that a note with no onset needs
_STEADY = 1.0  # semitones that a note with no onset may span, since a speaker's pitch slides
_SAME_PITCH = 0.2  # semitones from the last note's pitch within which a note keeps that note's key
_KEY_REACH = 0.6  # semitones from that key beyond which it never does
_AGES = np.arange(AGES)


class Start(NamedTuple):
    key: int
    ago: float  # seconds


class Phrasing:
    def __init__(self) -> None:
        self.sounding = False  # whether the last note goes on
        self._since = 10 * AGES  # frames since the last onset
        self._unclaimed: deque[float] = deque(maxlen=_SWELL)  # the pitches of plain sounding with no note
        self._last_key, self._last_meant = 0, 0.0

    def configure(self, params: Params) -> None:
        self._due = min(params["latency"] / 1000 / HOP - 0.5, _LATEST - 2)
        self._threshold, self._release = params["threshold"], params["release_threshold"]
        self._shortest = params["min_duration"] / 1000 / HOP

    def step(self, outputs: Vector, pitch: float, clear: bool) -> Start | None:
        """`pitch` is the last that was measured, and `clear` whether it is this frame's own. Updates `sounding` too."""
        self._since += 1
        if outputs[SOUNDING] < self._release and self._since >= SOUNDING_LAG + self._shortest:
            self.sounding = False
        if self.sounding or outputs[SOUNDING] < _PLAIN:
            self._unclaimed.clear()
        else:
            self._unclaimed.append(pitch)
        if not clear:
            return None
        meant = pitch + float(outputs[MEANT])
        age = self._onset_age(outputs)
        if age is not None:
            needed = _KEY_SURE * (_LATEST - age) / (_LATEST - self._due)
            if self._key_probability(meant, outputs) >= needed:
                return self._begin(meant, age)
        swelled = len(self._unclaimed) == _SWELL and max(self._unclaimed) - min(self._unclaimed) < _STEADY
        return self._begin(meant, _SWELL + SOUNDING_LAG) if swelled else None

    def _onset_age(self, outputs: Vector) -> float | None:
        fresh = outputs[:AGES] * (self._since - _APART >= _AGES)
        if fresh.sum() <= self._threshold:
            return None
        total, age = soft_onset(fresh)
        return age if total > self._threshold and age >= self._due and outputs[SOUNDING] >= self._release else None

    def _key_probability(self, meant: float, outputs: Vector) -> float:
        """The network's error is taken to have a Laplace distribution."""
        off, scale = abs(meant - round(meant)), math.exp(outputs[LOG_ERROR])
        return 1 - (math.exp((off - 0.5) / scale) + math.exp((-off - 0.5) / scale)) / 2

    def _begin(self, meant: float, age: float) -> Start:
        """A singer who stays between two keys stays on one of them."""
        if abs(meant - self._last_meant) > _SAME_PITCH or abs(meant - self._last_key) > _KEY_REACH:
            self._last_key = round(meant)
        self._last_meant, self._since, self.sounding = meant, round(age), True
        return Start(self._last_key, (age + 0.5) * HOP)
