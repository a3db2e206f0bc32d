"""A WAV file and a MIDI file that grow together, and are whole at every moment, so that a kill damages neither."""

import heapq
import itertools
import struct
import time
import wave
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np
from mido import Message, MetaMessage

from notewire.core.arrays import Matrix
from notewire.core.errors import NotewireError
from notewire.core.folders import atomic_write
from notewire.core.notes import Bend, NoteEvent
from notewire.io.midi.encoder import MidiEncoder
from notewire.io.midi.files import TEMPO, TICKS_PER_BEAT

MAX_WAV_BYTES = 2**31 - 2**25  # some programs read a WAV file's sizes as signed
_SAMPLE_BYTES = 3
_HINDSIGHT = 0.3  # seconds for which an event waits, since a note that began before it may be reported after it
_MIDI_BYTES_A_SECOND = 2**20  # the MIDI file is written anew each time, so a large one is written less often
_END_OF_TRACK = b"\x00\xff\x2f\x00"


class GrowingWav:
    """24 bits. The `wave` module mends the header after every write."""

    def __init__(self, file: BinaryIO, rate: int, channels: int) -> None:
        self._file, self._wave = file, wave.Wave_write(file)
        self._wave.setparams((channels, _SAMPLE_BYTES, rate, 0, "NONE", ""))
        self.size = 0  # bytes of audio
        self.append(np.zeros((channels, 0), np.float32))

    def append(self, block: Matrix) -> None:
        """A row for each channel."""
        scaled = np.rint(block.T.clip(-1, 1 - 2.0**-23) * 2**23).astype("<i4", order="C")
        self._wave.writeframes(data := scaled.reshape(-1, 1).view(np.uint8)[:, :_SAMPLE_BYTES].tobytes())
        self._file.flush()
        self.size += len(data)

    def close(self) -> None:
        with self._file:
            self._wave.close()


class _Track:
    """One player's, a tick a millisecond. It is kept as bytes: mido would encode it all again at each write."""

    def __init__(self, name: str, mpe: bool, *, first: bool) -> None:
        self._encoder = MidiEncoder(mpe)
        self._bytes, self._tick = bytearray(), 0
        self._sounding: set[tuple[int, int]] = set()  # channels and pitches
        self._waiting: list[tuple[float, int, NoteEvent | Bend]] = []
        self._order = itertools.count()
        self._latest: dict[int, float] = {}  # by pitch, so that its ons and offs keep their order
        self._append(0, [MetaMessage("track_name", name=name)] if name else [])
        self._append(0, [MetaMessage("set_tempo", tempo=TEMPO)] if first else [])
        self._append(0, self._encoder.setup())

    def add(self, now: float, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        for event in events:
            at = self._latest[event.pitch] = max(event.time, self._latest.get(event.pitch, 0.0))
            heapq.heappush(self._waiting, (at, next(self._order), event))
        for bend in bends:
            heapq.heappush(self._waiting, (now, next(self._order), bend))

    def settle(self, until: float) -> bool:
        """Writes down what happened before `until`. Returns whether the track has changed."""
        size = len(self._bytes)
        while self._waiting and self._waiting[0][0] < until:
            at, _, item = heapq.heappop(self._waiting)
            messages = self._encoder.encode([], [item]) if isinstance(item, Bend) else self._encoder.encode([item])
            self._append(round(1000 * at), messages)
        return len(self._bytes) > size

    def chunk(self, now: float) -> bytes:
        """The track as it stands in a file. The notes that still sound end at `now`."""
        ending, wait = b"", max(0, round(1000 * now) - self._tick)
        for channel, pitch in sorted(self._sounding):
            ending, wait = ending + _quantity(wait) + Message("note_off", channel=channel, note=pitch).bin(), 0
        data = self._bytes + ending + _END_OF_TRACK
        return b"MTrk" + len(data).to_bytes(4) + data

    def _append(self, tick: int, messages: Iterable[Message | MetaMessage]) -> None:
        for message in messages:
            self._bytes += _quantity(max(0, tick - self._tick)) + bytes(message.bytes())
            self._tick = max(tick, self._tick)
            if message.type == "note_on":
                self._sounding.add((message.channel, message.note))
            elif message.type == "note_off":
                self._sounding.discard((message.channel, message.note))


class Take:
    """One pair of files, named for when it began. Times are seconds from its first sample.

    `players` says for each name whether its track is MPE.
    """

    def __init__(self, folder: Path, rate: int, channels: int, players: Mapping[str, bool]) -> None:
        stem = time.strftime("%Y-%m-%d_%H-%M-%S")
        names = itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2)))
        self.path = next(folder / f"{name}.wav" for name in names if not any(folder.glob(f"{name}.*")))
        self.wav = GrowingWav(self.path.open("xb"), rate, channels)
        self.tracks = {name: _Track(name, mpe, first=not n) for n, (name, mpe) in enumerate(players.items())}
        self._bytes_a_second = _SAMPLE_BYTES * channels * rate
        self._unwritten, self._next_write = False, 0.0
        self._write_midi()

    @property
    def duration(self) -> float:
        return self.wav.size / self._bytes_a_second

    def flush(self) -> None:
        for track in self.tracks.values():
            self._unwritten |= track.settle(self.duration - _HINDSIGHT)
        if self._unwritten and self.duration >= self._next_write:
            with suppress(NotewireError):  # Windows refuses while a program has it open; the next flush tries again
                self._write_midi()

    def close(self) -> None:
        try:
            for track in self.tracks.values():
                track.settle(np.inf)
            self._write_midi()
        finally:
            self.wav.close()

    def _write_midi(self) -> None:
        header = b"MThd" + struct.pack(">IHHH", 6, len(self.tracks) > 1, len(self.tracks), TICKS_PER_BEAT)
        data = header + b"".join(track.chunk(self.duration) for track in self.tracks.values())
        with atomic_write(self.path.with_suffix(".mid")) as scratch:
            scratch.write_bytes(data)
        self._unwritten, self._next_write = False, self.duration + len(data) / _MIDI_BYTES_A_SECOND


def _quantity(number: int) -> bytes:
    """MIDI's variable-length number."""
    return bytes([0x80 | number >> shift & 0x7F for shift in (21, 14, 7) if number >> shift] + [number & 0x7F])
