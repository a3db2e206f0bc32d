"""/learn/ignore: listens for some seconds, and adds templates for what it heard to those in use.

The engine's thread only keeps the blocks. Learning is done in the background.
"""

import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from notewire.core.addresses import Args
from notewire.core.arrays import Matrix, Samples
from notewire.core.errors import NotewireError
from notewire.core.notes import Frame
from notewire.learn.ignore import check_ignoring, ignoring, learn_ignored
from notewire.service.extension import Handler, Request, SeatExtension
from notewire.service.seat import Seat

DEFAULT_SECONDS, SHORTEST, LONGEST = 5, 0.5, 60
log = logging.getLogger("notewire")


@dataclass
class _Run:
    request: Request
    seconds: float
    preset: str
    rate: int
    stretches: list[list[Samples]] = field(default_factory=lambda: [[]])  # of input that follows on
    samples: int = 0

    @property
    def heard_all(self) -> bool:
        return self.samples >= self.seconds * self.rate

    def state(self, name: str) -> tuple[str, int, int, int]:
        """The arguments of /learn/state."""
        total = math.ceil(self.seconds)
        return name, 0, total if self.heard_all else self.samples // self.rate, total


class Ignoring(SeatExtension):
    """It shares /learn/state and /learn/cancel with calibration, and comes after that among the extensions."""

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self._run: _Run | None = None
        self._calibration: Mapping[str, Handler] = {}

    def commands(self) -> Mapping[str, Handler]:
        self._calibration = dict(self.seat.daemon.router.handlers[self.seat.name])
        return {"/learn/ignore": self._start, "/learn/cancel": self._cancel, "/learn/start": self._calibrate}

    def greeting(self) -> Iterable[tuple[str, Args]]:
        return () if self._run is None else [("/learn/state", self._run.state("ignoring"))]

    def heard(self, block: Samples, frames: Sequence[Frame]) -> None:
        if (run := self._run) is None or run.heard_all:
            return
        before = run.state("ignoring")
        run.stretches[-1].append(block.copy())
        run.samples += len(block)
        if (state := run.state("ignoring")) != before:
            self.seat.confirm(run.request, "/learn/state", state)
        if run.heard_all:
            self._learn(run)

    def interrupted(self) -> None:
        if (run := self._run) is not None and not run.heard_all and run.stretches[-1]:
            run.stretches.append([])

    def changed(self) -> None:
        if (run := self._run) is not None and (run.preset, run.rate) != (
            self.seat.engine_config.preset,
            self.seat.rate,
        ):
            self._fail(run, "The preset or the sample rate changed while a sound was being learned: start again.")

    def _start(self, request: Request) -> None:
        seconds = request.args[0] if request.args else DEFAULT_SECONDS
        if not SHORTEST <= seconds <= LONGEST:
            raise NotewireError(f"/learn/ignore listens for {SHORTEST} to {LONGEST} seconds, not {seconds:g}.")
        if self._run is not None:  # a repeat, perhaps because the answer was lost
            request.reply("/learn/state", self._run.state("ignoring"))
            return
        if self._calibrating():
            raise NotewireError("A calibration is running: finish or cancel that first.")
        check_ignoring(self.seat.engine_config)
        self._run = _Run(request, seconds, self.seat.engine_config.preset, self.seat.rate)
        self.seat.confirm(request, "/learn/state", self._run.state("ignoring"))
        log.info("%sListening for %g s to a sound to ignore. Do not play.", self.seat.label, seconds)

    def _calibrating(self) -> bool:
        states = [args[0] for address, args in self.seat.greeting() if address == "/learn/state"]
        return not set(states) <= {"idle", "done", "failed", "cancelled"}

    def _calibrate(self, request: Request) -> None:
        if self._run is not None:
            raise NotewireError("A sound to ignore is being learned: wait for that, or cancel it.")
        self._calibration["/learn/start"](request)

    def _cancel(self, request: Request) -> None:
        if self._run is None:
            self._calibration["/learn/cancel"](request)
        else:
            self._end(self._run, "cancelled")

    def _learn(self, run: _Run) -> None:
        def learn() -> Matrix:
            return learn_ignored([(blocks, run.rate) for blocks in run.stretches])

        def add(spectra: Matrix) -> None:
            if run is self._run:  # to the templates as they are by now, adapted or newly loaded
                now = self.seat.player.part.engine_config
                self.seat.player.set_templates(ignoring(check_ignoring(now), spectra), now.templates_name)
                self._end(run, "done")
                log.info("%sThat sound is now ignored. /config/save keeps it.", self.seat.label)

        try:
            self.seat.daemon.in_background(replace(run.request, refuse=lambda why: self._fail(run, why)), learn, add)
        except NotewireError as error:
            self._fail(run, str(error))

    def _fail(self, run: _Run, reason: str) -> None:
        if run is self._run:
            log.warning("%s%s", self.seat.label, reason)
            self.seat.confirm(run.request, "/learn/rejected", (0, reason))
            self._end(run, "failed")

    def _end(self, run: _Run, state: str) -> None:
        self._run = None
        self.seat.confirm(run.request, "/learn/state", run.state(state))
