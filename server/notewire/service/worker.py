"""The thread that prepares changes and reads and writes files, one job after another, so that none delays a note."""

import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from notewire.core.errors import NotewireError
from notewire.io.osc.hub import TokenBucket
from notewire.service.calls import CallQueue
from notewire.service.guard import Guard

_BACKLOG = 8  # jobs
_JOBS_A_SECOND = 10
_CLOSE_TIMEOUT_S = 10.0  # for the files that are still to be saved


class Job(NamedTuple):
    """If `work` raises, `refuse` gets the reason on the audio thread.

    A job that `overtakes` does not depend on those before it, so it need not wait while they wait for the compiler.
    """

    work: Callable[[], None]
    refuse: Callable[[str], None]
    overtakes: bool = False


class Worker:
    def __init__(self, calls: CallQueue, guard: Guard) -> None:
        self._calls, self._guard = calls, guard
        self._jobs: deque[Job] = deque()
        self._added = threading.Event()
        self._closing = False
        self._limit = TokenBucket(_JOBS_A_SECOND, 4 * _BACKLOG)
        self._thread = threading.Thread(target=self._run, name="worker", daemon=True)
        self._thread.start()

    def check_room(self, *, overtakes: bool) -> None:
        """Raises during a flood of commands."""
        if sum(job.overtakes == overtakes for job in list(self._jobs)) >= _BACKLOG or not self._limit.take():
            raise NotewireError("Too many files are being loaded or saved at once: try again in a second.")

    def add(self, job: Job) -> None:
        self._jobs.append(job)
        self._added.set()

    def let_others_overtake(self) -> None:
        """For a job to call while it waits."""
        for job in list(self._jobs):
            if job.overtakes:
                self._jobs.remove(job)
                self._do(job)

    def close(self, timeout_s: float = _CLOSE_TIMEOUT_S) -> None:
        self._closing = True
        self._added.set()
        self._thread.join(timeout_s)

    def _run(self) -> None:
        while self._jobs or not self._closing:
            if self._jobs:
                self._do(self._jobs.popleft())
            else:
                self._added.wait()
                self._added.clear()

    def _do(self, job: Job) -> None:
        try:
            job.work()
        except Exception as error:
            self._calls.soon(partial(job.refuse, self._guard.reason(error)))
