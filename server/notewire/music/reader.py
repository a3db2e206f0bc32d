"""Reads note events for all that they say: the chord, the key, and each onset's accent."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from notewire.core.notes import NoteEvent
from notewire.music.accents import Accent, AccentReader
from notewire.music.chords import ChordFollower
from notewire.music.key import KeyFollower
from notewire.music.moments import TOGETHER, Gatherer, Moment
from notewire.music.rhythm import HIT_CUES, NOTE_CUES, Rhythm
from notewire.music.voicing import PLANES, STRUCK, STRUCK_LOW, Voicing

SILENCE = 2.0  # seconds without a note that end a chord
PAUSE = 8.0  # seconds without an onset, after which the playing is taken for a new piece
_FAINT = 0.01  # a probability that is as good as none
_NOTHING = np.zeros(0)


class AccentedOnset(NamedTuple):
    time: float
    accent: Accent
    percussive: bool
    cues: Sequence[float]  # to its place in the bar
    struck: np.ndarray = _NOTHING  # by pitch class: a row for all its notes, and one for the low ones
    triads: np.ndarray = _NOTHING  # the probability of each, once it has been heard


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
        return [AccentedOnset(moment.time, accent, True, (1, accent.strong, strength, *features[HIT_CUES]))]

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
        accent, cues = stream.accents.read(features), (1, *features[NOTE_CUES])
        struck = voicing[: 12 * PLANES].reshape(PLANES, 12)[[STRUCK, STRUCK_LOW]]
        return [AccentedOnset(moment.time, accent, False, cues, struck, self.chords.triads.ravel())]
