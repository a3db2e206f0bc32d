"""Notes to a MIDI port: plain MIDI, or MPE from an engine whose notes bend."""

import logging
import queue
import subprocess
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib.util import find_spec

from mido import Message

from notewire.core.errors import NotewireError
from notewire.core.notes import Bend, NoteEvent
from notewire.engine.base import Engine
from notewire.engine.bending import BendingEngine
from notewire.io import children
from notewire.io.midi.encoder import MidiEncoder
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension

_HEARTBEAT = 0.5  # seconds
log = logging.getLogger("notewire")


def needs_mpe(engine: Engine) -> bool:
    return isinstance(engine, BendingEngine)


class MidiOut(Extension):
    """A thread feeds the MIDI process, and starts another whenever the port or its server goes."""

    def __init__(self, daemon: Daemon, name: str, *, virtual: bool) -> None:
        super().__init__(daemon)
        self._name, self._virtual = name, virtual
        self._encoder = MidiEncoder(needs_mpe(daemon.engine))
        self._batches: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None
        self._closing = self._connected = self._first_note = False

    def start(self) -> None:
        if find_spec("rtmidi") is None:
            raise NotewireError('MIDI needs `pip install python-rtmidi`, or the extra "midi".')
        self._thread = threading.Thread(target=self._run, args=(self._connect(),), name="midi", daemon=True)
        self._thread.start()

    def played(self, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        if self._first_note and events:  # not sooner, since a new virtual port has no reader yet
            self._first_note = False
            self._send(self._encoder.setup())
        self._send(self._encoder.encode(events, bends))

    def changed(self) -> None:
        if self._encoder.mpe != needs_mpe(self.daemon.engine):
            self._encoder, self._first_note = MidiEncoder(not self._encoder.mpe), True

    def close(self) -> None:
        self._closing = True
        self._batches.put(None)
        if self._thread is not None:
            self._thread.join(2)

    def _send(self, messages: Iterable[Message]) -> None:
        if self._connected and (data := b"".join(message.bin() for message in messages)):
            self._batches.put(data)

    def _connect(self) -> subprocess.Popen[bytes]:
        child = children.spawn("notewire.io.midi.child", (self._name, self._virtual))
        news = children.read(child.stdout)
        if not isinstance(news, dict) or "error" in news:
            children.dismiss(child)
            raise NotewireError(news["error"] if isinstance(news, dict) else "The MIDI system does not answer.")
        log.info('MIDI goes to "%s".', news["port"])
        self._connected = self._first_note = True
        return child

    def _run(self, child: subprocess.Popen[bytes] | None) -> None:
        while child is not None:
            with suppress(OSError):
                self._feed(child)
            self._connected = False
            while not self._batches.empty():  # no longer music
                self._batches.get()
            children.dismiss(child, patience=1)
            child = None
            if not self._closing:
                log.warning('The MIDI port "%s" has gone. Waiting for it.', self._name)
            while child is None and not self._closing:
                time.sleep(_HEARTBEAT)
                with suppress(NotewireError, OSError):
                    child = self._connect()

    def _feed(self, child: subprocess.Popen[bytes]) -> None:
        assert child.stdin
        due = 0.0
        while True:
            if (now := time.monotonic()) >= due:
                children.write(child.stdin, b"")
                due = now + _HEARTBEAT
            with suppress(queue.Empty):
                if (batch := self._batches.get(timeout=due - now)) is None:
                    return
                children.write(child.stdin, batch)
