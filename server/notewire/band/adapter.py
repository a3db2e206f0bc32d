"""`adapt`: learning templates from playing, beside the engine.

A second tracker hears the same audio, and now and then the templates are refitted. The work goes to an executor, which
on stage is another thread. A fit takes effect a fixed stretch of input after it was begun, so that a file gives the
same notes as the stage. Only a fit that is not ready by then comes later.
"""

from collections import deque
from concurrent.futures import Executor, Future
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Samples
from notewire.core.templates import Templates
from notewire.engines.base import EngineConfig
from notewire.learn.playing_fit import Fit, fit
from notewire.learn.playing_frames import HEEDED, Evidence, Listener

REFIT = 10.0  # seconds of input between two fits
ALLOWED = 1.0  # seconds of input that a fit is given
_BATCH = 25  # hops that are handed over at once: a thread that wakes for each costs three times as much
_BACKLOG = 40  # batches: a learner further behind than this misses some playing, and costs no more memory


class _Job(NamedTuple):
    due: float  # seconds heard
    result: Future[Fit | None]


class _Learner:
    """The executor's side. Its calls come one at a time."""

    def __init__(self, start: Templates) -> None:
        self._evidence = Evidence(start)
        self._listener: Listener | None = None
        self._seconds, self._fitted_frames = 0.0, 0

    def learn(self, hops: list[Samples], rate: int, engine_config: EngineConfig, follows: bool) -> Fit | None:
        if self._listener is None or not follows:
            self._listener = Listener(engine_config, rate, self._evidence)
        for name in HEEDED:
            if self._listener.params[name] != engine_config.params[name]:
                self._listener.set(name, engine_config.params[name])
        self._listener.process(audio := np.concatenate(hops))
        self._seconds += len(audio) / rate
        if self._seconds < REFIT or (frames := int(self._evidence.offered.sum())) <= self._fitted_frames:
            return None
        self._seconds, self._fitted_frames = 0.0, frames
        return fit(self._evidence)


class Adapter:
    """One run of learning from the templates `start`. `executor` must run its jobs in order."""

    def __init__(self, start: Templates, executor: Executor) -> None:
        self.fit: Fit | None = None  # the latest that has taken effect
        self._learner, self._executor = _Learner(start), executor
        self._hops: list[Samples] = []
        self._jobs: deque[_Job] = deque()
        self._heard = 0.0  # seconds
        self._follows = False  # whether `_hops` follow on from the last batch

    def hear(self, hop: Samples, rate: int, engine_config: EngineConfig) -> Templates | None:
        """Returns templates that are to take effect now."""
        self._heard += len(hop) / rate
        self._hops.append(hop.copy())
        if len(self._hops) == _BATCH:
            if room := len(self._jobs) < _BACKLOG:
                result = self._executor.submit(self._learner.learn, self._hops, rate, engine_config, self._follows)
                self._jobs.append(_Job(self._heard + ALLOWED, result))
            self._hops, self._follows = [], room
        if self._jobs and self._jobs[0].due <= self._heard and self._jobs[0].result.done():
            found = self._jobs.popleft().result.result()
            if found is not None and (found.learned or self.fit):
                self.fit = found
                return found.templates
        return None

    def interrupt(self) -> None:
        """The next hop does not follow on from the last."""
        self._hops, self._follows = [], False

    def close(self) -> None:
        for job in self._jobs:
            job.result.cancel()
