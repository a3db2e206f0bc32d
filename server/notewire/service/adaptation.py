"""`adapt`: learning from playing on the running daemon.

The engine's thread only queues each block. A second tracker hears it on another thread, which now and then refits
the templates and hands them back to be swapped in between two frames.
"""

import logging
import queue
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.core.folders import BUNDLED_TEMPLATES, user_file
from notewire.core.notes import Frame
from notewire.engine.base import Recipe
from notewire.learn.playing import credited
from notewire.learn.playing_fit import Fit, fit, warm_up
from notewire.learn.playing_frames import HEEDED, Evidence, Listener
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension, Handler, Request
from notewire.templates import Templates

REFIT = 10.0  # seconds of input between two fits
_BACKLOG = 1000  # blocks: a learner further behind than this misses some playing, and costs no more memory
log = logging.getLogger("notewire")


class _Heard(NamedTuple):
    block: Samples
    rate: float
    recipe: Recipe
    follows: bool  # from the block before


class _Learner:
    """One run of learning from `start`, on its own thread, which calls `fitted` with each result."""

    def __init__(self, start: Templates, fitted: Callable[["_Learner", Fit], None]) -> None:
        self.start, self._fitted = start, fitted
        self.follows = self._stopped = False
        self._queue: queue.SimpleQueue[_Heard | None] = queue.SimpleQueue()
        threading.Thread(target=self._run, name="adaptation", daemon=True).start()

    def feed(self, block: Samples, rate: float, recipe: Recipe) -> None:
        if room := self._queue.qsize() < _BACKLOG:
            self._queue.put(_Heard(block, rate, recipe, self.follows))
        self.follows = room

    def stop(self) -> None:
        self._stopped = True
        self._queue.put(None)

    def _run(self) -> None:
        try:
            self._learn()
        except Exception as error:
            log.error("This is a bug in notewire (%.200r). /adapt/reset starts adapting again.", error, exc_info=error)

    def _learn(self) -> None:
        evidence, seconds, fitted_frames = Evidence(self.start), 0.0, 0
        while (heard := self._queue.get()) is not None and not self._stopped:
            if not heard.follows:
                listener = Listener(heard.recipe, heard.rate, evidence)
            for name in HEEDED:
                if listener.params[name] != heard.recipe.params[name]:
                    listener.set(name, heard.recipe.params[name])
            listener.process(heard.block)
            seconds += len(heard.block) / heard.rate
            if seconds >= REFIT and evidence.offered.sum() > fitted_frames:
                seconds, fitted_frames = 0.0, evidence.offered.sum()
                self._fitted(self, fit(evidence))


class Adaptation(Extension):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__(daemon)
        self._learner: _Learner | None = None
        self._fit: Fit | None = None  # the one in the engine

    def start(self) -> None:
        warm_up()

    def commands(self) -> Mapping[str, Handler]:
        return {"/adapt/reset": self._reset, "/adapt/save": self._save}

    def heard(self, block: Samples, frames: Sequence[Frame]) -> None:
        recipe = self.daemon.recipe
        if not recipe.params.get("adapt") or recipe.templates is None:
            self.interrupted()
            return
        if self._learner is None:
            self._learner = _Learner(recipe.templates, lambda *done: self.daemon.call_soon(partial(self._swap, *done)))
        self._learner.feed(block, self.daemon.rate, recipe)

    def interrupted(self) -> None:
        if self._learner is not None:
            self._learner.follows = False

    def changed(self) -> None:
        if self._learner is None or self._learner.start is not self.daemon.recipe.templates:
            self._forget()
            return
        self.interrupted()  # only the engine is new, as after a change of sample rate
        if self._fit is not None:
            self.daemon.set_templates(self._fit.templates)

    def close(self) -> None:
        self._forget()

    def _swap(self, learner: _Learner, result: Fit) -> None:
        """A fit that comes after a reset, or once `adapt` is off, is dropped."""
        before = self._fit.learned if self._fit else []
        if learner is self._learner and self.daemon.recipe.params["adapt"] and (result.learned or before):
            self.daemon.set_templates(result.templates)
            self._fit = result
            if len(result.learned) != len(before):
                log.info("Keys adapted: %d.", len(result.learned))

    def _forget(self) -> None:
        if self._learner is not None:
            self._learner.stop()
        self._learner = self._fit = None

    def _loaded(self) -> Templates:
        recipe = self.daemon.recipe
        if "adapt" not in recipe.params or recipe.templates is None:
            raise NotewireError(f"The preset {recipe.preset} does not adapt: piano and guitar do.")
        return recipe.templates

    def _reset(self, request: Request) -> None:
        loaded = self._loaded()
        if self._fit is not None:
            self.daemon.set_templates(loaded)
            log.info("Back to the templates %s.", self.daemon.recipe.templates_name)
        self._forget()

    def _save(self, request: Request) -> None:
        loaded, loaded_name = self._loaded(), self.daemon.recipe.templates_name
        templates = loaded if self._fit is None else credited(self._fit.templates)

        def save() -> str:
            path = user_file(request.args[0], ".npz")
            if (BUNDLED_TEMPLATES / path.name.lower()).exists() or path.stem == "none":
                raise NotewireError(f'"{path.stem}" is a name that notewire uses itself: save under another.')
            replacing = path.stem == loaded_name and path.exists()  # a calibration's recordings must survive that
            replace(templates, notes=Templates.load(path, notes=True).notes if replacing else ()).save(path)
            log.info("Saved %s.", path)
            return path.stem

        def tell(name: str) -> None:
            self.daemon.broadcast("/saved", ("templates", name))
            if request.sender is not None:  # it need not have subscribed
                self.daemon.hub.reply(request.sender, "/saved", ("templates", name), broadcast=True)

        self.daemon.in_background(request, save, tell)
