"""--record: the audio that the engine heard and the notes that it sent, written by a thread of its own."""

import logging
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.core.notes import Bend, Frame, NoteEvent
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension
from notewire.service.midi_out import needs_mpe
from notewire.service.takes import MAX_WAV_BYTES, Take

_FLUSH_EVERY = 0.25  # seconds
_BACKLOG = 12000  # items: a minute or so
log = logging.getLogger("notewire")


class _Played(NamedTuple):
    """`engine_time` is what the engine's clock read at the end of the audio so far."""

    events: Sequence[NoteEvent]
    bends: Sequence[Bend]
    engine_time: float


class _Format(NamedTuple):
    rate: int
    mpe: bool


class Recorder(Extension):
    """A new take begins when the sample rate changes, when notes start or cease to bend, and every 2 GB."""

    def __init__(self, daemon: Daemon, folder: Path) -> None:
        super().__init__(daemon)
        self._folder = folder
        self._items: deque[Samples | _Played | _Format] = deque()
        self._heard = 0.0  # the engine's time at the end of the last block
        self._failed = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)

    def start(self) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._take = self._begin(self._format())
        except OSError as error:
            raise NotewireError(f"Cannot record in {self._folder}: {error.strerror}.") from None
        self._thread.start()

    def played(self, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        self._add(_Played(events, bends, self._heard))

    def heard(self, block: Samples, frames: Sequence[Frame]) -> None:
        self._heard = self.daemon.engine.time
        self._add(block)

    def changed(self) -> None:
        self._heard = self.daemon.engine.time
        self._add(self._format())

    def close(self) -> None:
        self._closing.set()
        if self._thread.ident is not None:
            self._thread.join(10)

    def _format(self) -> _Format:
        return _Format(self.daemon.rate, needs_mpe(self.daemon.engine))

    def _add(self, item: Samples | _Played | _Format) -> None:
        if len(self._items) > _BACKLOG:
            self._give_up("the disk is too slow")
        if not self._failed:
            self._items.append(item)

    def _give_up(self, reason: str | None) -> None:
        if not self._failed:
            log.error("Recording has stopped (%s). What was recorded is kept, and the notes go on.", reason)
        self._failed = True

    def _begin(self, form: _Format) -> Take:
        take = Take(self._folder, *form)
        log.info("Recording to %s and .mid.", take.path)
        return take

    def _run(self) -> None:
        try:
            while not self._closing.wait(_FLUSH_EVERY):
                self._write()
            self._write()
        except OSError as error:
            self._give_up(error.strerror)
        finally:
            with suppress(OSError):
                self._take.close()

    def _write(self) -> None:
        blocks: list[Samples] = []
        length = self._take.wav.size // 3  # samples, with those in `blocks`
        for item in [self._items.popleft() for _ in range(len(self._items))]:
            if isinstance(item, _Played):
                now = length / self._take.rate
                events = [event._replace(time=event.time - item.engine_time + now) for event in item.events]
                self._take.add(now, events, item.bends)
            elif not isinstance(item, _Format):
                blocks.append(item)
                length += len(item)
            elif item != (self._take.rate, self._take.mpe):
                self._store(blocks)
                self._next_take(item)
                blocks, length = [], 0
        self._store(blocks)
        if self._take.wav.size > MAX_WAV_BYTES:
            self._next_take(_Format(self._take.rate, self._take.mpe))

    def _store(self, blocks: list[Samples]) -> None:
        if blocks:
            self._take.wav.append(np.concatenate(blocks))
        self._take.flush()

    def _next_take(self, form: _Format) -> None:
        ended, self._take = self._take, self._begin(form)
        ended.close()
        if not ended.wav.size:  # the device appeared late, at another rate than was assumed
            for suffix in (".wav", ".mid"):
                ended.path.with_suffix(suffix).unlink()
