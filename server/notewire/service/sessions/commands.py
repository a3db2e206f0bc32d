"""/learn/... and /sound/...: each player has one learning session at a time."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from notewire.band.change import Change, PlayerChange
from notewire.core.addresses import Args
from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.core.notes import Frame
from notewire.dsp.spectrum.framer import resample
from notewire.engines.base import Ability
from notewire.io.store import UNSAVED
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension
from notewire.service.request import Handler, Request, label
from notewire.service.sessions import calibration, teaching
from notewire.service.sessions.calibration import Calibration
from notewire.service.sessions.ignoring import Ignoring
from notewire.service.sessions.learner import Learner
from notewire.service.sessions.session import Session
from notewire.service.sessions.teaching import Teaching, taught_sounds

_IDLE = {Calibration.ADDRESS: calibration.IDLE, Teaching.ADDRESS: teaching.IDLE}
_NO_CALIBRATION = "No calibration is asking for keys: /learn/start begins one."
log = logging.getLogger("notewire")


class Learning(Extension):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__(daemon)
        self._sessions: dict[str, dict[type[Learner], Session]] = {}  # by player, the last of each kind

    def start(self) -> None:
        resample(np.zeros(64, np.float32), 16000, 16000)  # the one kernel of learning that an engine may not reach

    def player_commands(self) -> Mapping[str, Handler]:
        return {
            "/learn/start": partial(self._start, Calibration),
            "/learn/ignore": partial(self._start, Ignoring),
            "/sound/teach": partial(self._start, Teaching),
            "/learn/cancel": partial(self._cancel, Calibration.ADDRESS),
            "/sound/cancel": partial(self._cancel, Teaching.ADDRESS),
            "/learn/finish": partial(self._finish, Calibration, _NO_CALIBRATION),
            "/sound/finish": partial(self._finish, Teaching, "No sound is being taught: /sound/teach begins one."),
            "/learn/skip": self._skip,
            "/sound/remove": self._remove_sound,
        }

    def player_greeting(self, player: str) -> Iterable[tuple[str, Args]]:
        yield Calibration.ADDRESS, self._state(player, Calibration.ADDRESS)
        if Ability.TEACH in self.daemon.players[player].engine_config.abilities:
            yield Teaching.ADDRESS, self._state(player, Teaching.ADDRESS)

    def heard(self, player: str, samples: Samples, frames: Sequence[Frame]) -> None:
        if player in self._sessions and (session := self._running(player)) is not None:
            session.hear(samples)

    def interrupted(self) -> None:
        for session in self._all():
            session.interrupt()

    def changed(self) -> None:
        for session in self._all():
            session.check_player()

    def close(self) -> None:
        for session in self._all():
            session.close()

    def _all(self) -> Iterator[Session]:
        return (session for sessions in self._sessions.values() for session in sessions.values())

    def _running(self, player: str) -> Session | None:
        return next((session for session in self._sessions.get(player, {}).values() if session.running), None)

    def _state(self, player: str, address: str) -> Args:
        """That of the session that runs, or else of the last calibration or teaching."""
        last = self._sessions.get(player, {}).get(Teaching if address == Teaching.ADDRESS else Calibration)
        for session in (self._running(player), last):
            if session is not None and session.state is not None and address == session.learner.ADDRESS:
                return session.state
        return _IDLE[address]

    def _start(self, kind: type[Learner], request: Request) -> None:
        if (session := self._running(request.player)) is None:
            learner = kind(request, self.daemon.players[request.player].config.engine_config, self.daemon.rate)
            session = self._sessions.setdefault(request.player, {})[kind] = Session(self.daemon, learner)
            session.start()
        elif not isinstance(session.learner, kind) or (
            kind is not Ignoring and session.learner.request.args != request.args
        ):
            raise NotewireError(session.learner.busy)
        elif session.state is not None:  # a repeat, perhaps because the answer was lost
            request.reply(kind.ADDRESS, session.state)

    def _cancel(self, address: str, request: Request) -> None:
        if (session := self._running(request.player)) is not None and address == session.learner.ADDRESS:
            session.cancel()
            log.info("%sCancelled %s.", label(request.player), session.learner.ACTIVITY)
        else:
            request.reply(address, self._state(request.player, address))

    def _finish(self, kind: type[Learner], refusal: str, request: Request) -> None:
        session = self._sessions.get(request.player, {}).get(kind)
        if session is not None and session.state is not None and session.state[0] in ("saving", "done"):
            request.reply(kind.ADDRESS, session.state)
        elif session is not None and session.running:
            session.pass_on(request, session.learner.finish)
        elif session is not None and session.can_retry and self._running(request.player) is None:
            session.retry(request)
        else:
            raise NotewireError(refusal)

    def _skip(self, request: Request) -> None:
        session = self._running(request.player)
        if session is None or not isinstance(session.learner, Calibration) or (session.state or "")[:1] == ("saving",):
            raise NotewireError(_NO_CALIBRATION)
        session.pass_on(request, session.learner.skip)

    def _remove_sound(self, request: Request) -> None:
        daemon, player, name = self.daemon, request.player, request.args[0]

        def work() -> None:
            left = taught_sounds(daemon.config_of(player).engine_config).without(name)
            daemon.change(Change({player: PlayerChange(templates=(left.templates(), UNSAVED))}), tell)

        def tell() -> None:
            daemon.answer(request, "/sounds", daemon.players[player].engine.names)
            log.info('%sRemoved "%s".', label(player), name)

        daemon.in_background(request, work)
