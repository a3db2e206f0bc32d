"""Chord, key and beat of one player or of a whole band, as the messages that are due."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from notewire.core.notes import NoteEvent
from notewire.music.beat import BeatFollower
from notewire.music.labels import NO_CHORD, Chord, Key
from notewire.music.network import bundled_weights
from notewire.music.reader import Reader

Message = tuple[str, tuple]


class MusicListener:
    """Never sees the future. `params` holds `beat_lead`, `tempo_low` and `tempo_high`."""

    def __init__(self, params: Mapping[str, Any], weights: Mapping[str, np.ndarray] | None = None) -> None:
        self._reader = Reader(weights or bundled_weights())
        self._beat = BeatFollower(params)
        self._chord: Chord | None = None  # as last sent
        self._key: tuple[Key | None, float] = (None, 0.0)

    @property
    def beat_was_due(self) -> float:
        """The exact time for which the last /beat was meant, `beat_lead` included."""
        return self._beat.was_due

    def configure(self, params: Mapping[str, Any]) -> None:
        self._beat.configure(params)

    def hear(self, events: Iterable[NoteEvent], source: int = 0, percussive: bool = False) -> None:
        """Takes a frame's events as they are sent. `source` numbers the player. Hits count for the beat alone."""
        self._reader.hear(events, source, percussive)

    def advance(self, now: float) -> list[Message]:
        """The messages that are due. Call it every 10 ms."""
        reader, messages = self._reader, []
        for onset in reader.advance(now):
            self._beat.hear(onset.time, onset.accent, onset.percussive, now)
        if reader.chords.chord != self._chord:
            self._chord = reader.chords.chord
            messages.append(self._chord_message())
        if (reader.keys.key, reader.keys.confidence) != self._key:
            self._key = (reader.keys.key, reader.keys.confidence)
            messages += self._key_messages()
        if beat := self._beat.due(now, reader.sounding):
            messages.append(("/beat", (60 / beat.period, beat.confidence)))
        return messages

    def tap(self, now: float) -> None:
        self._beat.tap(now)

    def state(self) -> list[Message]:
        """The chord and the key in force, for a newcomer."""
        return [self._chord_message(), *self._key_messages()]

    def _chord_message(self) -> Message:
        if (chord := self._chord) is None:
            return "/chord", (NO_CHORD, -1, -1, 1.0)
        return "/chord", (chord.label, chord.root, chord.bass, self._reader.chords.confidence)

    def _key_messages(self) -> list[Message]:
        key, confidence = self._key
        return [("/key", (key.label, key.tonic, confidence))] if key else []


def warm_up() -> None:
    """Runs every kernel once, so that none compiles mid-show."""
    music = MusicListener({"beat_lead": 0.0, "tempo_low": 50.0, "tempo_high": 180.0})
    for step in range(300):
        if step % 50 == 0:
            music.hear([NoteEvent(step / 100, pitch, 64) for pitch in (48, 64, 67)])
        music.advance(step / 100)
