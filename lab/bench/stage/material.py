"""The sounds that stages are made of: real ones to measure on, and rendered ones to choose settings on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.signal import fftconvolve

from lab.harness.measuring import READ, recordings
from lab.synth import material as shared
from lab.synth.material import MEASURING_PIANO, Role, read_sound
from lab.synth.rooms import ROOM_SECONDS, modelled_room, read_room
from lab.synth.sampler import Sampler, mix, recorded_notes
from lab.synth.signals import at_level
from notewire.core.arrays import Samples
from notewire.core.notes import Note
from notewire.io.labels.read import read_notes

RATE = 16000
_SONGS = 8  # for each part of the validation material, from the end of songs/pop909
_HALLS = (2.5, 5.0)  # seconds of reverberation: rooms/open has no large hall
_VIOLIN_RANGE = (55, 93)


@dataclass(frozen=True)
class Performance:
    audio: Samples
    notes: list[Note]


@dataclass(frozen=True)
class StageMaterial:
    """All at RATE. Each sound is READ seconds long."""

    pianos: list[Performance]
    violins: list[Performance]
    tapes: list[Samples]
    voices: list[Samples]
    rooms: list[np.ndarray]


def measuring(data: Path) -> StageMaterial:
    tapes = [*recordings(data / "quartet"), *recordings(data / "guitar"), *recordings(data / "maestro")]
    return StageMaterial(
        pianos=[_performance(path) for path in recordings(data / "disklavier-close")],
        violins=[_performance(path) for name in ("violin-melody", "violin-solo") for path in recordings(data / name)],
        tapes=[_read(path) for path in tapes],
        voices=_voices(shared.Material(data, role=Role.MEASURING).speech_files()),
        rooms=shared.Material(data, role=Role.MEASURING).rooms(),
    )


def validation(data: Path) -> StageMaterial:
    """Pop arrangements on the piano that training leaves out, and their top lines on a sampled violin."""
    rng = np.random.default_rng(0)
    rooms = [read_room(path, RATE) for path in recordings(data / "rooms" / "open")]
    songs = [_song(path) for path in sorted((data / "songs" / "pop909").glob("*[0-9].csv"))[-3 * _SONGS :]]
    piano, violin, *others = (
        Sampler(recorded_notes(data, name), RATE)
        for name in (MEASURING_PIANO, "violin", "sax-tenor", "guitar-steel", "cp80")
    )

    def recorded(audio: Samples) -> Samples:
        """With some of a room and a little hiss, as a close microphone has."""
        room = at_level(fftconvolve(audio, rooms[rng.integers(len(rooms))])[: len(audio)], -10, audio)
        return audio + room + at_level(rng.normal(size=len(audio)).astype(np.float32), -50, audio)

    def bowed(line: list[Note]) -> Samples:
        return mix(((note, replace(violin.voice(note), vibrato=rng.uniform(0, 0.2))) for note in line), READ, RATE)

    return StageMaterial(
        pianos=[Performance(recorded(piano.render(notes, READ)), notes) for notes in songs[:_SONGS]],
        violins=[Performance(recorded(bowed(line)), line) for line in map(_top_line, songs[_SONGS : 2 * _SONGS])],
        tapes=[recorded(others[i % len(others)].render(notes, READ)) for i, notes in enumerate(songs[2 * _SONGS :])],
        voices=_voices(shared.Material(data, role=Role.VALIDATION).speech_files()),
        rooms=rooms + [modelled_room(rng, RATE, seconds)[: round(ROOM_SECONDS * RATE)] for seconds in _HALLS],
    )


def _fitted(audio: np.ndarray) -> Samples:
    length = round(READ * RATE)
    return np.pad(audio[:length], (0, max(0, length - len(audio)))).astype(np.float32)


def _resampled(path: Path) -> np.ndarray:
    return read_sound(path, RATE, READ)


def _read(path: Path) -> Samples:
    return _fitted(_resampled(path))


def _performance(path: Path) -> Performance:
    return Performance(_read(path), [note for note in read_notes(path.with_suffix(".csv")) if note.onset < READ])


def _voices(paths: Sequence[Path]) -> list[Samples]:
    """The speakers take turns, and each clip begins with another."""
    turns = [audio / audio.std() for audio in map(_resampled, paths)]
    return [_fitted(np.concatenate(turns[first:] + turns[:first])) for first in range(len(turns))]


def _song(path: Path) -> list[Note]:
    """From half a second before its first note."""
    notes = read_notes(path)
    start = min(note.onset for note in notes) - 0.5
    moved = (replace(note, onset=note.onset - start, offset=note.offset - start) for note in notes)
    return sorted((note for note in moved if note.onset < READ - 0.01), key=lambda note: note.onset)


def _top_line(notes: list[Note]) -> list[Note]:
    """The highest note of each moment, legato, leaving out repeats and what is too quick to bow."""
    line: list[Note] = []
    for note in sorted(notes, key=lambda note: (round(note.onset / 0.1), -note.pitch)):
        in_range = _VIOLIN_RANGE[0] <= note.pitch <= _VIOLIN_RANGE[1]
        if in_range and (not line or (note.onset > line[-1].onset + 0.2 and note.pitch != line[-1].pitch)):
            line.append(note)
    return [replace(note, offset=min(after.onset, note.onset + 1.5)) for note, after in pairwise(line)]
