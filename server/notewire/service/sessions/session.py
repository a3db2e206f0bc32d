"""One live learning session, from its request to its templates in use.

The audio thread only passes hops on. The learner has a thread of its own, and its result goes the way of all changes.
"""

import logging
import queue
import threading
import time
from collections.abc import Callable
from functools import partial

from notewire.band.change import Change, PlayerChange
from notewire.core.addresses import Args
from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.service.daemon import Daemon
from notewire.service.request import Request, label
from notewire.service.sessions.learner import Learner, Message
from notewire.service.worker import Job

BACKLOG = 3000  # hops that may wait for the session's thread: half a minute. More are dropped, which is a gap
log = logging.getLogger("notewire")
_Steps = queue.SimpleQueue[Callable[[], None] | None]


class Session:
    """All of it is for the audio thread, but for what says otherwise."""

    def __init__(self, daemon: Daemon, learner: Learner) -> None:
        self.learner = learner
        self.state: Args | None = None  # as last told
        self.running = False
        self._daemon, self._player = daemon, learner.request.player
        self._channel = daemon.players[self._player].channel
        self._steps = _Steps()
        self._gap = False  # the learner has yet to be told that audio was lost
        self._listening = self._committing = False
        self.can_retry = False  # it failed with all that it had heard intact

    def start(self) -> None:
        self._launch(self.learner.open, self.learner.request.refuse)

    def retry(self, request: Request) -> None:
        """Saves what a session that failed had heard."""
        self._launch(self.learner.finish, request.refuse)

    def hear(self, samples: Samples) -> None:
        if self._listening and not self._offer(partial(self.learner.feed, samples)):
            self._gap = True

    def interrupt(self) -> None:
        self._gap = True

    def pass_on(self, request: Request, action: Callable[[], None]) -> None:
        """Calls a method of the learner, after the audio so far. If that raises, `request` is refused."""

        def step() -> None:
            try:
                action()
            except NotewireError as error:
                self._daemon.calls.soon(partial(request.refuse, str(error)))

        if not self._offer(step):
            raise NotewireError("Learning has fallen behind the input: try again in a moment.")

    def check_player(self) -> None:
        """After any change to the band."""
        player, activity = self._daemon.players.get(self._player), self.learner.ACTIVITY
        if player is None:
            self._fail(f"The line-up was changed during {activity}: start again.")
            self.can_retry = False
        elif player.engine_config.preset != self.learner.config.preset:
            self._fail(f"The preset was changed during {activity}: start again.")
            self.can_retry = False
        elif self._listening and self._daemon.rate != self.learner.rate:
            self._fail(f"The input's sample rate changed during {activity}: start again.")
        elif player.channel != self._channel:
            self._channel, self._gap = player.channel, True

    def cancel(self) -> None:
        if self._committing:
            raise NotewireError("It is too late to cancel: the templates are being put in use.")
        self._end("cancelled")

    def close(self) -> None:
        self.running = self._listening = self._committing = False
        self._steps.put(None)

    def _launch(self, first: Callable[[], None], refuse: Callable[[str], None]) -> None:
        self.running = self._listening = True
        self._steps = _Steps()
        threading.Thread(target=self._run, args=(self._steps, first, refuse), name="learning", daemon=True).start()

    def _offer(self, step: Callable[[], None]) -> bool:
        if self._steps.qsize() >= BACKLOG:
            return False
        if self._gap:
            self._gap = False
            self._steps.put(self.learner.interrupt)
        self._steps.put(step)
        return True

    def _run(self, steps: _Steps, first: Callable[[], None], refuse: Callable[[str], None]) -> None:
        """The session's thread."""
        daemon, learner = self._daemon, self.learner
        try:
            first()
        except Exception as error:
            daemon.calls.soon(self.close)
            daemon.calls.soon(partial(refuse, daemon.guard.reason(error)))
            return
        try:
            if self._listen(steps):
                self._listening = False
                learner.learn()
                daemon.worker.add(Job(self._commit, partial(self._fail, can_retry=True), overtakes=True))
        except queue.Empty:
            reason = f"Nothing new was heard for {learner.TIMEOUT_S:g} s, so {learner.ACTIVITY} has stopped."
            daemon.calls.soon(partial(self._fail, reason, can_retry=True))
        except Exception as error:
            daemon.calls.soon(partial(self._fail, daemon.guard.reason(error)))

    def _listen(self, steps: _Steps) -> bool:
        """On the session's thread. Returns False if it was closed, and raises `queue.Empty` at the time-out."""
        learner, deadline = self.learner, time.monotonic() + self.learner.TIMEOUT_S
        while True:
            if messages := self._take_messages():
                self._daemon.calls.soon(partial(self._tell, messages))
                if any(address == learner.ADDRESS for address, _ in messages):
                    deadline = time.monotonic() + learner.TIMEOUT_S
            if learner.finished:
                return True
            if (left := deadline - time.monotonic()) <= 0:
                raise queue.Empty
            if (step := steps.get(timeout=left)) is None:
                return False
            step()

    def _take_messages(self) -> list[Message]:
        messages, self.learner.outbox = self.learner.outbox, []
        return messages

    def _commit(self) -> None:
        """On the worker."""
        daemon = self._daemon

        def claim() -> bool:
            self._committing = self.running
            return self.running

        def done() -> None:
            self._tell(self._take_messages())
            self._end("done")

        if daemon.between_hops(claim):
            templates = self.learner.result(daemon.config_of(self._player).engine_config)
            daemon.change(Change({self._player: PlayerChange(templates=templates)}), done)

    def _tell(self, messages: list[Message]) -> None:
        for address, args in messages if self.running else ():
            if address == self.learner.ADDRESS:
                self.state = args
            self._daemon.confirm(self.learner.request, address, args)

    def _fail(self, reason: str, *, can_retry: bool = False) -> None:
        if self.running:
            log.warning("%s%s", label(self._player), reason)
            self._tell([self.learner.complaint(reason + self.learner.RETRY_HINT * can_retry)])
            self._end("failed")
            self.can_retry = can_retry and bool(self.learner.RETRY_HINT)

    def _end(self, state: str) -> None:
        self._tell([(self.learner.ADDRESS, self.learner.ended(state, self.state))])
        self.can_retry = False
        self.close()
