"""Keeps one child process running: starts it, follows its reports, and starts another whenever it ends."""

import queue
import subprocess
import threading
import time
from contextlib import suppress
from typing import Any

from notewire.io import children

Report = dict[str, Any]  # one with the key "error" says why the child cannot work; any other, that it is ready
_CLOSE_TIMEOUT_S = 2.0


class Supervisor:
    """Override `_settings`, `_reported` and `_ended`. They are called on the supervisor's own thread.

    `send`, `kill` and `ready` never block, and may be used from any thread.
    """

    MODULE: str  # that the child runs
    TITLE: str  # of the child, in a sentence
    RESTART_AFTER_S = 0.5
    GRACE_S = 0.0  # for a child to end by itself, once its input is closed
    HEARTBEAT_S: float | None = None  # between the empty messages that tell a child that its parent is well

    def __init__(self) -> None:
        self.ready = False
        self._child: subprocess.Popen[bytes] | None = None
        self._first_report: Report = {}
        self._answered, self._closing = threading.Event(), threading.Event()
        self._outbox: queue.SimpleQueue[bytes | Report | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name=self.TITLE, daemon=True)

    def launch(self) -> None:
        self._thread.start()

    def first_report(self, timeout_s: float | None = None) -> Report:
        """Waits for it. It is empty if none came in time."""
        self._answered.wait(timeout_s)
        return self._first_report

    def send(self, content: bytes | Report) -> None:
        """What is sent while no child is ready is dropped, since it would be stale by the time that one is."""
        if self.ready:
            self._outbox.put(content)

    def kill(self) -> None:
        """Another child takes its place."""
        if (child := self._child) is not None:
            child.kill()

    def close(self) -> None:
        """What was sent before still reaches a child that has a time of grace."""
        self._closing.set()
        self._outbox.put(None)
        if self._thread.ident is not None:
            self._thread.join(self.GRACE_S if self.ready else 0)
            self.kill()
            self._thread.join(_CLOSE_TIMEOUT_S)

    def _settings(self) -> object:
        """For the next child, as plain values."""
        return None

    def _reported(self, report: Report) -> None:
        """A child has said something."""

    def _ended(self) -> None:
        """A child that was ready has ended, though nobody closed the supervisor."""

    def _run(self) -> None:
        while not self._closing.is_set():
            self._outbox = queue.SimpleQueue()
            try:
                self._child = children.spawn(self.MODULE, self._settings())
            except OSError as error:
                self._take({"error": f"Cannot start {self.TITLE}: {error.strerror}."})
            else:
                self._follow(self._child)
            self._closing.wait(self.RESTART_AFTER_S)

    def _follow(self, child: subprocess.Popen[bytes]) -> None:
        feeder = threading.Thread(target=self._feed, args=(child,), name=f"to {self.TITLE}", daemon=True)
        feeder.start()
        while not self._closing.is_set() and isinstance(report := children.read(child.stdout), dict):
            self._take(report)
        was_ready, self.ready = self.ready, False
        self._outbox.put(None)
        feeder.join(self.GRACE_S)
        if feeder.is_alive():  # it may be stuck in a write to a frozen child
            child.kill()
            feeder.join()
        children.dismiss(child, self.GRACE_S)
        if not self._answered.is_set():
            self._take({"error": f"There is no answer from {self.TITLE}."})
        elif was_ready and not self._closing.is_set():
            self._ended()

    def _take(self, report: Report) -> None:
        self.ready = "error" not in report
        self._reported(report)
        if not self._answered.is_set():
            self._first_report = report
            self._answered.set()

    def _feed(self, child: subprocess.Popen[bytes]) -> None:
        """Closing the child's input asks it to end."""
        assert child.stdin
        due = 0.0
        with suppress(OSError), child.stdin:
            while True:
                timeout_s = None
                if self.HEARTBEAT_S is not None:
                    if (now := time.monotonic()) >= due:
                        due = now + self.HEARTBEAT_S
                        if self.ready:
                            children.write(child.stdin, b"")
                    timeout_s = due - now
                with suppress(queue.Empty):
                    if (content := self._outbox.get(timeout=timeout_s)) is None:
                        return
                    children.write(child.stdin, content)
