"""One recording of a show, from its start to its stop: a thread that writes takes, so that no disk delays a note."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Matrix
from notewire.core.errors import NotewireError
from notewire.core.notes import Bend, Expression, NoteEvent
from notewire.io.midi.routing import Routes
from notewire.io.record.takes import MAX_WAV_BYTES, Take

_FLUSH_EVERY = 0.25  # seconds
_BACKLOG = 6000  # items for each player: half a minute or more
_LONGEST_GAP = 60.0  # seconds of silence that are written for a dropout; after a longer one, a new take begins
log = logging.getLogger("notewire")


class Form(NamedTuple):
    """A change of `rate` or of `channels` begins a new take."""

    rate: int
    channels: tuple[int | None, ...]
    routes: Routes


class Played(NamedTuple):
    player: str
    now: float
    events: Sequence[NoteEvent]
    controls: Sequence[Bend | Expression]


class Resumes(NamedTuple):
    """The next audio begins at this time."""

    time: float


Item = Matrix | Played | Resumes | Form  # the audio has a row for each of the form's channels


class ShowRecording:
    """Times are on the band's clock. Only `wait_until_open` waits for the disk.

    `on_change` is called, on any thread, when `path` or `failure` has changed.
    """

    def __init__(self, folder: Path, form: Form, on_change: Callable[[], None]) -> None:
        self.path: Path | None = None  # of the take, once there is one
        self.failure: str | None = None  # why it has stopped, or never began
        self._folder, self._form, self._on_change = folder, form, on_change
        self._items: deque[Item] = deque()
        self._blocks: list[Matrix] = []  # not yet in the take
        self._length = 0  # of the take in samples, with those blocks
        self._origin: float | None = None  # the time of the take's first sample, had nothing been left out since
        self._held: dict[tuple[str, int], NoteEvent] = {}
        self._opened, self._closing = threading.Event(), threading.Event()
        self.thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self.thread.start()

    def wait_until_open(self) -> None:
        """Or until that has failed."""
        self._opened.wait()

    def add(self, item: Item) -> None:
        """The first must be `Resumes`."""
        if len(self._items) > _BACKLOG * (1 + len(self._form.routes)):
            self._give_up("the disk is too slow")
        if self.failure is None:
            self._items.append(item)

    def stop(self) -> None:
        """The thread writes what it still has, and ends."""
        self._closing.set()

    def _give_up(self, reason: object) -> None:
        if self.failure is None:
            if self.path is None:
                self.failure = f"Cannot record in {self._folder}: {reason}."
            else:
                self.failure = f"Recording has stopped ({reason}). What was recorded is kept, and the notes go on."
            self._on_change()

    def _begin(self) -> None:
        rate, channels, routes = self._form
        inputs = () if None in channels else tuple(filter(None, channels))  # a file's mix has no number
        self._take, self._length = Take(self._folder, rate, len(channels), routes, inputs), 0
        which = f"channels {', '.join(map(str, channels))} " if len(channels) > 1 else ""
        log.info("Recording %sto %s and .mid.", which, self._take.path)
        self.path = self._take.path
        self._opened.set()
        self._on_change()

    def _run(self) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._begin()
            while not self._closing.wait(_FLUSH_EVERY):
                self._write()
            self._write()
        except (OSError, NotewireError) as error:
            self._give_up(getattr(error, "strerror", None) or error)
        finally:
            self._opened.set()
            if self.path is not None:
                try:
                    self._take.close()
                except (OSError, NotewireError) as error:
                    log.warning("The end of the recording may be missing: %s", error)

    def _write(self) -> None:
        for item in [self._items.popleft() for _ in range(len(self._items))]:
            if isinstance(item, Played):
                self._note(item)
            elif isinstance(item, Resumes):
                self._resume(item.time)
            elif not isinstance(item, Form):
                self._add_audio(item)
            elif (item.rate, item.channels) != (self._form.rate, self._form.channels):
                self._next_take(item)
            elif item != self._form:
                self._form = item
                self._take.reroute(self._length / item.rate, item.routes)
        self._store()
        if self._take.wav.size > MAX_WAV_BYTES:
            self._next_take(self._form)

    def _note(self, played: Played) -> None:
        assert self._origin is not None
        events = [event._replace(time=event.time - self._origin) for event in played.events]
        self._take.add(played.player, played.now - self._origin, events, played.controls)
        for event in events:
            if event.velocity:
                self._held[played.player, event.pitch] = event
            else:
                self._held.pop((played.player, event.pitch), None)

    def _resume(self, time: float) -> None:
        """Several channels get silence for a dropout, so that they stay in step with whatever else was recorded."""
        rate, channels, _ = self._form
        if self._origin is not None and len(channels) > 1:
            if (gap := round((time - self._origin) * rate) - self._length) > _LONGEST_GAP * rate:
                self._next_take(self._form)
            else:
                for start in range(0, gap, rate):
                    self._add_audio(np.zeros((len(channels), min(rate, gap - start)), np.float32))
                    self._store()
        self._origin = time - self._length / rate

    def _add_audio(self, block: Matrix) -> None:
        self._blocks.append(block)
        self._length += block.shape[1]

    def _store(self) -> None:
        if self._blocks:
            self._take.wav.append(np.concatenate(self._blocks, axis=1))
            self._blocks = []
        self._take.flush()

    def _next_take(self, form: Form) -> None:
        """The notes that are held end with the old take, and begin again with the new one."""
        self._store()
        self._form = form
        ended = self._take
        self._begin()
        self._origin = (self._origin or 0.0) + ended.duration
        for (player, _), on in self._held.items():
            self._take.add(player, 0.0, [on._replace(time=0.0)])
        ended.close()
        if not ended.wav.size:  # the device appeared late, at another rate than was assumed
            for suffix in (".wav", ".mid"):
                ended.path.with_suffix(suffix).unlink()
