"""How a line is played: attacks, slurs, bow changes, vibrato and intonation, as curves of pitch and gain."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.random import Generator

from lab.synth.scores.lines import Line, Tone
from lab.synth.signals import log_uniform
from notewire.core.notes import Note, velocity_of

CONTROL = 200  # points of a curve in a second
_LEAD = 0.06  # seconds of curve before the onset


@dataclass(frozen=True)
class Gesture:
    """One note's curves, from `start` seconds. `rough` is how unsettled the tone is, from 0 to about 1."""

    start: float
    pitch: np.ndarray
    gain: np.ndarray
    rough: np.ndarray
    attacked: bool
    labels: list[Note]  # the note, then with velocity 0 each key that its glide passes


def wander(rng: Generator, length: int, hertz: float, columns: int = 1) -> np.ndarray:
    """(length, columns) of smooth noise of about unit size."""
    place = np.arange(length, dtype=np.float32) * (hertz / CONTROL) + rng.random()
    knots, whole = rng.standard_normal((int(place[-1]) + 2, columns), np.float32), place.astype(int)
    share = _ramp(place - whole)[:, None].astype(np.float32)
    return knots[whole] * (1 - share) + knots[whole + 1] * share


def _ramp(x: np.ndarray) -> np.ndarray:
    x = np.clip(x, 0, 1)
    return x * x * (3 - 2 * x)


class LinePlayer:
    """`family` is "bowed", "wind" or "voice". `tuning` is in semitones, and `level` on the scale of the activations."""

    def __init__(self, rng: Generator, family: str, tuning: float, level: float, *, vibrato: float = 1.0) -> None:
        self._rng, self._family, self._tuning, self._level = rng, family, tuning + rng.normal(0, 0.05), level
        depths = {"bowed": [0, 0.12, 0.25, 0.4, 0.55], "wind": [0, 0, 0, 0.1, 0.25], "voice": [0.1, 0.3, 0.5, 0.8]}
        self._depth, self._speed = vibrato * rng.choice(depths[family]), rng.uniform(4.7, 7.2)
        self._delay = rng.choice([0, 0.1, 0.3])  # of the vibrato
        self._attack = log_uniform(rng, 0.02, 0.13 if family == "bowed" else 0.08)
        self._ring = log_uniform(rng, 0.025, 0.22) if family == "bowed" else log_uniform(rng, 0.008, 0.04)
        self._slides = {"bowed": 0.5, "wind": 0.3, "voice": 1.0}[family]
        self._unsteady = log_uniform(rng, 0.3, 1.5) * {"bowed": 1, "wind": 0.6, "voice": 2}[family]
        self._scratch, self._swell = log_uniform(rng, 0.15, 1.3) * (1.3 if family == "bowed" else 0.8), rng.random()
        self._plucks = family == "bowed" and rng.random() < 0.03
        if rng.random() < 0.12:  # a synthesizer: dead steady, with its vibrato on from the start
            self._unsteady = self._scratch = self._swell = self._delay = 0.0
            self._attack, self._ring = log_uniform(rng, 0.005, 0.05), log_uniform(rng, 0.003, 0.03)
            self._depth = vibrato * rng.choice([0, 0.3, 0.5, 0.6])

    def play(self, line: Line) -> list[Gesture]:
        joints = [self._joint(before, after) for before, after in zip([None, *line], [*line, None], strict=True)]
        dynamics = self._level * 10 ** (wander(self._rng, len(line) + 1, CONTROL / 5)[:, 0] * 3 / 20)
        return [self._gesture(tone, joints[i], joints[i + 1], dynamics[i]) for i, tone in enumerate(line)]

    def _joint(self, before: Tone | None, after: Tone | None) -> tuple[float, float] | None:
        """For a slur: the seconds that it takes, and the semitones slid (0 if one note fades into the next)."""
        if before is None or after is None or not after.slurred:
            return None
        rng, leap = self._rng, after.pitch - before.pitch
        room = 0.5 * min(before.offset - before.onset, after.offset - after.onset)
        slides = rng.random() < self._slides * (1.6 if abs(leap) <= 2 else 1 if self._family == "voice" else 0.4)
        seconds = log_uniform(rng, 0.04, 0.14) if self._family == "voice" else log_uniform(rng, 0.01, 0.11)
        return min(seconds, room), leap * slides

    def _gesture(
        self, tone: Tone, entry: tuple[float, float] | None, leaving: tuple[float, float] | None, level: float
    ) -> Gesture:
        rng, length = self._rng, tone.offset - tone.onset
        ring = self._ring * log_uniform(rng, 0.5, 2) * (3 if self._family == "bowed" and rng.random() < 0.08 else 1)
        if leaving and (leaving[1] or rng.random() < 0.5):  # the same string or air column goes on to the next note
            ring = 0.006
        age = np.arange(-_LEAD, length + min(4.5 * ring, 1.2) + 0.08, 1 / CONTROL)
        centre = np.full(len(age), float(tone.pitch))
        if tone.glide:
            first, last, reach = tone.glide
            progress = np.clip((age / length - first) / (last - first), 0, 1)
            centre += reach * (progress if rng.random() < 0.6 else _ramp(progress))
        pitch = centre + self._intonation(age, length, entry is None)
        speaks = 0.0
        if entry:
            pitch -= entry[1] * (1 - _ramp(age / entry[0] + 0.5))
            gain = np.sqrt(_ramp(age / entry[0] + 0.5)) * (1 - rng.uniform(0, 0.6) * np.exp(-np.abs(age) / 0.03))
        else:
            attack = min(self._attack * log_uniform(rng, 0.5, 2), 0.6 * length)
            attack = 0.004 if self._plucks else attack
            speaks = min(0.3 * attack + 0.012 * self._scratch, 0.06, 0.4 * length)
            gain = _ramp((age + 0.004) / attack * 0.85 + 0.15 * np.clip(age / 0.008 + 0.5, 0, 1))
        if leaving:
            pitch += leaving[1] * _ramp((age - length) / leaving[0] + 0.5)
            ringing = rng.uniform(0.3, 0.8) * np.exp(-np.maximum(age - length, 0) / ring)
            gain *= np.maximum(np.sqrt(1 - _ramp((age - length) / leaving[0] + 0.5)), ringing)
        else:  # the sound dips before the next bow or tongue, and what is left rings on
            fade, left = min(log_uniform(rng, 0.02, 0.14), 0.5 * length), log_uniform(rng, 0.1, 0.75)
            if self._unsteady and rng.random() < 0.3 * self._slides:  # the hand is already on its way
                pitch += rng.normal(-0.2, 0.6) * _ramp((np.minimum(age, length) - length) / fade + 1)
            gain *= left ** _ramp((age - length) / fade + 1) * np.exp(-np.maximum(age - length, 0) / ring)
        if self._plucks:
            gain *= np.exp(-np.maximum(age, 0) / (0.15 + 0.4 * length))
        held = np.clip(age / length, 0, 1)
        shape = self._swell * (rng.normal(2, 3) * (np.sin(np.pi * held) - 0.6) + rng.normal(-1, 5) * (held - 0.3))
        shape += self._unsteady * (wander(rng, len(age), 3)[:, 0] + 0.4 * wander(rng, len(age), 12)[:, 0])
        level *= 10 ** (rng.normal(0, 2) / 20)
        gain *= level * 10 ** (shape / 20) * np.minimum(1, (age[-1] - age) / 0.05)
        scratch = self._scratch * log_uniform(rng, 0.5, 1.5) * (0.5 if entry else 1)
        rough = scratch * np.exp(-np.abs(age) / log_uniform(rng, 0.012, 0.06)) + 0.03 * self._unsteady * (age < length)
        inside = (age >= speaks) & (age <= length)
        labels = passed_keys(age[inside] + tone.onset, centre[inside], velocity_of(level), tone.onset)
        return Gesture(tone.onset - _LEAD, pitch, gain, rough, entry is None, labels)

    def _intonation(self, age: np.ndarray, length: float, attacked: bool) -> np.ndarray:
        rng, count = self._rng, len(age)
        depth = self._depth * rng.uniform(0.6, 1.2) * (rng.random() < 0.9)
        speed = self._speed * (rng.normal(1, 0.04) + 0.05 * wander(rng, count, 2)[:, 0])
        vibrato = depth * np.sin(2 * np.pi * (np.cumsum(speed) / CONTROL + rng.random()))
        vibrato *= _ramp((age + 0.1) / (2 * self._delay + 0.01)) * (1 + 0.15 * wander(rng, count, 2)[:, 0])
        drift = 0.04 * wander(rng, count, 2.5)[:, 0] + 0.02 * wander(rng, count, 25)[:, 0]
        scoop = (
            rng.normal(-0.1, 0.25) * np.exp(-np.maximum(age, 0) / rng.uniform(0.015, 0.06)) * (1 if attacked else 0.4)
        )
        moving = vibrato + self._unsteady * (drift + scoop)
        moving[age > length] = moving[age <= length][-1]
        return moving + np.clip(self._tuning + rng.normal(0, 0.07), -0.42, 0.42)


def passed_keys(times: np.ndarray, centre: np.ndarray, velocity: int, first_sound: float) -> list[Note]:
    """A label for each key that the pitch `centre` passes. Only the first has a velocity, and so an onset.

    An onset is when the pitch speaks, as a listener would mark it. `emitted` keeps the first sound, for delays.
    """
    labels: list[Note] = []
    for key, points in groupby(zip(np.round(centre), times, strict=True), key=lambda point: point[0]):
        span = [float(time) for _, time in points]
        labels.append(Note(span[0], span[-1], int(key), 0 if labels else velocity, first_sound))
    return labels
