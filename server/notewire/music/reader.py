"""Reads note events for all that they say: the chord, the key, and each onset's accent."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Vector
from notewire.core.notes import NoteEvent
from notewire.music.accents import Accent, AccentReader
from notewire.music.chords import TRIADS, ChordFollower
from notewire.music.key import KeyFollower
from notewire.music.moments import TOGETHER, Gatherer, Moment
from notewire.music.rhythm import HIT_CUES, NOTE_CUES, Rhythm
from notewire.music.voicing import STRUCK, STRUCK_LOW, Voicing

SILENCE = 2.0  # seconds without a note that end a chord
PAUSE = 8.0  # seconds without an onset, after which the playing is taken for a new piece
_FAINT = 0.01  # a probability that is as good as none
HARMONY = 2 * 12 + 12 * len(TRIADS)
_ONE = np.ones(1, np.float32)


class AccentedOnset(NamedTuple):
    time: float
    accent: Accent
    percussive: bool
    # Its cues to its place in the bar. Notes then have HARMONY values: the pitch classes struck, those of the low
    # notes, and the probability of each triad.
    description: Vector


class _OnsetStream:
    """The pitched notes of all players, or all their hits."""

    def __init__(self, weights: Mapping[str, np.ndarray], *, percussive: bool) -> None:
        self.gatherer = Gatherer(lasting=not percussive)
        self._weights = weights
        self.start_afresh()

    def start_afresh(self) -> None:
        self.rhythm, self.accents = Rhythm(), AccentReader(self._weights)

    def is_onset(self, moment: Moment) -> bool:
        """Whether notes were struck, and are not stragglers of the last onset."""
        return bool(moment.struck) and moment.time - self.rhythm.time >= TOGETHER

    def has_paused(self, moment: Moment) -> bool:
        return bool(moment.struck) and moment.time - self.rhythm.time > PAUSE


class Reader:
    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.chords, self.keys = ChordFollower(weights), KeyFollower(weights)
        self.sounding = False
        self._weights = weights
        self._notes, self._hits = _OnsetStream(weights, percussive=False), _OnsetStream(weights, percussive=True)
        self._voicing = Voicing()
        self._silent_at = math.inf

    @property
    def held(self) -> set[tuple[int, int]]:
        """The source and pitch of each note."""
        return self._notes.gatherer.held

    def hear(self, events: Iterable[NoteEvent], source: int, percussive: bool) -> None:
        (self._hits if percussive else self._notes).gatherer.hear(events, source)
        self.sounding = bool(self._notes.gatherer.held)

    def advance(self, now: float) -> list[AccentedOnset]:
        """Brings `chords` and `keys` up to date, and returns the onsets that are complete."""
        onsets: list[AccentedOnset] = []
        if self._hits.gatherer.busy and (moment := self._hits.gatherer.take(now)):
            onsets += self._read_hits(moment)
        if self._notes.gatherer.busy and (moment := self._notes.gatherer.take(now)):
            onsets += self._read_notes(moment)
            self._silent_at = now + SILENCE
        elif self.sounding:
            self._silent_at = now + SILENCE
        elif now > self._silent_at:
            self.chords, self._silent_at = ChordFollower(self._weights), math.inf
        return onsets

    def _read_hits(self, moment: Moment) -> list[AccentedOnset]:
        stream = self._hits
        if stream.has_paused(moment):
            stream.start_afresh()
        if not stream.is_onset(moment):
            return []
        accent = stream.accents.read(features := stream.rhythm.of_hits(moment))
        strength = math.log(accent.strong + _FAINT) - math.log(1 - accent.strong + _FAINT)
        cues = np.array([1, accent.strong, strength, *features[HIT_CUES].tolist()], np.float32)
        return [AccentedOnset(moment.time, accent, True, cues)]

    def _read_notes(self, moment: Moment) -> list[AccentedOnset]:
        stream = self._notes
        if stream.has_paused(moment):
            stream.start_afresh()
            self.keys.start_afresh()
            self._voicing = Voicing()
        voicing = self._voicing.describe(moment)
        self.chords.hear(moment, voicing)
        self.keys.hear(moment.time, voicing, self.chords.triads)
        if not stream.is_onset(moment):
            return []
        features = stream.rhythm.of_notes(moment, voicing, self.chords.change)
        # The accent is no cue here: its network knows by heart the songs to which the cues' weights are fitted.
        parts = _ONE, features[NOTE_CUES], voicing[STRUCK * 12 : (STRUCK_LOW + 1) * 12], self.chords.triads.ravel()
        return [AccentedOnset(moment.time, stream.accents.read(features), False, np.concatenate(parts))]
