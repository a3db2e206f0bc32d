"""--record, /record/start and /record/stop: the audio that came in, and the notes that went out."""

import logging
import os
import threading
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

from notewire.core.addresses import Args
from notewire.core.arrays import Matrix
from notewire.core.folders import recordings_folder
from notewire.core.notes import Bend, NoteEvent
from notewire.io.record.recording import Form, Played, Recording, Resumes
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension, Handler, Request
from notewire.service.seat import Seat

log = logging.getLogger("notewire")


class Recorder(Extension):
    """The daemon's `record` key stands only while it records, so that a saved config starts as things now are."""

    def __init__(self, daemon: Daemon) -> None:
        super().__init__(daemon)
        self._folder = daemon.serve.get("record") or daemon.serve.get("record_folder") or str(recordings_folder())
        self._recording: Recording | None = None
        self._endings: list[threading.Thread] = []
        self._wanted = False  # a start is on its way, and no stop has come since
        self._channels: tuple[int | None, ...] = ()  # the band's, in its order
        self._rows: list[int] = []  # which put them in the input's order

    def start(self) -> None:
        if "record" in self.daemon.serve:
            self._begin(self._open(self._form()))

    def commands(self) -> Mapping[str, Handler]:
        return {"/record/start": self._start, "/record/stop": self._stop}

    def greeting(self) -> Iterable[tuple[str, Args]]:
        return [("/recording", self._state())]

    def played(self, seat: Seat, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        if self._recording is not None:
            self._recording.add(Played(seat.name, self.daemon.band.clock.time, events, bends))

    def captured(self, hop: Matrix) -> None:
        if self._recording is not None:
            if self._channels != self.daemon.band.microphones.channels:
                self._reform()
            self._recording.add(hop[self._rows])

    def interrupted(self) -> None:
        if self._recording is not None:
            self._recording.add(Resumes(self.daemon.band.clock.time))

    def changed(self, seat: Seat) -> None:
        self._reform()

    def close(self) -> None:
        if self._recording is not None:
            self._recording.close()
        for ending in self._endings:
            ending.join()

    def _state(self) -> tuple[int, str]:
        return (0, "none") if self._recording is None else (1, self._recording.path.name)

    def _form(self) -> Form:
        channels = sorted(self.daemon.band.microphones.channels, key=lambda channel: channel or 0)
        return Form(
            self.daemon.rate, tuple(channels), {n: seat.engine_config.mpe for n, seat in self.daemon.seats.items()}
        )

    def _reform(self) -> None:
        if self._recording is not None:
            form, self._channels = self._form(), self.daemon.band.microphones.channels
            self._rows = [self._channels.index(channel) for channel in form.channels]
            self._recording.add(form)

    def _open(self, form: Form) -> Recording:
        return Recording(Path(os.path.expanduser(self._folder)), form, partial(self.daemon.call_soon, self._tell))

    def _begin(self, recording: Recording) -> None:
        self._recording, self.daemon.serve["record"] = recording, self._folder
        self.interrupted()
        self._reform()
        for seat in self.daemon.seats.values():
            self.played(seat, list(seat.player.held.values()), ())

    def _start(self, request: Request) -> None:
        def begun(recording: Recording) -> None:
            if self._wanted and self._recording is None:
                self._begin(recording)
            else:
                self._end(recording)
            self._tell(request)

        if self._recording is not None:
            request.reply("/recording", self._state())
        else:
            self.daemon.in_background(request, partial(self._open, self._form()), begun)
            self._wanted = True

    def _stop(self, request: Request) -> None:
        self._wanted = False
        if self._recording is None:
            request.reply("/recording", self._state())
        else:
            self._let_go()
            self._tell(request)
            log.info("Recording stopped.")

    def _tell(self, request: Request | None = None) -> None:
        if self._recording is not None and self._recording.failed:
            self._let_go()
        self.daemon.tell_all("/recording", self._state())
        if request is not None:
            self.daemon.answer(request, "/recording", self._state())

    def _let_go(self) -> None:
        assert self._recording is not None
        self._end(self._recording)
        self._recording = None
        self.daemon.serve["record_folder"] = self.daemon.serve.pop("record")

    def _end(self, recording: Recording) -> None:
        """Closing waits for the disk, so another thread does it."""
        self._endings = [*filter(threading.Thread.is_alive, self._endings), threading.Thread(target=recording.close)]
        self._endings[-1].start()
