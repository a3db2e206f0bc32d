"""Chord, key and beat of one player or of a whole band, as the messages that are due."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from notewire.core.notes import NoteEvent
from notewire.music.accents import accent_of
from notewire.music.beat import BeatFollower
from notewire.music.labels import NO_CHORD, QUALITIES, Chord, Key
from notewire.music.onsets import Gatherer, Onset

Message = tuple[str, tuple]
_SILENCE = 2.0  # seconds without a note that end a chord
_CHORDS = [(root, quality) for quality in QUALITIES for root in range(12)]
_SHAPES = np.array([[(pc - root) % 12 in QUALITIES[quality] for pc in range(12)] for root, quality in _CHORDS], float)
_SHAPES /= np.linalg.norm(_SHAPES, axis=1, keepdims=True)
_KEYS = [Key(tonic, mode) for mode in ("maj", "min") for tonic in range(12)]
_PROFILES = {"maj": (5, 0, 3, 0, 4, 3, 0, 5, 0, 3, 0, 2), "min": (5, 0, 3, 4, 0, 3, 0, 5, 2, 0, 2, 1)}
_SCALES = np.array([np.roll(_PROFILES[key.mode], key.tonic) for key in _KEYS], float)
_SCALES /= np.linalg.norm(_SCALES, axis=1, keepdims=True)


class MusicListener:
    """Never sees the future. `params` holds `beat_lead`, `tempo_low` and `tempo_high`."""

    def __init__(self, params: Mapping[str, Any]) -> None:
        self._beat = BeatFollower(params)
        self._notes, self._hits = Gatherer(), Gatherer()
        self._held: set[tuple[int, int]] = set()
        self._recent, self._overall = np.zeros((2, 12))
        self._last_onset = self._last_sound = 0.0
        self._state: dict[str, tuple] = {"/chord": (NO_CHORD, -1, -1, 1.0)}

    def configure(self, params: Mapping[str, Any]) -> None:
        self._beat.configure(params)

    def hear(self, events: Iterable[NoteEvent], source: int = 0, percussive: bool = False) -> None:
        """Takes a frame's events as they are sent. `source` numbers the player. Hits count for the beat alone."""
        for event in events:
            if event.velocity:
                (self._hits if percussive else self._notes).waiting.append(event)
            if not percussive:
                (self._held.add if event.velocity else self._held.discard)((source, event.pitch))

    def advance(self, now: float) -> list[Message]:
        """The messages that are due. Call it every 10 ms."""
        messages: list[Message] = []
        if self._hits.waiting and (onset := self._hits.take(now)):
            self._beat.hear(onset.time, accent_of(onset), True, now)
        if self._notes.waiting and (onset := self._notes.take(now)):
            self._beat.hear(onset.time, accent_of(onset), False, now)
            messages += self._changes(self._harmony(onset))
        if self._held:
            self._last_sound = now
        elif now - max(self._last_sound, self._last_onset) > _SILENCE:
            messages += self._changes([("/chord", (NO_CHORD, -1, -1, 1.0))])
        if beat := self._beat.due(now, bool(self._held)):
            messages.append(("/beat", (60 / beat.period, beat.confidence)))
        return messages

    def tap(self, now: float) -> None:
        self._beat.tap(now)

    def state(self) -> list[Message]:
        """The chord and the key in force, for a newcomer."""
        return list(self._state.items())

    def _changes(self, messages: list[Message]) -> list[Message]:
        changes = [(address, args) for address, args in messages if self._state.get(address, ("",))[0] != args[0]]
        self._state.update(changes)
        return changes

    def _harmony(self, onset: Onset) -> list[Message]:
        struck = np.bincount([note.pitch % 12 for note in onset.notes], minlength=12)
        held = np.bincount([pitch % 12 for _, pitch in self._held], minlength=12)
        elapsed, self._last_onset = max(onset.time - self._last_onset, 0.0), onset.time
        self._recent = self._recent * np.exp(-elapsed / 0.4) + struck + held
        self._overall = self._overall * np.exp(-elapsed / 40) + struck
        fits = _SHAPES @ self._recent / np.linalg.norm(self._recent)
        root, quality = _CHORDS[fits.argmax()]
        lowest = min((pitch for _, pitch in self._held), default=root) % 12
        chord = Chord(root, quality, lowest if (lowest - root) % 12 in QUALITIES[quality] else root)
        messages: list[Message] = [("/chord", (chord.label, chord.root, chord.bass, float(fits.max())))]
        if self._overall.sum() > 12:
            fits = _SCALES @ self._overall / np.linalg.norm(self._overall)
            key = _KEYS[fits.argmax()]
            messages.append(("/key", (key.label, key.tonic, float(fits.max()))))
        return messages


def warm_up() -> None:
    """Runs every kernel once, so that none compiles mid-show."""
    music = MusicListener({"beat_lead": 0.0, "tempo_low": 50.0, "tempo_high": 180.0})
    for step in range(300):
        if step % 50 == 0:
            music.hear([NoteEvent(step / 100, pitch, 64) for pitch in (48, 64, 67)])
        music.advance(step / 100)
