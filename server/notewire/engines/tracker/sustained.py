"""Bowed strings, winds and voice: the tracker's network starts and ends notes, and recursive regularization bends them.

The network knows only semitones. It says which are sounding, and was taught that a glide crosses them with no onset.
So each note is kept alive by one row of the network's outputs, which moves along with its pitch.
"""

import math
from collections.abc import Sequence

import numpy as np

from notewire.core import params as p
from notewire.core.arrays import Samples
from notewire.core.clock import HOP
from notewire.core.params import Params
from notewire.dsp.pitch.follower import LIVE_LENGTH, Voice
from notewire.dsp.spectrum import bands
from notewire.engines.base import LiveMethod
from notewire.engines.bending import CAPACITY, BendingNote, BendingNotes
from notewire.engines.held import HeldNotes
from notewire.engines.stages import Decoded, NoteDecoder
from notewire.engines.tracker.front_end import FRAMING, Tracker
from notewire.engines.tracker.network import SOUNDING, SOUNDING_LAG
from notewire.engines.tracker.struck import ADAPT, Struck
from notewire.engines.tracker.sustained_onsets import SustainedOnset, SustainedPicker
from notewire.engines.tuning import Tuner

_LATENCY = p.LATENCY.but(default=65.0)
_VOICES = p.Param("voices", CAPACITY, "The most notes at once. With 1, each note ends the last.", 1, CAPACITY)
_SAME = 0.7  # semitones within which two onsets are of one note
_AT_ONCE = 0.07  # seconds within which two onsets are simultaneous
_OFF_KEY = 0.35  # semitones from its note-on at which a note is gliding
_STRONG = 0.5  # share of its peak that a gliding note must keep
_STILL = 0.85  # share of its peak that a steady note must keep
_SETTLED = 0.12  # seconds that a steady note must have lasted
_MAX_DRIFT = 1.2  # semitones from a key that is still sounding: a voice any further has been drawn to another note


class SustainedDecoder(NoteDecoder):
    def __init__(self, tracker: Tracker, notes: HeldNotes, tuner: Tuner) -> None:
        super().__init__(notes, tuner)
        self._tracker, self._picker = tracker, SustainedPicker(len(tracker.keys))
        self.pitches, self._lowest = tracker.keys, int(tracker.keys[0])
        self.bending = BendingNotes(notes, bands.RATE, LIVE_LENGTH, tracker.keys)
        self._held = self.bending.held
        tracker.suppressor.suppress_swells()

    def configure(self, params: Params) -> None:
        super().configure(params)
        self._picker.configure(params)
        keys = self._tracker.template_keys
        self._places = np.searchsorted(keys, self.pitches).clip(max=len(keys) - 1)  # of each pitch among those keys
        self._has_templates = (keys[self._places] == self.pitches).astype(np.float32)
        self._has_all_templates = np.array_equal(keys, self.pitches)

    def exact_pitches(self, pitches: Sequence[int]) -> list[float | None]:
        return self.bending.exact_pitches(pitches)

    def warm_up(self) -> None:
        self.bending.warm_up()

    def step(self, frame: Samples, now: float) -> Decoded:
        activations = self._tracker.activations
        if not self._has_all_templates:
            activations = activations.take(self._places) * self._has_templates
        self.bending.follower.hear(frame)
        sounding = self._tracker.outputs[:, SOUNDING].tolist()
        for pitch, note in list(self._held.items()):
            self._follow(pitch, note, sounding, now)
        onsets = self._picker.pick(self._tracker.outputs, self._rows())
        for onset in sorted(onsets, key=lambda onset: -sounding[onset.key]):
            self._begin(onset, now - onset.ago, sounding)
        self.bending.split_at_steps(now)
        for note in self._held.values():  # fixed templates share a vibrato out among the neighbours
            activations[max(note.row - 1, 0) : note.row + 2] = 0
        for note in self._held.values():
            activations[note.row] = note.voice.loudness
        return activations, self.bending.bends(frame, self.tuner.offset)

    def _rows(self) -> list[int]:
        return [note.row for note in self._held.values()]

    def _follow(self, pitch: int, note: BendingNote, sounding: list[float], now: float) -> None:
        """Moves a note's row after its pitch, and ends the note when nothing sounds there."""
        place, probability = note.voice.pitch - self._lowest, sounding[note.row]
        drift = place - note.row
        beside = round(place) if abs(drift) > 1 else note.row + int(math.copysign(1, drift))
        if abs(drift) > 0.25 and 0 <= beside < len(sounding) and beside not in self._rows():
            probability += sounding[beside]
            if sounding[beside] > sounding[note.row] and abs(drift) > 0.5:
                note.row = beside
        age = now - self.notes.held[pitch].time
        silent = probability < self.params["release_threshold"]
        if silent and self._glides_on(pitch, note.voice):
            note.row = self.bending.row_of(note.voice.pitch)
        elif silent and age > _SETTLED and self._holds_still(pitch, note.voice):
            return
        elif silent and age - SOUNDING_LAG * HOP >= self.params["min_duration"] / 1000:
            self.notes.end(pitch, now - (SOUNDING_LAG + 0.5) * HOP)
        elif abs(place - note.row) > _MAX_DRIFT:
            self.bending.follower.steer(note.voice, self._lowest + note.row)

    def _glides_on(self, pitch: int, voice: Voice) -> bool:
        """Whether a note has left its key at full strength. The network can lose a slow glide between two keys."""
        others = (other for other in self.bending.follower.voices if other is not voice)
        alone = all(abs(other.pitch - voice.pitch) > _MAX_DRIFT for other in others)
        return alone and abs(voice.pitch - pitch) > _OFF_KEY and voice.loudness > _STRONG * voice.peak

    def _holds_still(self, pitch: int, voice: Voice) -> bool:
        """Whether a note is as loud as ever, and no newer one can be lending it partials. It may be taken for hum."""
        newest = max(on.time for on in self.notes.held.values())
        return voice.loudness > _STILL * voice.peak and newest - self.notes.held[pitch].time < _AT_ONCE

    def _begin(self, onset: SustainedOnset, time: float, sounding: list[float]) -> None:
        pitch = self._lowest + onset.key
        for held, note in self._held.items():
            simultaneous = time - self.notes.held[held].time < _AT_ONCE
            if abs(note.voice.pitch - pitch) < _SAME and (simultaneous or not onset.attacked):
                return  # a note between two semitones is heard at both
        for held, note in list(self._held.items()):
            if note.row == onset.key:
                self.notes.end(held, time)
        name = self._lowest + onset.origin
        if self.notes.may_start(name, time) and self._make_room(onset, time, sounding):
            self.bending.start(name, pitch, time, self._tracker.strength(onset.key) if onset.attacked else None)

    def _make_room(self, onset: SustainedOnset, time: float, sounding: list[float]) -> bool:
        """Ends the least sure notes until there is a voice for `onset`, unless it is the one that should go.

        An attack takes over from an older note, and from a less sure one of the same moment. A note that swells in
        must wait for a voice, or the tail of the last note would take the line back.
        """
        while len(self._held) >= self.params["voices"]:
            weakest = min(self._held, key=lambda held: sounding[self._held[held].row])
            older = time - self.notes.held[weakest].time > _AT_ONCE
            if not (onset.attacked and (older or sounding[onset.key] > sounding[self._held[weakest].row])):
                return False
            self.notes.end(weakest, time)
        return True


class Sustained(LiveMethod):
    PARAMS = (*(_LATENCY if one is p.LATENCY else one for one in Struck.PARAMS if one is not ADAPT), _VOICES)
    ANALYSIS = bands.ANALYSIS
    FRAMING = FRAMING
    FRONT_END = Tracker
    DECODER = SustainedDecoder
