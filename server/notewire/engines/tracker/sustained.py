"""Bowed strings, winds and voice: the tracker's network starts and ends notes, and recursive regularization bends them.

The network knows only semitones. It says which are sounding, and was taught that a glide crosses them with no onset.
So each note has a home, the semitone that keeps it alive, which moves along with its pitch.
"""

import math

import numpy as np

from notewire.core import params as p
from notewire.core.arrays import Samples, Vector
from notewire.core.clock import HOP
from notewire.core.notes import Bend
from notewire.core.templates import Templates
from notewire.dsp.pitch.follower import Follower, Voice
from notewire.dsp.spectrum import bands
from notewire.engines.base import EngineConfig
from notewire.engines.bending import CAPACITY, BendingEngine
from notewire.engines.tracker.network import SOUNDING, SOUNDING_LAG, VELOCITY
from notewire.engines.tracker.step import Tracker, TrackerTables
from notewire.engines.tracker.struck import ADAPT, StruckEngine
from notewire.engines.tracker.sustained_onsets import Onset, OnsetPicker

_LATENCY = p.LATENCY.but(default=65.0)
_VOICES = p.Param("voices", CAPACITY, "The most notes at once. With 1, each note ends the last.", 1, CAPACITY)
_LENGTH, _STEP = 1024, 80  # the follower's window, 64 ms, and half a hop
_SAME, _AT_ONCE = 0.7, 0.07  # semitones and seconds within which two onsets are of one note
_OFF_KEY, _STRONG = 0.35, 0.5  # semitones from its note-on, and the share of its peak, of a note that glides on
_STILL, _SETTLED = 0.85, 0.12  # the share of its peak, and the seconds, of a note that holds still
_LEASH = 1.2  # semitones from a home that is still sounding: a voice any further has been drawn to another note


class SustainedEngine(BendingEngine):
    PARAMS = (*(_LATENCY if one is p.LATENCY else one for one in StruckEngine.PARAMS if one is not ADAPT), _VOICES)
    ANALYSIS = bands.ANALYSIS
    FRAMING = (bands.RATE, bands.LENGTH, HOP)

    def __init__(self, config: EngineConfig, rate: float) -> None:
        assert config.weights is not None and config.templates is not None
        self.tracker = Tracker(config.weights, config.templates)
        self.suppressor = self.tracker.suppressor
        self.pitches = self.tracker.keys
        self._lowest = int(self.pitches[0])
        self._picker = OnsetPicker(len(self.pitches))
        self._homes: dict[int, int] = {}  # by the pitch of the note-on; a row of the network's outputs
        super().__init__(config, rate, Follower(bands.RATE, _LENGTH, capacity=CAPACITY))

    def _configure(self) -> None:
        super()._configure()
        self._picker.configure(self.params)

    def _retune(self) -> None:
        super()._retune()
        self.tracker.retune(self.tuner.hertz)

    def _tables(self, templates: Templates) -> TrackerTables:
        return self.tracker.prepare(templates)

    def _install(self, tables: TrackerTables) -> None:
        self.tracker.install(tables)
        _, self._keys, self._template_keys = np.intersect1d(self.pitches, tables.templates.keys, return_indices=True)

    def _forget(self) -> None:
        super()._forget()
        self.tracker.reset()
        self._picker = OnsetPicker(len(self.pitches))
        self._picker.configure(self.params)

    def _step(self, samples: Samples) -> tuple[Vector, tuple[Bend, ...]]:
        activations = np.zeros(len(self.pitches), np.float32)
        activations[self._keys] = self.tracker.step(samples, self.params)[self._template_keys]
        self.follower.step(samples[-_LENGTH - _STEP : -_STEP])
        self.follower.step(samples[-_LENGTH:])
        sounding = self.tracker.outputs[:, SOUNDING].tolist()
        for pitch, voice in list(self._voices.items()):
            self._keep(pitch, voice, sounding)
        onsets = self._picker.pick(self.tracker.outputs, list(self._homes.values()))
        for onset in sorted(onsets, key=lambda onset: -sounding[onset.key]):
            self._begin(onset)
        self._part_steps()
        for home in self._homes.values():  # fixed templates share a vibrato out among the neighbours
            activations[max(home - 1, 0) : home + 2] = 0
        for pitch, home in self._homes.items():
            activations[home] = self._voices[pitch].loudness
        return activations, self._bends(samples)

    def _keep(self, pitch: int, voice: Voice, sounding: list[float]) -> None:
        """Moves a note's home after its pitch, and ends the note when nothing sounds there."""
        home, place = self._homes[pitch], voice.pitch - self._lowest
        chance = sounding[home]
        beside = round(place) if abs(place - home) > 1 else home + int(math.copysign(1, place - home))
        if abs(place - home) > 0.25 and 0 <= beside < len(sounding) and beside not in self._homes.values():
            chance += sounding[beside]
            if sounding[beside] > sounding[home] and abs(place - home) > 0.5:
                home = self._homes[pitch] = beside
        if chance < self.params["release_threshold"] and self._glides_on(pitch, voice):
            self._homes[pitch] = min(max(round(place), 0), len(sounding) - 1)
            return
        if chance < self.params["release_threshold"] and self._holds_still(pitch, voice):
            return
        age = self.time - self._held[pitch].time - SOUNDING_LAG * HOP
        if chance < self.params["release_threshold"] and age >= self.params["min_duration"] / 1000:
            self._end(pitch, self.time - (SOUNDING_LAG + 0.5) * HOP)
        elif abs(place - home) > _LEASH:
            self.follower.steer(voice, self._lowest + home)

    def _glides_on(self, pitch: int, voice: Voice) -> bool:
        """Whether a note has left its key at full strength. The network can lose a slow glide between two keys."""
        alone = all(other is voice or abs(other.pitch - voice.pitch) > _LEASH for other in self._voices.values())
        return alone and abs(voice.pitch - pitch) > _OFF_KEY and voice.loudness > _STRONG * voice.peak

    def _holds_still(self, pitch: int, voice: Voice) -> bool:
        """Whether a note is as loud as ever, and no newer one can be lending it partials. It may be taken for hum."""
        newest = max(on.time for on in self._held.values())
        lasted = self.time - self._held[pitch].time > _SETTLED
        return lasted and voice.loudness > _STILL * voice.peak and newest - self._held[pitch].time < _AT_ONCE

    def _begin(self, onset: Onset) -> None:
        pitch, time = self._lowest + onset.key, self.time - onset.ago
        for held, voice in self._voices.items():
            if abs(voice.pitch - pitch) < _SAME and (time - self._held[held].time < _AT_ONCE or not onset.attacked):
                return  # a note between two semitones is heard at both
        for held, home in list(self._homes.items()):
            if home == onset.key:
                self._end(held, time)
        name = self._lowest + onset.origin
        if not (self._may_start(name, time) and self._make_room(onset, time)):
            return
        strength = self.tracker.features.level * 2 ** float(self.tracker.outputs[onset.key, VELOCITY])
        self._start_voice(name, pitch, time, strength if onset.attacked else None, from_guard=False)

    def _make_room(self, onset: Onset, time: float) -> bool:
        """Ends the least sure notes until there is a voice for `onset`, unless it is the one that should go.

        An attack takes over from an older note, and from a less sure one of the same moment. A note that swells in
        must wait for a voice, or the tail of the last note would take the line back.
        """
        sounding = self.tracker.outputs[:, SOUNDING]
        while len(self._voices) >= self.params["voices"]:
            weakest = min(self._homes, key=lambda held: sounding[self._homes[held]])
            older = time - self._held[weakest].time > _AT_ONCE
            if not (onset.attacked and (older or sounding[onset.key] > sounding[self._homes[weakest]])):
                return False
            self._end(weakest, time)
        return True

    def _start_voice(self, pitch: int, near: float, time: float, strength: float | None, *, from_guard: bool) -> None:
        super()._start_voice(pitch, near, time, strength, from_guard=from_guard)
        if pitch in self._voices:
            self._homes[pitch] = min(max(round(near) - self._lowest, 0), len(self.pitches) - 1)

    def _end(self, pitch: int, time: float) -> None:
        self._homes.pop(pitch, None)
        super()._end(pitch, time)
