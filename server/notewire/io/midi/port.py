"""A MIDI port, held by a process of its own that a thread feeds, and replaces whenever the port or its server goes."""

import logging
import queue
import subprocess
import threading
import time
from collections.abc import Iterable
from contextlib import suppress

from mido import Message

from notewire.core.errors import NotewireError
from notewire.io import children
from notewire.io.midi.child import HEARTBEAT

_RETRY = 0.5  # seconds
log = logging.getLogger("notewire")


class MidiPort:
    """`send` never blocks, and may be called from any thread. `openings` counts the times that it has been opened."""

    def __init__(self, name: str, *, virtual: bool) -> None:
        self.openings = 0
        self._name, self._virtual = name, virtual
        self._batches: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None
        self._closing = self._connected = False

    def open(self) -> None:
        self._thread = threading.Thread(target=self._run, args=(self._connect(),), name="midi", daemon=True)
        self._thread.start()

    def send(self, messages: Iterable[Message]) -> None:
        if self._connected and (data := b"".join(message.bin() for message in messages)):
            self._batches.put(data)

    def close(self) -> None:
        self._closing = True
        self._batches.put(None)
        if self._thread is not None:
            self._thread.join(2)

    def _connect(self) -> subprocess.Popen[bytes]:
        child = children.spawn("notewire.io.midi.child", (self._name, self._virtual))
        news = children.read(child.stdout)
        if not isinstance(news, dict) or "error" in news:
            children.dismiss(child)
            raise NotewireError(news["error"] if isinstance(news, dict) else "The MIDI system does not answer.")
        log.info('MIDI goes to "%s".', news["port"])
        self._connected, self.openings = True, self.openings + 1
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
                time.sleep(_RETRY)
                with suppress(NotewireError, OSError):
                    child = self._connect()

    def _feed(self, child: subprocess.Popen[bytes]) -> None:
        assert child.stdin
        due = 0.0
        while True:
            if (now := time.monotonic()) >= due:
                children.write(child.stdin, b"")
                due = now + HEARTBEAT
            with suppress(queue.Empty):
                if (batch := self._batches.get(timeout=due - now)) is None:
                    return
                children.write(child.stdin, batch)
