"""Lets a new engine take over in mid-stream: it first hears the recent input, so it strikes no ringing note again."""

from collections import deque

import numpy as np

from notewire.core.arrays import Samples
from notewire.engines.base import Engine

_KEPT_HOPS = 40


class RecentInput:
    """One thread adds to it, and any may read it."""

    def __init__(self) -> None:
        self.count = 0  # of all the hops so far
        self._hops: deque[tuple[int, Samples]] = deque(maxlen=_KEPT_HOPS)

    def add(self, hop: Samples) -> None:
        self._hops.append((self.count + 1, hop))
        self.count += 1

    def clear(self) -> None:
        self._hops.clear()

    def after(self, count: int) -> tuple[int, Samples]:
        """The count now, and what is kept of the samples since it was `count`."""
        latest = self.count
        hops = [hop for number, hop in list(self._hops) if count < number <= latest]
        return latest, np.concatenate([np.zeros(0, np.float32), *hops])


class Handover:
    """Made and caught up on a worker, while the old engine plays on."""

    def __init__(self, engine: Engine, before: Engine, recent: RecentInput) -> None:
        self.engine, self._recent, self._heard = engine, recent, 0
        engine.inherit(before)
        self.catch_up()

    @property
    def behind(self) -> int:
        """Hops that the new engine has yet to hear."""
        return self._recent.count - self._heard

    def catch_up(self) -> None:
        if self.behind:
            self._heard, samples = self._recent.after(self._heard)
            self.engine.preroll(samples)

    def skip(self) -> None:
        """Instead of catching up, where there is no time for that."""
        if self.behind:
            self._heard = self._recent.count
            self.engine.reset()
