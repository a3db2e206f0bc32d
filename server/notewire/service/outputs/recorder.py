"""--record, /record/start and /record/stop: the audio that came in, and the notes that went out."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

from notewire.core.addresses import Args
from notewire.core.arrays import Matrix
from notewire.core.errors import NotewireError
from notewire.core.folders import recordings_folder
from notewire.core.notes import Bend, Expression, NoteEvent
from notewire.io.midi.routing import demands_of, plan_routes
from notewire.io.record.recording import Form, Played, Resumes, ShowRecording
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension
from notewire.service.request import Handler, Request

_CLOSE_TIMEOUT_S = 10.0
log = logging.getLogger("notewire")


class Recorder(Extension):
    """The daemon's `record` key stands only while it records, so that a saved config starts as things now are.

    With `wait`, a folder that cannot be recorded in does not keep the daemon from starting.
    """

    def __init__(self, daemon: Daemon, *, wait: bool = False) -> None:
        super().__init__(daemon)
        self._wait = wait
        self._folder = daemon.serve.get("record") or daemon.serve.get("record_folder") or str(recordings_folder())
        self._path = Path(os.path.expanduser(self._folder))
        self._recording: ShowRecording | None = None
        self._stopped: list[ShowRecording] = []  # which may still be writing
        self._asker: Request | None = None  # who has yet to be told whether the recording began
        self._rows: list[int] = []  # which put the band's channels in the input's order
        self._warning = ""

    def start(self) -> None:
        if "record" in self.daemon.serve:
            (recording := self._begin()).wait_until_open()
            if recording.failure is not None and not self._wait:
                raise NotewireError(recording.failure)

    def commands(self) -> Mapping[str, Handler]:
        return {"/record/start": self._start, "/record/stop": self._stop}

    def greeting(self) -> Iterable[tuple[str, Args]]:
        return [("/recording", self._state())]

    def played(self, player: str, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        if self._recording is not None:
            self._recording.add(Played(player, self.daemon.band.clock.time, events, bends))

    def expressed(self, player: str, notes: Sequence[Expression]) -> None:
        if self._recording is not None:
            self._recording.add(Played(player, self.daemon.band.clock.time, (), notes))

    def captured(self, hop: Matrix) -> None:
        if self._recording is not None:
            self._recording.add(hop[self._rows])

    def interrupted(self) -> None:
        if self._recording is not None:
            self._recording.add(Resumes(self.daemon.band.clock.time))

    def changed(self) -> None:
        if self._recording is not None:
            self._recording.add(self._form())

    def renamed(self, old: str, new: str) -> None:
        """In the recording, the held notes end on the old track and begin again on the new one."""
        now, held = self.daemon.band.clock.time, self.daemon.players[new].held.values()
        self.played(old, [on._replace(time=now, velocity=0) for on in held], ())
        self.changed()
        self.played(new, [on._replace(time=now) for on in held], ())

    def close(self) -> None:
        for recording in filter(None, (self._recording, *self._stopped)):
            recording.stop()
            recording.thread.join(_CLOSE_TIMEOUT_S)

    def _state(self) -> tuple[int, str]:
        path = None if self._recording is None else self._recording.path
        return (0, "none") if path is None else (1, path.name)

    def _form(self) -> Form:
        band = self.daemon.band
        channels = tuple(sorted(band.microphones.channels, key=lambda channel: channel or 0))
        self._rows = [band.microphones.channels.index(channel) for channel in channels]
        routes, warning = plan_routes(demands_of(band.line_up))
        if warning and warning != self._warning:
            log.warning("In the recording, %s", warning)
        self._warning = warning
        return Form(self.daemon.rate, channels, routes)

    def _begin(self) -> ShowRecording:
        """It keeps the input from now on, while its own thread is still opening the files."""
        self._recording = ShowRecording(self._path, self._form(), partial(self.daemon.calls.soon, self._follow))
        self.daemon.serve["record"] = self._folder
        self.interrupted()
        for name, player in self.daemon.players.items():
            self.played(name, list(player.held.values()), ())
        return self._recording

    def _start(self, request: Request) -> None:
        if self._recording is None:
            self.daemon.worker.check_room(overtakes=True)
            self._begin()
        if self._state()[0]:
            request.reply("/recording", self._state())
        else:
            self._asker = request

    def _stop(self, request: Request) -> None:
        if self._recording is None:
            request.reply("/recording", self._state())
        else:
            self._end(self._recording)
            self.daemon.tell_all("/recording", self._state(), request)
            log.info("Recording stopped.")

    def _follow(self) -> None:
        """The recording has a new take, or has failed."""
        if (recording := self._recording) is None or (recording.path is None and recording.failure is None):
            return
        asker, self._asker = self._asker, None
        if recording.failure is not None:
            log.error("%s", recording.failure)
            self._end(recording)
            if asker is not None:
                asker.refuse(recording.failure)
                return
        self.daemon.tell_all("/recording", self._state(), asker)

    def _end(self, recording: ShowRecording) -> None:
        recording.stop()
        self._stopped = [each for each in self._stopped if each.thread.is_alive()] + [recording]
        self._recording = self._asker = None
        self.daemon.serve["record_folder"] = self.daemon.serve.pop("record")
