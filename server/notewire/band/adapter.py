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
from notewire.engines.base import Engine, EngineConfig, PreparedTemplates
from notewire.engines.prepass import INPUT_PARAMS
from notewire.learn.playing_fit import fit
from notewire.learn.playing_frames import FrameCollector, FrameStore

REFIT = 10.0  # seconds of input between two fits
ALLOWED = 1.0  # seconds of input that a fit is given
_BATCH = 25  # hops that are handed over at once: a thread that wakes for each costs three times as much
_BACKLOG = 40  # batches: a fitter further behind than this misses some playing, and costs no more memory


class _PendingFit(NamedTuple):
    due: float  # seconds heard
    result: Future[PreparedTemplates | None]


class _Fitter:
    """The executor's side. Its calls come one at a time."""

    def __init__(self, start: Templates) -> None:
        self._frames = FrameStore(start)
        self._collector: FrameCollector | None = None
        self._seconds, self._fitted_frames = 0.0, 0
        self._learned = False  # anything, in any fit so far

    def learn(
        self, hops: list[Samples], rate: int, engine_config: EngineConfig, follows: bool, engine: Engine
    ) -> PreparedTemplates | None:
        if self._collector is None or not follows:
            self._collector = FrameCollector(engine_config, rate, self._frames)
        for name in INPUT_PARAMS:
            if self._collector.engine.params[name] != engine_config.params[name]:
                self._collector.engine.set(name, engine_config.params[name])
        self._collector.process(audio := np.concatenate(hops))
        self._seconds += len(audio) / rate
        if self._seconds < REFIT or (frames := int(self._frames.offered.sum())) <= self._fitted_frames:
            return None
        self._seconds, self._fitted_frames = 0.0, frames
        found = fit(self._frames)
        self._learned |= bool(found.learned)
        return engine.prepare_templates(found.templates) if self._learned else None


class Adapter:
    """One run of learning from the templates `start`. `executor` must run its jobs in order."""

    def __init__(self, start: Templates, executor: Executor) -> None:
        self._fitter, self._executor = _Fitter(start), executor
        self._hops: list[Samples] = []
        self._jobs: deque[_PendingFit] = deque()
        self._heard = 0.0  # seconds
        self._follows = False  # whether `_hops` follow on from the last batch

    def hear(self, hop: Samples, rate: int, engine_config: EngineConfig, engine: Engine) -> PreparedTemplates | None:
        """Returns templates for `engine` that are to take effect now."""
        self._heard += len(hop) / rate
        self._hops.append(hop.copy())
        if len(self._hops) == _BATCH:
            if room := len(self._jobs) < _BACKLOG:
                result = self._executor.submit(
                    self._fitter.learn, self._hops, rate, engine_config, self._follows, engine
                )
                self._jobs.append(_PendingFit(self._heard + ALLOWED, result))
            self._hops, self._follows = [], room
        if self._jobs and self._jobs[0].due <= self._heard and self._jobs[0].result.done():
            return self._jobs.popleft().result.result()
        return None

    def interrupt(self) -> None:
        """The next hop does not follow on from the last."""
        self._hops, self._follows = [], False

    def close(self) -> None:
        for job in self._jobs:
            job.result.cancel()
