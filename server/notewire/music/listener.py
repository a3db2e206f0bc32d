"""Chord, key, beat, bar and phrases of one player or of a whole band, as the messages that are due."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from notewire.core.notes import NoteEvent
from notewire.core.params import MUSIC_PARAMS, Params
from notewire.music.bar import BarCounter
from notewire.music.beat import TAP_TIMEOUT, BeatFollower
from notewire.music.labels import NO_CHORD, Chord, Key
from notewire.music.network import bundled_weights
from notewire.music.phrases import PhraseFinder
from notewire.music.reader import Reader

Message = tuple[str, tuple]
_WARM_UP_STEPS = 600  # enough to name a key, and to count a bar


class MusicListener:
    """Never sees the future. `params` are `MUSIC_PARAMS`."""

    def __init__(self, params: Mapping[str, Any], weights: Mapping[str, np.ndarray] | None = None) -> None:
        weights = weights or bundled_weights()
        self._reader, self._beat, self._bar = (
            Reader(weights),
            BeatFollower(params),
            BarCounter(weights, params["meter"]),
        )
        self._phrases = PhraseFinder()
        self._sustained: set[int] = set()  # the sources whose notes end only when the player ends them
        self._chord: Chord | None = None  # as last sent
        self._key: tuple[Key | None, float] = (None, 0.0)

    @property
    def beat_was_due(self) -> float:
        """The exact time for which the last /beat was meant, `beat_lead` included."""
        return self._beat.was_due

    def configure(self, params: Mapping[str, Any]) -> None:
        self._beat.configure(params)
        if params["meter"] != self._bar.meter:
            self._bar.set_meter(params["meter"])

    def hear(
        self, events: Sequence[NoteEvent], source: int = 0, percussive: bool = False, sustained: bool = False
    ) -> None:
        """Takes a frame's events as they are sent. `source` numbers the player. Hits make no chord or key."""
        self._reader.hear(events, source, percussive)
        self._phrases.hear(events)
        (self._sustained.add if sustained else self._sustained.discard)(source)

    def advance(self, now: float) -> list[Message]:
        """The messages that are due. Call it every 10 ms."""
        reader, messages = self._reader, []
        for onset in reader.advance(now):
            self._beat.hear(onset.time, onset.accent, onset.percussive, now)
            self._bar.hear(onset)
        if reader.chords.chord != self._chord:
            self._chord = reader.chords.chord
            messages.append(self._chord_message())
        if (reader.keys.key, reader.keys.confidence) != self._key:
            self._key = (reader.keys.key, reader.keys.confidence)
            messages += self._key_messages()
        if beat := self._beat.due(now, reader.sounding):
            messages.append(("/beat", (60 / beat.period, beat.confidence)))
            messages.append(("/bar", self._bar.count(beat.time, beat.period, now)))
        sustained = bool(self._sustained) and any(source in self._sustained for source, _ in reader.held)
        if phrase := self._phrases.advance(now, sounding=reader.sounding, sustained=sustained):
            messages.append(("/phrase", phrase))
        return messages

    def tap(self, now: float) -> None:
        """A lone tap, or the first of several, also begins a bar."""
        if now - self._beat.last_tap > TAP_TIMEOUT:
            self._bar.tap(now)
        self._beat.tap(now)

    def state(self) -> list[Message]:
        """The chord and the key in force, for a newcomer."""
        return [self._chord_message(), *self._key_messages()]

    def _chord_message(self) -> Message:
        if self._chord is None:
            return "/chord", (NO_CHORD, -1, -1, 1.0)
        chord = self._chord.from_its_bass()
        return "/chord", (chord.label, chord.root, chord.bass, self._reader.chords.confidence)

    def _key_messages(self) -> list[Message]:
        key, confidence = self._key
        return [("/key", (key.label, key.tonic, confidence))] if key else []


def warm_up() -> None:
    """Runs every kernel once, so that none compiles mid-show."""
    music = MusicListener(Params(MUSIC_PARAMS))
    for step in range(_WARM_UP_STEPS):
        if step % 50 == 0:
            music.hear([NoteEvent(step / 100, pitch, 64) for pitch in (48, 64, 67)])
        music.advance(step / 100)
