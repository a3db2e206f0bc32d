"""A WAV file and a MIDI file that grow together, and are whole at every moment, so that a kill damages neither."""

import heapq
import itertools
import logging
import os
import struct
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
from mido import Message, MetaMessage

from notewire.core.arrays import Matrix
from notewire.core.errors import NotewireError
from notewire.core.folders import atomic_write
from notewire.core.notes import Bend, Expression, NoteEvent
from notewire.io.audio.take_header import SAMPLE_BYTES, wav_header
from notewire.io.midi.encoder import MidiEncoder
from notewire.io.midi.files import TEMPO, TICKS_PER_BEAT
from notewire.io.midi.routing import Routes

MAX_WAV_BYTES = 2**31 - 2**25  # some programs read a WAV file's sizes as signed
_SETTLING_S = 0.3  # for which an event waits, since a note that began before it may be reported after it
_MIDI_BYTES_A_SECOND = 2**20  # the MIDI file is written anew each time, so a large one is written less often
_END_OF_TRACK = b"\x00\xff\x2f\x00"
log = logging.getLogger("notewire")


class GrowingWav:
    """24 bits. The header is mended after every write. `inputs` is where each channel came from, if that is known."""

    def __init__(self, file: BinaryIO, rate: int, channels: int, inputs: Sequence[int] = ()) -> None:
        self._file, self._header = file, partial(wav_header, rate, channels, inputs)
        self.size = 0  # bytes of audio
        self._write_header()

    def append(self, block: Matrix) -> None:
        """A row for each channel."""
        scaled = np.rint(block.T.clip(-1, 1 - 2.0**-23) * 2**23).astype("<i4", order="C")
        self.size += self._file.write(scaled.reshape(-1, 1).view(np.uint8)[:, :SAMPLE_BYTES].tobytes())
        self._write_header()

    def close(self) -> None:
        self._file.close()

    def _write_header(self) -> None:
        self._file.seek(0)
        self._file.write(self._header(self.size))
        self._file.seek(0, os.SEEK_END)
        self._file.flush()


class _Track:
    """One player's, a tick a millisecond. It is kept as bytes: mido would encode it all again at each write."""

    def __init__(self, name: str, *, first: bool) -> None:
        self._bytes, self._tick = bytearray(), 0
        self._sounding: set[tuple[int, int]] = set()  # channels and pitches
        if name:
            self.append(0, MetaMessage("track_name", name=name))
        if first:
            self.append(0, MetaMessage("set_tempo", tempo=TEMPO))

    def chunk(self, now: float) -> bytes:
        """The track as it stands in a file. The notes that still sound end at `now`."""
        ending, wait = b"", max(0, round(1000 * now) - self._tick)
        for channel, pitch in sorted(self._sounding):
            ending, wait = ending + _quantity(wait) + Message("note_off", channel=channel, note=pitch).bin(), 0
        data = self._bytes + ending + _END_OF_TRACK
        return b"MTrk" + len(data).to_bytes(4) + data

    def append(self, tick: int, message: Message | MetaMessage) -> None:
        self._bytes += _quantity(max(0, tick - self._tick)) + bytes(message.bytes())
        self._tick = max(tick, self._tick)
        if message.type == "note_on":
            self._sounding.add((message.channel, message.note))
        elif message.type == "note_off":
            self._sounding.discard((message.channel, message.note))


class Take:
    """One pair of files, named for when it began. Times are seconds from its first sample."""

    def __init__(self, folder: Path, rate: int, channels: int, routes: Routes, inputs: Sequence[int] = ()) -> None:
        stem = time.strftime("%Y-%m-%d_%H-%M-%S")
        names = itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2)))
        self.path = next(folder / f"{name}.wav" for name in names if not any(folder.glob(f"{name}.*")))
        self.wav = GrowingWav(self.path.open("xb"), rate, channels, inputs)
        self._tracks: dict[str, _Track] = {}
        self._encoder = MidiEncoder({}, programs=True)
        self._waiting: list[tuple[float, int, str, NoteEvent | Bend | Expression | Routes]] = []  # a heap, by time
        self._order = itertools.count()
        self._latest: dict[tuple[str, int], float] = {}  # by player and pitch, so that ons and offs keep their order
        self._rerouted = 0.0  # when. No later note may be dated before that
        self._bytes_a_second = SAMPLE_BYTES * channels * rate
        self._unwritten, self._next_write = False, 0.0
        self.reroute(0.0, routes)
        self._settle(np.inf)
        self._write_midi()

    @property
    def duration(self) -> float:
        return self.wav.size / self._bytes_a_second

    def add(
        self, player: str, now: float, events: Sequence[NoteEvent], controls: Sequence[Bend | Expression] = ()
    ) -> None:
        for event in events:
            key = player, event.pitch
            self._latest[key] = max(event.time, self._latest.get(key, 0.0), self._rerouted)
            heapq.heappush(self._waiting, (self._latest[key], next(self._order), player, event))
        for control in controls:
            heapq.heappush(self._waiting, (now, next(self._order), player, control))

    def reroute(self, now: float, routes: Routes) -> None:
        """A player that is new gets a track."""
        self._rerouted = max([now, *self._latest.values()])
        heapq.heappush(self._waiting, (self._rerouted, next(self._order), "", routes))

    def flush(self) -> None:
        self._settle(self.duration - _SETTLING_S)
        if self._unwritten and self.duration >= self._next_write:
            with suppress(NotewireError):  # Windows refuses while a program has it open; the next flush tries again
                self._write_midi()

    def close(self) -> None:
        try:
            self._settle(np.inf)
            self._write_midi()
        except NotewireError as error:
            self._write_midi(".whole.mid")
            log.warning("%s All the notes are in %s.", error, self.path.with_suffix(".whole.mid").name)
        finally:
            self.wav.close()

    def _settle(self, until: float) -> None:
        """Writes into the tracks what happened before `until`."""
        while self._waiting and self._waiting[0][0] < until:
            at, _, player, item = heapq.heappop(self._waiting)
            if isinstance(item, NoteEvent | Bend | Expression):
                messages = self._encoder.encode_one(player, item)
            else:
                messages = self._encoder.reroute(item)
                for name in item:
                    self._tracks.setdefault(name, _Track(name, first=not self._tracks))
                    messages += self._encoder.set_up(name)
            for name, message in messages:
                self._tracks[name].append(round(1000 * at), message)
                self._unwritten = True

    def _write_midi(self, suffix: str = ".mid") -> None:
        header = b"MThd" + struct.pack(">IHHH", 6, len(self._tracks) > 1, len(self._tracks), TICKS_PER_BEAT)
        data = header + b"".join(track.chunk(self.duration) for track in self._tracks.values())
        with atomic_write(self.path.with_suffix(suffix)) as scratch:
            scratch.write_bytes(data)
        self._unwritten, self._next_write = False, self.duration + len(data) / _MIDI_BYTES_A_SECOND


def _quantity(number: int) -> bytes:
    """MIDI's variable-length number."""
    return bytes([0x80 | number >> shift & 0x7F for shift in (21, 14, 7) if number >> shift] + [number & 0x7F])
