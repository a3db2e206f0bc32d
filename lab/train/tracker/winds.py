"""What the `winds` preset is built from: mostly one player, often in a hall, with a wind player's habits.

Each habit looks like a new note and is none: a vibrato of the breath, a swell, a scoop, a split attack.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from lab.synth.material import Material
from lab.synth.pitched.gestures import CONTROL, Gesture, LinePlayer, wander
from lab.synth.pitched.sustained import Modelled, Recorded
from lab.synth.rooms import NEAR, Distance, Room
from lab.synth.scores import lines
from lab.synth.scores.harmony import Harmony
from lab.synth.signals import gain, log_uniform
from lab.train.tracker import strings
from lab.train.tracker.clips import LENGTH, SECONDS, Playing, Setup

_FLUTE = strings.Kind("wind", range(59, 100), 0, (72, 73, 74), ("flute-ixox",))
SAXOPHONE = strings.Kind("wind", range(44, 86), 0, (65, 66), ("sax-alto", "sax-soprano", "sax-tenor"))
_KINDS = (_FLUTE, SAXOPHONE, *(kind for kind in strings.KINDS if kind.family == "wind"))
_KIND_ODDS = np.array([10, 5, *(kind.chance for kind in _KINDS[2:])])
_HALL = Distance((1.0, 3.0), (-9, 5), (-12, 2))
_IN_A_HALL = 0.45  # the share of rooms
_SECTIONS = 0.3  # the share of clips with several players, for those who raise `voices`
_LONG_NOTES = 0.1  # the share of solos that are a soundcheck
_TOP_OCTAVES = 0.15  # the share of solos that keep to the top of the compass
_SPLITS = (-12, -12, -7, -5, 12)  # semitones to the other modes of the pipe, which sound as a note speaks


class _Habits:
    def __init__(self, rng: Generator, kind: strings.Kind) -> None:
        self._rng, flute = rng, kind is _FLUTE
        self._tremolo = rng.uniform(1, 5) * (rng.random() < (0.8 if flute else 0.3))  # dB to each side
        self._speed = rng.uniform(4.3, 6.8)  # Hz
        self._swell = rng.uniform(0, 5)  # dB
        self._scoops = rng.uniform(0, 0.5) * (kind is SAXOPHONE)  # the share of notes
        self._splits = rng.uniform(0, 0.5 if flute else 0.1)  # the share of notes

    def shaped(self, gesture: Gesture) -> Gesture:
        rng, count = self._rng, len(gesture.gain)
        age = np.arange(count) / CONTROL - (gesture.labels[0].emitted - gesture.start)
        turns = np.cumsum(self._speed * (1 + 0.08 * wander(rng, count, 2)[:, 0])) / CONTROL + rng.random()
        breath = self._tremolo * rng.uniform(0.5, 1.3) * np.sin(2 * np.pi * turns) * np.clip(age / 0.2, 0, 1)
        decibels = breath + self._swell * wander(rng, count, 1.2)[:, 0] * np.clip(age / 0.4, 0, 1)
        pitch = gesture.pitch + breath * rng.uniform(0, 0.05)
        if rng.random() < self._scoops and age[-1] > 0.3:
            pitch -= rng.uniform(0.3, 1.2) * np.exp(-np.maximum(age, 0) / rng.uniform(0.02, 0.07))
        return replace(gesture, pitch=pitch, gain=gesture.gain * 10 ** (decibels / 20))

    def split(self, gesture: Gesture) -> list[Gesture]:
        rng = self._rng
        if rng.random() >= self._splits:
            return []
        age = np.maximum(np.arange(len(gesture.gain)) / CONTROL - (gesture.labels[0].emitted - gesture.start), 0)
        share = gain(rng.uniform(-24, -6)) * np.exp(-age / log_uniform(rng, 0.015, 0.08))
        return [replace(gesture, pitch=gesture.pitch + rng.choice(_SPLITS), gain=gesture.gain * share, labels=[])]


def _line(rng: Generator, kind: strings.Kind) -> lines.Line:
    start = rng.uniform(0, 0.03) if rng.random() < 0.15 else rng.uniform(0.1, 1.2)
    compass = kind.compass[-18:] if rng.random() < _TOP_OCTAVES else kind.compass
    if rng.random() < _LONG_NOTES:
        return lines.long_notes(rng, start, SECONDS, compass, glides=0.35)
    fastest = rng.choice([0.075, 0.085, 0.12, 0.3]) if compass[0] >= 36 else 0.16
    return lines.melody(rng, Harmony(rng, SECONDS + 3), start, SECONDS, compass, fastest=fastest)


def _play(material: Material, rng: Generator, room: Room, start: float, end: float) -> Playing:
    if material.training and rng.random() < _SECTIONS:
        return strings.perform(material, rng, "chorale", room, start, end)
    kind = _KINDS[rng.choice(len(_KINDS), p=_KIND_ODDS / _KIND_ODDS.sum())]
    sets = strings.recorded(material, kind)
    sampled = bool(sets) and rng.random() < 0.65
    timbre = sets[rng.integers(len(sets))] if sampled else Modelled(rng, "wind", kind.compass[0])
    audio, notes = solo(rng, kind, timbre, [tone for tone in _line(rng, kind) if start <= tone.onset < end])
    return room.hear(audio) if rng.random() < 0.9 else audio, notes


def solo(rng: Generator, kind: strings.Kind, timbre: Recorded | Modelled, line: lines.Line) -> Playing:
    """One player with habits of their own, and no room."""
    tuning, level = rng.normal(0, rng.choice([0.06, 0.2])), log_uniform(rng, 0.15, 0.6)
    player = LinePlayer(rng, "wind", tuning, level, vibrato=0.4 if isinstance(timbre, Recorded) else 1)
    habits, played = _Habits(rng, kind), player.play(line)
    gestures, audio = list(map(habits.shaped, played)), np.zeros(LENGTH, np.float32)
    timbre.render(rng, [*gestures, *(split for gesture in gestures for split in habits.split(gesture))], audio)
    return audio, [note for gesture in gestures for note in gesture.labels if note.onset < SECONDS]


def setups(material: Material, rng: Generator) -> Iterator[Setup]:
    """With the templates that `strings` draws, which are this preset's too."""
    rooms = material.rooms()
    for setup in strings.setups(material, rng):
        room = Room(rng, 2, rooms, distance=_HALL if rng.random() < _IN_A_HALL else NEAR)
        yield replace(setup, play=partial(_play, material, rng, room), room=room)
