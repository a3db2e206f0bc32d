"""Standard MIDI files."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import mido

from notewire.core.errors import NotewireError
from notewire.core.folders import atomic_write
from notewire.core.notes import Bend, Note, NoteEvent
from notewire.io.midi.encoder import MidiEncoder

TICKS_PER_BEAT, TEMPO = 500, 500_000  # 120 beats a minute, so that a tick is 1 ms
DEFAULT_TEMPO = 120.0  # beats a minute
_SUSTAIN, _DRUMS = 64, 9


class Track(NamedTuple):
    """One track. On channel 1, it is MPE if any note has a pitch curve."""

    name: str
    notes: Sequence[Note]
    channel: int = 1


def _timeline(track: Track, ticks_per_second: float) -> Iterator[tuple[int, list[NoteEvent], list[Bend]]]:
    """By tick: note-offs, then note-ons, then bends. A note ends no later than the next of its pitch starts."""
    steps: list[tuple[int, int, list[NoteEvent], list[Bend]]] = []
    next_start: dict[int, int] = {}
    for note in sorted(track.notes, key=lambda note: -note.onset):
        pitch, start = int(note.pitch), max(0, round(note.onset * ticks_per_second))
        end = max(round(note.offset * ticks_per_second), start + 1)
        end, next_start[pitch] = min(end, next_start.get(pitch, end)), start
        if end > start:
            steps.append((start, 1, [NoteEvent(note.onset, pitch, max(1, int(note.velocity)), track.channel)], []))
            steps.append((end, 0, [NoteEvent(note.offset, pitch, 0)], []))
        for time, semitones, loudness in note.curve:
            if (tick := max(start, round(time * ticks_per_second))) < end:
                steps.append((tick, 2, [], [Bend(pitch, semitones, 1, loudness)]))
    return ((tick, events, bends) for tick, _, events, bends in sorted(steps, key=lambda step: step[:2]))


def _messages(track: Track, ticks_per_second: float) -> mido.MidiTrack:
    encoder = MidiEncoder(mpe=track.channel == 1 and any(note.curve for note in track.notes))
    messages = mido.MidiTrack([mido.MetaMessage("track_name", name=track.name)] if track.name else [])
    messages += encoder.setup()
    now = 0
    for tick, events, bends in _timeline(track, ticks_per_second):
        for message in encoder.encode(events, bends):
            message.time, now = tick - now, tick
            messages.append(message)
    return messages


def write_tracks(path: Path, tracks: Sequence[Track], beats_a_minute: float = DEFAULT_TEMPO) -> None:
    """The tempo moves no note in time. It only says where the bar lines fall."""
    tempo = mido.bpm2tempo(beats_a_minute)  # microseconds a beat
    ticks_per_beat = max(TICKS_PER_BEAT, round(tempo / 1000))  # a tick is at most a millisecond
    written = [_messages(track, 1e6 * ticks_per_beat / tempo) for track in tracks]
    written[0].insert(bool(tracks[0].name), mido.MetaMessage("set_tempo", tempo=tempo))
    with atomic_write(path) as scratch:
        mido.MidiFile(type=int(len(tracks) > 1), ticks_per_beat=ticks_per_beat, tracks=written).save(scratch)


def write_midi(path: Path, notes: Sequence[Note]) -> None:
    write_tracks(path, [Track("", notes)])


def read_midi(path: Path) -> list[Note]:
    """A note ends when both its key and the sustain pedal are up, or when it is struck again. Drums are left out."""
    try:
        with path.open("rb") as file:
            messages = list(mido.MidiFile(file=file, clip=True))
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise NotewireError(f"Cannot read {path}: {error.strerror}.") from None
    except Exception:  # mido has no error of its own, and a damaged file raises half a dozen others
        raise NotewireError(f"{path} is cut short, damaged or not a MIDI file.") from None
    notes: list[Note] = []
    sounding: dict[tuple[int, int], Note] = {}
    down: set[tuple[int, int]] = set()
    pedalled: set[int] = set()
    now = 0.0
    for message in messages:
        now += message.time
        if message.type in ("note_on", "note_off") and message.channel != _DRUMS:
            key = (message.channel, message.note)
            struck = message.type == "note_on" and message.velocity > 0
            if key in sounding and (struck or message.channel not in pedalled):
                sounding.pop(key).offset = now
            (down.add if struck else down.discard)(key)
            if struck:
                sounding[key] = Note(now, now, message.note, message.velocity, now)
                notes.append(sounding[key])
        elif message.is_cc(_SUSTAIN) and message.value >= 64:
            pedalled.add(message.channel)
        elif message.is_cc(_SUSTAIN):
            pedalled.discard(message.channel)
            for key in [key for key in sounding if key[0] == message.channel and key not in down]:
                sounding.pop(key).offset = now
    for note in sounding.values():
        note.offset = now
    return notes
