"""Standard MIDI files."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain
from pathlib import Path
from typing import NamedTuple

import mido

from notewire.core.errors import NotewireError
from notewire.core.folders import atomic_write
from notewire.core.notes import Bend, Expression, Note, NoteEvent
from notewire.io.midi.encoder import MidiEncoder
from notewire.io.midi.routing import Demand, Route, plan_routes
from notewire.music.tempo_map import TempoMap

TICKS_PER_BEAT, TEMPO = 500, 500_000  # 120 beats a minute, so that a tick is 1 ms
DEFAULT_TEMPO = 120.0  # beats a minute
_FINE_GRID = 480  # ticks
_SUSTAIN, _DRUMS = 64, 9
_Timed = tuple[int, mido.Message | mido.MetaMessage]  # a tick, and what happens at it


class Track(NamedTuple):
    name: str
    notes: Sequence[Note]
    route: Route = Route((1,))


class _Ruler:
    """Turns seconds into ticks. A tick is at most a millisecond."""

    def __init__(self, tempo_map: TempoMap) -> None:
        self.tempi = [round(seconds * 1e6) for seconds in tempo_map.lengths]  # microseconds a beat
        self.ticks_per_beat = max(TICKS_PER_BEAT, round(max(self.tempi) / 1000))
        if len(self.tempi) > 1:  # so that sixteenths and triplets are whole ticks too
            self.ticks_per_beat += -self.ticks_per_beat % _FINE_GRID
        self._starts = [0, *accumulate(self.tempi[:-1])]

    def tick(self, seconds: float) -> int:
        microseconds = max(seconds, 0) * 1e6
        beat = bisect_right(self._starts, microseconds) - 1
        return round((beat + (microseconds - self._starts[beat]) / self.tempi[beat]) * self.ticks_per_beat)


def _timeline(track: Track, ruler: _Ruler) -> Iterator[tuple[int, NoteEvent | Bend | Expression]]:
    """By tick: note-offs, then note-ons, then the curves. A note ends no later than the next of its pitch starts."""
    steps: list[tuple[int, int, NoteEvent | Bend | Expression]] = []
    next_start: dict[int, int] = {}
    for note in sorted(track.notes, key=lambda note: -note.onset):
        pitch, start = int(note.pitch), ruler.tick(note.onset)
        end = max(ruler.tick(note.offset), start + 1)
        end, next_start[pitch] = min(end, next_start.get(pitch, end)), start
        if end > start:
            steps.append((start, 1, NoteEvent(note.onset, pitch, max(1, int(note.velocity)))))
            steps.append((end, 0, NoteEvent(note.offset, pitch, 0)))
        for kind, curve in ((Bend, note.curve), (Expression, note.expression)):
            for time, first, second in curve:
                if (tick := max(start, ruler.tick(time))) < end:
                    steps.append((tick, 2, kind(pitch, first, second)))
    return ((tick, item) for tick, _, item in sorted(steps, key=lambda step: step[:2]))


def _messages(track: Track, ruler: _Ruler) -> Iterator[_Timed]:
    encoder = MidiEncoder({track.name: track.route}, programs=True)
    yield from ((0, message) for _, message in encoder.set_up(track.name))
    for tick, item in _timeline(track, ruler):
        yield from ((tick, message) for _, message in encoder.encode_one(track.name, item))


def _conducting(tempo_map: TempoMap, ruler: _Ruler) -> Iterator[_Timed]:
    """The changes of tempo, and the signatures."""
    for beat, tempo in enumerate(ruler.tempi):
        if beat == 0 or tempo != ruler.tempi[beat - 1]:
            yield beat * ruler.ticks_per_beat, mido.MetaMessage("set_tempo", tempo=tempo)
    if tempo_map.meter is not None:
        for beat, beats in {0: tempo_map.pickup, tempo_map.pickup: tempo_map.meter}.items():
            yield beat * ruler.ticks_per_beat, mido.MetaMessage("time_signature", numerator=beats, denominator=4)
    if (key := tempo_map.key) is not None:
        yield 0, mido.MetaMessage("key_signature", key=key.tonic_name + "m" * (key.mode == "min"))


def _track(name: str, messages: Iterable[_Timed]) -> mido.MidiTrack:
    track, now = mido.MidiTrack([mido.MetaMessage("track_name", name=name)] if name else []), 0
    for tick, message in sorted(messages, key=lambda timed: timed[0]):
        message.time, now = tick - now, tick
        track.append(message)
    return track


def write_tracks(path: Path, tracks: Sequence[Track], tempo: float | TempoMap = DEFAULT_TEMPO) -> None:
    """The tempo, in beats a minute or as a map, moves no note in time. It only says where the bar lines fall."""
    tempo_map = tempo if isinstance(tempo, TempoMap) else TempoMap([60 / tempo])
    ruler = _Ruler(tempo_map)
    written = [
        _track(track.name, chain(() if index else _conducting(tempo_map, ruler), _messages(track, ruler)))
        for index, track in enumerate(tracks)
    ]
    with atomic_write(path) as scratch:
        mido.MidiFile(type=int(len(tracks) > 1), ticks_per_beat=ruler.ticks_per_beat, tracks=written).save(scratch)


def write_midi(path: Path, notes: Sequence[Note]) -> None:
    write_tracks(path, [Track("", notes, plan_routes({"": Demand(mpe=any(note.curve for note in notes))}).routes[""])])


def read_midi(path: Path, *, drums: bool = False) -> list[Note]:
    """A note ends when both its key and the sustain pedal are up, or when it is struck again.

    Channel 10 is left out. With `drums` it is all that is read, unless it has no notes.
    """
    try:
        with path.open("rb") as file:
            messages = list(mido.MidiFile(file=file, clip=True))
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise NotewireError(f"Cannot read {path}: {error.strerror}.") from None
    except Exception:  # mido has no error of its own, and a damaged file raises half a dozen others
        raise NotewireError(f"{path} is cut short, damaged or not a MIDI file.") from None
    drums = drums and any(message.type == "note_on" and message.channel == _DRUMS for message in messages)
    notes: list[Note] = []
    sounding: dict[tuple[int, int], Note] = {}
    down: set[tuple[int, int]] = set()
    pedalled: set[int] = set()
    now = 0.0
    for message in messages:
        now += message.time
        if message.type in ("note_on", "note_off") and (message.channel == _DRUMS) == drums:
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
