"""From the network's outputs to the starts and ends of one line of notes.

A note is first considered when it is `latency` old. It is sent as soon as its onset is likely and its pitch is sure
enough to name a key. So a clean attack is on time, and a scoop is waited out for up to 60 ms more.
"""

import math
import statistics
from collections import deque
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Vector
from notewire.core.clock import HOP
from notewire.core.params import Params
from notewire.engines.onsets import soft_onset
from notewire.engines.voice.network import AGES, LOG_ERROR, MEANT, SOUNDING, SOUNDING_LAG
from notewire.engines.voice.scale import Scale

_APART = 9  # frames: no note begins sooner after another
_LATEST = AGES - 2  # the last age that the network can report reliably
_KEY_SURE = 0.85  # the probability of the right key at which a note is sent at once
_WAIT = 6  # frames after `latency` at which a note is sent, however unsure its key
_SWELL = 16  # frames of plain sounding, with no onset and no note, that make a note
_PLAIN = 0.8  # the probability of sounding that a note with no onset needs
_STEADY = 1.0  # semitones that a note with no onset may span, since a speaker's pitch slides
_SAME_PITCH = 0.2  # semitones from the last note's pitch within which a note keeps that note's key
_KEY_REACH = 0.6  # semitones from that key beyond which it never does
_LEAST_ERROR = -3.0  # the logarithm of the smallest error that the network was trained to expect
_REMEMBERED = 200  # frames of a note from which its pitch is taken for the scale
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
        self._scale = Scale()
        self._sung: deque[float] = deque(maxlen=_REMEMBERED)  # the pitches of the last note

    def configure(self, params: Params) -> None:
        self._due = min(params["latency"] / 1000 / HOP - 0.5, _LATEST - 2)
        self._overdue = min(self._due + _WAIT, _LATEST - 1)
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
        meant, error = pitch + float(outputs[MEANT]), math.exp(max(outputs[LOG_ERROR], _LEAST_ERROR))
        age = self._onset_age(outputs)
        if age is not None:
            key, probability = self._likeliest_key(meant, error)
            if probability >= _KEY_SURE or age >= self._overdue:
                return self._begin(key, meant, age)
        elif self.sounding:
            self._sung.append(pitch)
        if len(self._unclaimed) == _SWELL and max(self._unclaimed) - min(self._unclaimed) < _STEADY:
            return self._begin(self._likeliest_key(meant, error)[0], meant, _SWELL + SOUNDING_LAG)
        return None

    def _onset_age(self, outputs: Vector) -> float | None:
        fresh = outputs[:AGES] * (self._since - _APART >= _AGES)
        if fresh.sum() <= self._threshold:
            return None
        total, age = soft_onset(fresh)
        return age if total > self._threshold and age >= self._due and outputs[SOUNDING] >= self._release else None

    def _likeliest_key(self, meant: float, error: float) -> tuple[int, float]:
        if self._sung:
            self._scale.add(statistics.median(self._sung))
            self._sung.clear()
        return self._scale.likeliest_key(meant, error)

    def _begin(self, key: int, meant: float, age: float) -> Start:
        """A singer who stays between two keys stays on one of them."""
        if abs(meant - self._last_meant) > _SAME_PITCH or abs(meant - self._last_key) > _KEY_REACH:
            self._last_key = key
        self._last_meant, self._since, self.sounding = meant, round(age), True
        return Start(self._last_key, (age + 0.5) * HOP)
