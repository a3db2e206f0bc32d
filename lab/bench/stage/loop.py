"""A closed loop: a harmoniser plays a band's notes through a room, back into the band's microphone."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import fftconvolve

from lab.bench.stage.stages import HARMONY, synthesise
from lab.bench.stage.transcribing import line_up
from notewire.band.band import Band
from notewire.band.sink import Sink
from notewire.core.arrays import Samples
from notewire.core.notes import Bend, Note, NoteEvent

_LOWEST, _OCTAVES = 60, 2  # the harmoniser's range
_LENGTH, _VELOCITY = 0.35, 110  # of each answer


class _Harmoniser(Sink):
    """Answers every note a fifth up. It folds its answers into a range, so a chain of them never ends by itself."""

    def __init__(self, length: int, rate: int, room: np.ndarray) -> None:
        self.feed, self.heard_back = np.zeros((2, length), np.float32)
        self.now = 0  # samples
        self.notes: list[NoteEvent] = []
        self._rate, self._room = rate, room

    def played(self, player: str, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        for event in (event for event in events if event.velocity):
            self.notes.append(event)
            pitch = _LOWEST + (event.pitch + HARMONY - _LOWEST) % (12 * _OCTAVES)
            answer = synthesise([Note(0, _LENGTH, pitch, _VELOCITY, 0)], round(2 * _LENGTH * self._rate), self._rate)
            for track, sound in ((self.feed, answer), (self.heard_back, fftconvolve(answer, self._room))):
                rest = track[self.now :]
                rest[: len(sound)] += sound[: len(rest)]


def close_loop(playing: Samples, room: np.ndarray, rate: int, *, with_feed: bool) -> list[NoteEvent]:
    """The note-ons that the band sends. `room` is the whole way from the feed to the microphone."""
    harmoniser = _Harmoniser(len(playing), rate, room)
    band = Band(*line_up(["piano"], 1 + with_feed), rate, harmoniser)
    hop = rate // 100
    for start in range(0, len(playing), hop):
        now, harmoniser.now = slice(start, start + hop), start + hop
        band.hear(np.stack([playing[now] + harmoniser.heard_back[now], harmoniser.feed[now]])[: 1 + with_feed])
    return harmoniser.notes
