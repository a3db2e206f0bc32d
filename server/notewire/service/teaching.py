"""Teaching sounds on the running daemon, over /sound/...

The engine's thread only passes blocks on. Listening has a thread of its own, and the set is changed on the worker.
"""

from __future__ import annotations

import logging
import queue
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from notewire.core.addresses import Args
from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.core.folders import user_templates_file
from notewire.core.notes import Frame
from notewire.core.templates import Templates
from notewire.engines.base import Ability, EngineConfig
from notewire.engines.sounds import likeness
from notewire.engines.sounds.hits import Found, HitFinder, without_strays
from notewire.engines.sounds.names import tidy
from notewire.engines.sounds.prepared import prepared
from notewire.engines.sounds.taught import MAX_HITS, SoundSet
from notewire.presets import require_ability
from notewire.service.extension import Handler, Request, SeatExtension
from notewire.service.seat import Seat

DEFAULT_HITS = 4
UNSAVED = "unsaved"  # what /templates calls a set that has been changed
log = logging.getLogger("notewire")


class State(NamedTuple):
    """The arguments of /sound/state."""

    state: str
    name: str
    heard: int
    wanted: int


@dataclass
class _Lesson:
    """One sound being taught. `blocks` ends with None."""

    request: Request
    engine_config: EngineConfig
    rate: int
    blocks: queue.SimpleQueue[Samples | None] = field(default_factory=queue.SimpleQueue)
    over: bool = False  # it has heard all that it will


class Teaching(SeatExtension):
    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self._state = State("idle", "none", 0, 0)
        self._lesson: _Lesson | None = None

    def commands(self) -> Mapping[str, Handler]:
        return {
            "/sound/teach": self._teach,
            "/sound/finish": self._finish,
            "/sound/cancel": self._cancel,
            "/sound/remove": self._remove,
            "/sound/save": self._save,
        }

    def greeting(self) -> Iterable[tuple[str, Args]]:
        return [("/sound/state", self._state)] if Ability.TEACH in self.seat.engine_config.abilities else []

    def heard(self, block: Samples, frames: Sequence[Frame]) -> None:
        if self._lesson is not None and not self._lesson.over:
            self._lesson.blocks.put(block)

    def changed(self) -> None:
        if (lesson := self._lesson) is None:
            return
        if lesson.engine_config.preset != self.seat.engine_config.preset:
            self._fail(lesson, "The preset was changed while a sound was being taught: teach it again.")
        elif lesson.rate != self.seat.rate and not lesson.over:
            self._fail(lesson, "The input's sample rate changed while a sound was being taught: teach it again.")

    def close(self) -> None:
        self._let_go()

    def _teach(self, request: Request) -> None:
        engine_config = self._teachable()
        name, wanted = tidy(request.args[0]), request.args[1] if request.args[1:] else DEFAULT_HITS
        if self._lesson is not None:
            if self._lesson.request.args != request.args:
                raise NotewireError(f'"{self._state.name}" is being taught: finish or cancel that first.')
            request.reply("/sound/state", self._state)  # a repeat, perhaps because the answer was lost
            return
        if not 1 <= wanted <= MAX_HITS:
            raise NotewireError(f"A sound is taught with 1 to {MAX_HITS} hits, not {wanted}.")
        name, _ = _sounds_of(engine_config).place(name)
        self._lesson = lesson = _Lesson(request, engine_config, self.seat.rate)
        self._tell(lesson, State("listening", name, 0, wanted))
        log.info('%sTeaching "%s": play it %d times.', self.seat.label, name, wanted)
        threading.Thread(target=self._listen, args=(lesson, wanted), name="teaching", daemon=True).start()

    def _finish(self, request: Request) -> None:
        if self._lesson is not None:
            self._lesson.over = True
            self._lesson.blocks.put(None)
        elif self._state.state == "done":
            request.reply("/sound/state", self._state)
        else:
            raise NotewireError("No sound is being taught: /sound/teach begins one.")

    def _cancel(self, request: Request) -> None:
        if self._lesson is None:
            request.reply("/sound/state", self._state)
        else:
            self._end(self._lesson, "cancelled")

    def _remove(self, request: Request) -> None:
        def removed() -> None:
            self.seat.daemon.answer(request, "/sounds", self.seat.player.engine.names)
            log.info('%sRemoved "%s".', self.seat.label, request.args[0])

        self._teachable()
        self._change(request, lambda sounds: sounds.without(request.args[0]), removed)

    def _save(self, request: Request) -> None:
        def save() -> tuple[Templates, str]:
            templates, path = self._teachable().templates, user_templates_file(request.args[0], also_taken=(UNSAVED,))
            assert templates is not None
            if path.exists() and Templates.load(path).analysis != templates.analysis:
                raise NotewireError(f'"{path.stem}" holds templates of another preset: save under another name.')
            templates.save(path)
            log.info("Saved %s.", path)
            return templates, path.stem

        def saved(result: tuple[Templates, str]) -> None:
            if result[0] is self.seat.engine_config.templates:
                self.seat.player.set_templates(*result)
            self.seat.confirm(request, "/saved", ("templates", result[1]))

        self._teachable()
        self.seat.daemon.in_background(request, save, saved)

    def _teachable(self) -> EngineConfig:
        require_ability(self.seat.engine_config, Ability.TEACH, "be taught sounds")
        return self.seat.engine_config

    def _listen(self, lesson: _Lesson, wanted: int) -> None:
        """The lesson's thread."""
        later, engine_config = self.seat.daemon.call_soon, lesson.engine_config
        try:
            assert engine_config.weights is not None
            finder = HitFinder(engine_config.weights, lesson.rate, gain=engine_config.params["gain"])
            found: list[Found] = []
            while len(found) < wanted and (block := lesson.blocks.get()) is not None:
                if new := finder.feed(block):
                    found = without_strays(found + new)
                    later(partial(self._count, lesson, len(found)))
            later(partial(self._learn, lesson, without_strays(found + finder.finish())[:wanted]))
        except Exception as error:
            log.error("This is a bug in notewire (%.200r).", error, exc_info=error)
            later(partial(self._fail, lesson, f"This is a bug in notewire ({error!r:.200})."))

    def _count(self, lesson: _Lesson, heard: int) -> None:
        self._tell(lesson, self._state._replace(heard=heard))

    def _learn(self, lesson: _Lesson, found: list[Found]) -> None:
        if lesson is not self._lesson:
            return
        lesson.over, name = True, self._state.name
        warnings: list[str] = []

        def add(sounds: SoundSet) -> SoundSet:
            sounds = sounds.with_sound(name, [one.hit for one in found])
            warnings.extend(likeness.warnings(sounds, about=name))
            return sounds

        def added() -> None:
            for sentence in warnings:
                self._warn(lesson, sentence)
            self._state = self._state._replace(heard=len(found))
            self._end(lesson, "done")
            log.info('%sLearned "%s". /sound/save or /config/save keeps it.', self.seat.label, name)

        try:
            if not found:
                raise NotewireError(f'No hit of "{name}" was heard: play it louder, or nearer to the microphone.')
            request = Request("/sound/teach", (), lesson.request.reply, partial(self._fail, lesson))
            self._change(request, add, added, wanted=lambda: lesson is self._lesson)
        except NotewireError as error:
            self._fail(lesson, str(error))

    def _change(
        self,
        request: Request,
        change: Callable[[SoundSet], SoundSet],
        then: Callable[[], None],
        wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        """The worker takes one job at a time, so each change starts from the result of the last."""

        def work() -> Templates:
            engine_config = self._teachable()
            engine_config.method.check(templates := change(_sounds_of(engine_config)).templates())
            return templates

        def swap(templates: Templates) -> None:
            if wanted():
                self.seat.player.set_templates(templates, UNSAVED)
                then()

        self.seat.daemon.in_background(request, work, swap)

    def _tell(self, lesson: _Lesson, state: State) -> None:
        if lesson is self._lesson:
            self._state = state
            self.seat.confirm(lesson.request, "/sound/state", state)

    def _warn(self, lesson: _Lesson, sentence: str) -> None:
        log.warning("%s%s", self.seat.label, sentence)
        self.seat.confirm(lesson.request, "/sound/warning", (sentence,))

    def _fail(self, lesson: _Lesson, reason: str) -> None:
        if lesson is self._lesson:
            self._warn(lesson, reason)
            self._end(lesson, "failed")

    def _end(self, lesson: _Lesson, state: str) -> None:
        self._tell(lesson, self._state._replace(state=state))
        self._let_go()

    def _let_go(self) -> None:
        if self._lesson is not None:
            self._lesson.blocks.put(None)
            self._lesson = None


def _sounds_of(engine_config: EngineConfig) -> SoundSet:
    assert engine_config.templates is not None
    return prepared(engine_config.templates).sounds
