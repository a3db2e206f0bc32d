"""Bends and slides for `--best`. The live engine follows them, and the keys that they only crossed are taken out."""

from dataclasses import replace

from notewire.core.notes import Note
from notewire.engines.tracker.plucks import OFF_KEY, String

_SAME_ONSET = 0.06  # seconds
_AROUND = 0.2  # seconds between a crossing and the onset that it may be taken for
_ARRIVING = 0.1  # seconds from an arrival until it is known


def with_glides(notes: list[Note], followed: list[Note], retuning: float | None) -> list[Note]:
    """`followed` are the live engine's notes of the same audio, with their curves.

    `retuning` is added to every bend, in semitones. If it is None, notes do not bend, and a new one marks each rest.
    """
    notes = [replace(note) for note in notes]
    for live in followed:
        if (own := next((note for note in notes if _same(note, live)), None)) is None:
            continue
        if any(abs(semitones) > OFF_KEY for _, semitones, _ in live.curve):
            notes = [n for n in notes if not _crossed(live, n) or any(_same(n, other) for other in followed)]
            own.offset = live.offset
            if retuning is None:
                notes += _rests(own, live)
        if retuning is not None:
            own.curve = [(time, bend + retuning, loud) for time, bend, loud in live.curve if time < own.offset]
    return notes


def _same(note: Note, other: Note) -> bool:
    return note.pitch == other.pitch and abs(note.onset - other.onset) < _SAME_ONSET


def _crossed(live: Note, note: Note) -> bool:
    if not live.onset + _SAME_ONSET < note.onset < live.offset:
        return False
    way = [live.pitch + semitones for time, semitones, _ in live.curve if abs(time - note.onset) < _AROUND]
    return bool(way) and min(way) - OFF_KEY < note.pitch < max(way) + OFF_KEY


def _rests(own: Note, live: Note) -> list[Note]:
    """A note for each key on which `live` comes to rest. Each ends the one before, which is `own` at first."""
    notes, string = [own], String(own.pitch, 0.0)
    for time, semitones, loudness in live.curve:
        last = notes[-1]
        string.update(last.pitch, live.pitch + semitones, loudness)
        if (key := string.arrival(last.pitch)) is not None and time - _ARRIVING > last.onset:
            notes.append(replace(last, onset=time - _ARRIVING, pitch=key))
            last.offset, string = time - _ARRIVING, String(key, loudness)
    return notes[1:]
