"""Calibration on the running daemon: /learn/... drives a `Guide`, and its templates are saved and swapped in.

The engine's thread only passes blocks on. Listening and learning have a thread of their own.
"""

from __future__ import annotations

import logging
import os
import queue
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, partial
from pathlib import Path

import numpy as np

from notewire.core.addresses import Args
from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.core.folders import user_templates_file
from notewire.core.notes import Frame, note_name
from notewire.core.templates import Templates
from notewire.dsp.spectrum.framer import resample
from notewire.engines.base import Ability, EngineConfig
from notewire.learn import learn_templates
from notewire.learn.guided import Guide, News, Progress, Rejection, fill_gaps, keys_to_ask
from notewire.presets import load_preset
from notewire.service.extension import Handler, Request, SeatExtension
from notewire.service.seat import Seat

DEFAULT_STEP = 3
BACKLOG = 3000  # jobs that may wait for a calibration's thread: half a minute of blocks
log = logging.getLogger("notewire")


@dataclass
class _Run:
    """One calibration. Only its own thread touches `guide`, by way of `jobs`."""

    request: Request
    path: Path
    preset: str
    guide: Guide
    jobs: queue.SimpleQueue[Callable[[], News] | None] = field(default_factory=queue.SimpleQueue)
    templates: Templates | None = None  # once set it is being written, and can no longer be cancelled
    gap: bool = False  # the guide has yet to be told that audio was lost

    def offer(self, job: Callable[[], News]) -> bool:
        """Queues the job, unless the thread has fallen too far behind."""
        if self.jobs.qsize() >= BACKLOG:
            return False
        if self.gap:
            self.gap = False
            self.jobs.put(self.guide.interrupt)
        self.jobs.put(job)
        return True


class Calibration(SeatExtension):
    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self._progress = Progress("idle", 0, 0, 0)
        self._run: _Run | None = None
        self._unsaved: _Run | None = None  # the last, if the disk refused it

    def start(self) -> None:
        resample(np.zeros(64, np.float32), 16000, 16000)  # the one kernel of learning that an engine may not reach

    def commands(self) -> Mapping[str, Handler]:
        return {
            "/learn/start": self._start,
            "/learn/skip": self._skip,
            "/learn/finish": self._finish,
            "/learn/cancel": self._cancel,
        }

    def greeting(self) -> Iterable[tuple[str, Args]]:
        return [("/learn/state", self._progress)]

    def heard(self, block: Samples, frames: Sequence[Frame]) -> None:
        run = self._run
        if run is not None and self._progress.state != "saving" and not run.offer(partial(run.guide.feed, block)):
            run.gap = True

    def interrupted(self) -> None:
        if (run := self._run) is not None and not run.offer(run.guide.interrupt):
            run.gap = True

    def changed(self) -> None:
        if (run := self._run) is None or run.templates is not None:
            return
        if run.preset != self.seat.engine_config.preset:
            self._fail(run, "The preset was changed during the calibration: start again.")
        elif run.guide.rate != self.seat.rate and self._progress.state != "saving":
            self._fail(run, "The input's sample rate changed during the calibration: start again.")

    def close(self) -> None:
        self._let_go()

    def _start(self, request: Request) -> None:
        name, step = request.args[0], request.args[1] if request.args[1:] else DEFAULT_STEP
        engine_config = self.seat.engine_config
        if self._run is not None:
            if self._run.request.args != request.args:
                raise NotewireError(f'"{self._run.path.stem}" is being calibrated: finish or cancel that first.')
            request.reply("/learn/state", self._progress)  # a repeat, perhaps because the answer was lost
            return
        if Ability.TEACH in engine_config.abilities:
            raise NotewireError(f"The preset {engine_config.preset} is taught sounds, not keys: use /sound/teach.")
        if engine_config.templates is None:
            raise NotewireError(
                f"The preset {engine_config.preset} uses no templates, so there is nothing to calibrate."
            )
        keys = keys_to_ask(*_compass(engine_config), step)
        guide = Guide(keys, round(self.seat.rate), engine_config.params["tuning"])
        self._run = run = _Run(request, _destination(name), engine_config.preset, guide)
        self._unsaved = None
        self._tell(run, [guide.progress])
        threading.Thread(target=self._work, args=(run,), name="calibration", daemon=True).start()

    def _skip(self, request: Request) -> None:
        self._pass_on(request, Guide.skip)

    def _finish(self, request: Request) -> None:
        if self._progress.state in ("saving", "done"):
            request.reply("/learn/state", self._progress)
        elif (run := self._unsaved) is not None and run.templates is not None:
            self._run, self._unsaved = run, None
            self._tell(run, [self._progress._replace(state="saving")])
            self._save(run, run.templates)
        else:
            self._pass_on(request, Guide.finish)

    def _cancel(self, request: Request) -> None:
        if self._run is None:
            request.reply("/learn/state", self._progress)
        elif self._run.templates is not None:
            raise NotewireError("It is too late to cancel: the templates are being written.")
        else:
            self._end(self._run, "cancelled")
            log.info("Calibration cancelled.")

    def _pass_on(self, request: Request, action: Callable[[Guide], News]) -> None:
        if (run := self._run) is None or self._progress.state == "saving":
            raise NotewireError("No calibration is asking for keys: /learn/start begins one.")

        def job() -> News:
            try:
                return action(run.guide)
            except NotewireError as error:
                self.seat.daemon.call_soon(partial(request.refuse, str(error)))
                return []

        if not run.offer(job):
            raise NotewireError("The calibration has fallen behind the input: try again in a moment.")

    def _work(self, run: _Run) -> None:
        """The calibration's thread."""
        guide, later = run.guide, self.seat.daemon.call_soon
        try:
            while not guide.finished:
                if (job := run.jobs.get()) is None:
                    return
                if news := job():
                    later(partial(self._tell, run, news))
            engine_config = self.seat.engine_config
            if not guide.notes:
                raise NotewireError("Every key was skipped, so there is nothing to save.")
            source = f"Calibrated on {len(guide.notes)} keys, {date.today()}"
            learned = learn_templates(guide.notes, engine_config, source=source, room=guide.room)
            engine_config.method.check(templates := fill_gaps(learned, engine_config.templates))
            later(partial(self._save, run, templates))
        except NotewireError as error:
            later(partial(self._fail, run, str(error)))
        except Exception as error:
            log.error("This is a bug in notewire (%.200r).", error, exc_info=error)
            later(partial(self._fail, run, f"This is a bug in notewire ({error!r:.200})."))

    def _save(self, run: _Run, templates: Templates) -> None:
        def failed(reason: str) -> None:
            self._unsaved = run
            self._fail(run, f"{reason} /learn/finish tries again.")

        def swap(_: None) -> None:
            if run.preset == self.seat.engine_config.preset:
                self.seat.player.set_templates(replace(templates, notes=()), run.path.stem)
            self.seat.broadcast("/saved", ("templates", run.path.stem))
            self._end(run, "done")
            log.info("Saved %s.", run.path)

        if run is self._run:
            run.templates = templates
            try:
                self.seat.daemon.in_background(
                    replace(run.request, refuse=failed), partial(templates.save, run.path), swap
                )
            except NotewireError as error:
                failed(str(error))

    def _tell(self, run: _Run, news: News) -> None:
        if run is not self._run:
            return
        for item in news:
            if isinstance(item, Rejection):
                address = "/learn/rejected"
                log.warning("%s", item.reason)
            else:
                address, self._progress = "/learn/state", item
                if item.pitch:
                    log.info("Calibrating: play %s (%d of %d).", note_name(item.pitch), item.done + 1, item.total)
            self.seat.confirm(run.request, address, item)

    def _fail(self, run: _Run, reason: str) -> None:
        if run is self._run:
            self._tell(run, [Rejection(0, reason)])
            self._end(run, "failed")

    def _end(self, run: _Run, state: str) -> None:
        self._tell(run, [self._progress._replace(state=state, pitch=0)])
        self._let_go()

    def _let_go(self) -> None:
        if self._run is not None:
            self._run.jobs.put(None)
            self._run = None


def _compass(engine_config: EngineConfig) -> tuple[int, int]:
    """`low` and `high`. One that is as the preset left it reaches no further than the preset's own templates."""
    low, high = engine_config.params["low"], engine_config.params["high"]
    (own_low, own_high), (lowest, highest) = _as_bundled(engine_config.preset)
    return max(low, lowest) if low == own_low else low, min(high, highest) if high == own_high else high


@cache
def _as_bundled(preset: str) -> tuple[tuple[int, int], tuple[int, int]]:
    """A preset's own `low` and `high`, and the ends of its templates."""
    engine_config = load_preset(preset)
    limits = engine_config.params["low"], engine_config.params["high"]
    return limits, limits if engine_config.templates is None else (
        int(engine_config.templates.keys[0]),
        int(engine_config.templates.keys[-1]),
    )


def _destination(name: str) -> Path:
    """Checked before a key is played, not after the last."""
    path = user_templates_file(name, "calibrate")
    if not os.access(path.parent, os.W_OK):
        raise NotewireError(f"Cannot write in {path.parent}: mend its permissions, or set NOTEWIRE_HOME.")
    return path
