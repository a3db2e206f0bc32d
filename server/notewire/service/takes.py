"""A WAV file and a MIDI file that grow together, and are whole at every moment, so that a kill damages neither."""

import heapq
import itertools
import struct
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
from mido import Message, MetaMessage

from notewire.core.arrays import Samples
from notewire.core.notes import Bend, NoteEvent
from notewire.io.midi.encoder import MidiEncoder
from notewire.io.midi.files import TEMPO, TICKS_PER_BEAT

MAX_WAV_BYTES = 2**31 - 2**20  # some programs read a WAV file's sizes as signed
_WAV_HEADER = struct.Struct("<4sI4s4sIHHIIHH4sI")
_HINDSIGHT = 0.3  # seconds for which an event waits, since a note that began before it may be reported after it
_END_OF_TRACK = b"\x00\xff\x2f\x00"


class GrowingWav:
    """Mono, 24 bits."""

    def __init__(self, file: BinaryIO, rate: int) -> None:
        self._file, self._rate = file, rate
        self.size = 0
        self.append(np.zeros(0, np.float32))

    def append(self, samples: Samples) -> None:
        scaled = np.rint(samples.clip(-1, 1 - 2.0**-23) * 2**23).astype("<i4")
        data = scaled.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
        _write_at(self._file, _WAV_HEADER.size + self.size, data + bytes((self.size + len(data)) % 2))
        self.size += len(data)
        form = (b"fmt ", 16, 1, 1, self._rate, 3 * self._rate, 3, 24)
        whole = _WAV_HEADER.size - 8 + self.size + self.size % 2
        _write_at(self._file, 0, _WAV_HEADER.pack(b"RIFF", whole, b"WAVE", *form, b"data", self.size))


class GrowingMidi:
    """One track, a tick a millisecond. It always ends in a tail that ends the sounding notes, and then the track.

    The tail opens with an empty private event. To go on, we write past the tail, and then make that event long enough
    to swallow it. Nothing else is ever overwritten, so the file is valid between any two writes.
    """

    _HEADER = b"MThd" + struct.pack(">IHHH", 6, 0, 1, TICKS_PER_BEAT) + b"MTrk"
    _MARK = b"\x00\xff\x7f"  # a sequencer-specific event; a two-byte length follows, then the non-commercial ID

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._size = self._tick = self._tail = 0
        self._sounding: dict[tuple[int, int], None] = {}
        _write_at(file, 0, self._HEADER)
        self.append([(0, MetaMessage("set_tempo", tempo=TEMPO))], 0)

    def append(self, messages: Iterable[tuple[int, Message | MetaMessage]], now: int) -> None:
        """`messages` are at their ticks. If nothing more comes, the sounding notes end at `now`."""
        body = b""
        for tick, message in messages:
            body += _quantity(max(0, tick - self._tick)) + bytes(message.bytes())
            self._tick = max(tick, self._tick)
            if message.type == "note_on":
                self._sounding[message.channel, message.note] = None
            elif message.type == "note_off":
                del self._sounding[message.channel, message.note]
        tail, wait = b"\x7d", max(0, now - self._tick)
        for channel, note in self._sounding:
            tail, wait = tail + _quantity(wait) + bytes((0x80 | channel, note, 64)), 0
        tail += _END_OF_TRACK
        start, old_tail = len(self._HEADER) + 4 + self._size, self._tail
        _write_at(self._file, start, data := body + self._MARK + b"\x80\x01" + tail)
        self._size, self._tail = self._size + len(data), len(tail)
        _write_at(self._file, len(self._HEADER), self._size.to_bytes(4))
        if old_tail:
            _write_at(self._file, start - old_tail - 2, bytes((0x80 | old_tail >> 7, old_tail & 0x7F)))


class Take:
    """One pair of files, named for when it began. Times are seconds from its first sample."""

    def __init__(self, folder: Path, rate: int, mpe: bool) -> None:
        stem = time.strftime("%Y-%m-%d_%H-%M-%S")
        names = itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2)))
        self.path = next(folder / f"{name}.wav" for name in names if not any(folder.glob(f"{name}.*")))
        self.rate, self.mpe = rate, mpe
        self._files = [path.open("xb") for path in (self.path, self.path.with_suffix(".mid"))]
        self.wav, self._midi = GrowingWav(self._files[0], rate), GrowingMidi(self._files[1])
        self._encoder = MidiEncoder(mpe)
        self._midi.append([(0, message) for message in self._encoder.setup()], 0)
        self._waiting: list[tuple[float, int, NoteEvent | Bend]] = []
        self._order = itertools.count()
        self._latest: dict[int, float] = {}  # by pitch, so that its ons and offs keep their order

    def add(self, now: float, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        for event in events:
            at = self._latest[event.pitch] = max(event.time, self._latest.get(event.pitch, 0.0))
            heapq.heappush(self._waiting, (at, next(self._order), event))
        for bend in bends:
            heapq.heappush(self._waiting, (now, next(self._order), bend))

    def flush(self, *, last: bool = False) -> None:
        now = self.wav.size / 3 / self.rate
        messages: list[tuple[int, Message]] = []
        while self._waiting and (last or self._waiting[0][0] < now - _HINDSIGHT):
            at, _, item = heapq.heappop(self._waiting)
            encoded = self._encoder.encode([], [item]) if isinstance(item, Bend) else self._encoder.encode([item])
            messages += [(round(1000 * at), message) for message in encoded]
        if messages or last:
            self._midi.append(messages, round(1000 * now))

    def close(self) -> None:
        try:
            self.flush(last=True)
        finally:
            for file in self._files:
                file.close()


def _quantity(number: int) -> bytes:
    """MIDI's variable-length number."""
    return bytes([0x80 | number >> shift & 0x7F for shift in (21, 14, 7) if number >> shift] + [number & 0x7F])


def _write_at(file: BinaryIO, offset: int, data: bytes) -> None:
    file.seek(offset)
    file.write(data)
    file.flush()
