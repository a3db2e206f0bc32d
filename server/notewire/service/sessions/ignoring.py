"""/learn/ignore: listens for some seconds, and adds templates for what it heard to those in use."""

import logging
import math

from notewire.core.addresses import Args
from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.core.templates import Templates
from notewire.engines.base import EngineConfig
from notewire.learn.ignore import check_ignoring, ignoring, learn_ignored
from notewire.service.request import Request, label
from notewire.service.sessions.learner import Learner, Message

DEFAULT_S = 5
SHORTEST_S = 0.5
LONGEST_S = 60
log = logging.getLogger("notewire")


class Ignoring(Learner):
    ADDRESS, ACTIVITY = "/learn/state", "the learning of a sound to ignore"
    TIMEOUT_S = 30.0

    def __init__(self, request: Request, config: EngineConfig, rate: int) -> None:
        super().__init__(request, config, rate)
        self._seconds = request.args[0] if request.args else DEFAULT_S
        if not SHORTEST_S <= self._seconds <= LONGEST_S:
            raise NotewireError(
                f"/learn/ignore listens for {SHORTEST_S} to {LONGEST_S} seconds, not {self._seconds:g}."
            )
        check_ignoring(config)
        self._stretches: list[list[Samples]] = [[]]  # of input without a gap
        self._samples = 0

    @property
    def busy(self) -> str:
        return "A sound to ignore is being learned: wait for that, or cancel it."

    @property
    def finished(self) -> bool:
        return bool(self._samples >= self._seconds * self.rate)

    def open(self) -> None:
        self.outbox.append((self.ADDRESS, self._state("ignoring")))
        log.info("%sListening for %g s to a sound to ignore. Do not play.", label(self.request.player), self._seconds)

    def feed(self, samples: Samples) -> None:
        before = self._state("ignoring")
        self._stretches[-1].append(samples)
        self._samples += len(samples)
        if (state := self._state("ignoring")) != before:
            self.outbox.append((self.ADDRESS, state))

    def interrupt(self) -> None:
        if self._stretches[-1]:
            self._stretches.append([])

    def learn(self) -> None:
        self._spectra = learn_ignored(self.config, [(hops, self.rate) for hops in self._stretches])

    def result(self, now: EngineConfig) -> tuple[Templates, str]:
        templates = ignoring(check_ignoring(now), self._spectra)
        log.info("%sThat sound is now ignored. /config/save keeps it.", label(self.request.player))
        return templates, now.templates_name

    def ended(self, state: str, last: Args | None) -> Args:
        return self._state(state)

    def complaint(self, reason: str) -> Message:
        return "/learn/rejected", (0, reason)

    def _state(self, name: str) -> tuple[str, int, int, int]:
        """It counts seconds where a calibration counts keys."""
        total = math.ceil(self._seconds)
        return name, 0, total if self.finished else self._samples // self.rate, total
