"""The thread that reads and writes files for the daemon, so that a slow disk delays no note."""

import logging
import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from notewire.core.errors import NotewireError
from notewire.io.osc.hub import TokenBucket

_BACKLOG = 8
_PATIENCE = 10.0  # seconds, at exit, for a file that is being saved
log = logging.getLogger("notewire")
Refuse = Callable[[str], None]


class Worker:
    """`call_soon` takes each result back to the engine's thread. The next job starts once it has taken effect."""

    def __init__(self, call_soon: Callable[[Callable[[], None]], None]) -> None:
        self._call_soon = call_soon
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Callable[[Any], None], Refuse] | None]
        self._jobs = queue.SimpleQueue()
        self._closing = False
        self._allowance = TokenBucket(10, 4 * _BACKLOG)
        self._thread = threading.Thread(target=self._run, name="worker", daemon=True)
        self._thread.start()

    def add(self, work: Callable[[], Any], then: Callable[[Any], None], refuse: Refuse) -> None:
        if self._jobs.qsize() >= _BACKLOG or not self._allowance.take():
            raise NotewireError("Too many files are being loaded or saved at once: try again in a second.")
        self._jobs.put((work, then, refuse))

    def close(self) -> None:
        self._closing = True
        self._jobs.put(None)
        self._thread.join(_PATIENCE)

    def _run(self) -> None:
        while (job := self._jobs.get()) is not None:
            work, then, refuse = job
            try:
                self._call_soon(partial(_finish, then, work(), refuse))
            except NotewireError as error:
                self._call_soon(partial(refuse, str(error)))
            except Exception as error:
                log.error("This is a bug in notewire (%.200r).", error, exc_info=error)
                self._call_soon(partial(refuse, f"This is a bug in notewire ({error!r:.200})."))
            self._await_effect()

    def _await_effect(self) -> None:
        applied = threading.Event()
        self._call_soon(applied.set)
        while not (applied.wait(0.05) or self._closing):
            pass


def _finish(then: Callable[[Any], None], result: Any, refuse: Refuse) -> None:
    try:
        then(result)
    except NotewireError as error:
        refuse(str(error))
