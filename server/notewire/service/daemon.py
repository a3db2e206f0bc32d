"""What a running daemon is made of, and what it offers to its extensions. loop.py drives it."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import TypeVar

from notewire.band.band import Band, PreparedChange
from notewire.band.change import Change
from notewire.band.lineup import PlayerConfig
from notewire.band.sink import Sink
from notewire.core.addresses import EXPRESSION, Args, full_address
from notewire.core.arrays import Matrix, Samples
from notewire.core.errors import NotewireError
from notewire.core.notes import Bend, Expression, Frame, NoteEvent
from notewire.core.params import Value
from notewire.io.config import Settings
from notewire.io.osc.hub import Hub
from notewire.presets import base_preset
from notewire.service.calls import CallQueue
from notewire.service.guard import Guard
from notewire.service.health import STARTING, Health, Status
from notewire.service.hooks import HookCaller, Hooks
from notewire.service.request import ROOT, Request
from notewire.service.router import Router
from notewire.service.sources import Source
from notewire.service.warming import Warming
from notewire.service.worker import Job, Worker

_MAX_SUBMITTED = 256  # commands that may wait
_CATCH_UP_TIMEOUT_S = 0.5  # after which new engines take over without the last few hops
T = TypeVar("T")


class Daemon(Sink):
    """All of it is for the audio thread, but for what says otherwise. Any thread may read an attribute.

    A soloist is the root. A band's root is no player, and speaks for them all.
    """

    def __init__(self, settings: Settings, source: Source, hub: Hub, warming: Warming | None = None) -> None:
        self.source, self.hub = source, hub
        self.serve = dict(settings.serve)  # what a saved config keeps of the rig
        self.ports = dict(settings.ports)  # each named player's own MIDI ports
        self.health, self.guard, self.warming = Health(), Guard(), warming or Warming()
        self.statuses: dict[str, Status] = {}  # by player, as last sent. A band's root has that of all their channels
        self.removed: dict[str, float] = {}  # by player, the decibels of bleed as last sent
        self.page_port: int | None = None  # the TCP port of the monitor page and OSCQuery, once that is open
        self.stopping = False
        self.hooks, self.calls = HookCaller(self.guard), CallQueue(self.guard)
        self.worker = Worker(self.calls, self.guard)
        self._prober = Worker(self.calls, self.guard)
        self._adapting = ThreadPoolExecutor(1, "adaptation")
        line_up = [replace(each, channel=each.channel or source.DEFAULT_CHANNEL) for each in settings.players]
        self.band = Band(line_up, settings.speakers, source.rate, self, executor=self._adapting, music=settings.music)
        self.players = self.band.players
        self.router = Router(hub, self.players, self.band.params_of)
        hub.soloist = self.serve.get("soloist")
        self._panics: set[str] = set()  # the addresses of those that wait in spite of a full queue

    @property
    def named(self) -> bool:
        return ROOT not in self.players

    @property
    def rate(self) -> int:
        return self.band.clock.rate

    @property
    def settings(self) -> Settings:
        """All that is in force. It never changes afterwards, so another thread may keep it."""
        return Settings(tuple(self.band.line_up), dict(self.serve), dict(self.ports), self.band.music.params)

    def status_of(self, player: str = ROOT) -> Status:
        return self.statuses.get(player, STARTING)

    def add(self, extension: Hooks) -> None:
        self.hooks.add(extension)
        self.router.add(extension.commands(), extension.player_commands())

    def extension(self, kind: type[T]) -> T:
        """The one of this kind that was added."""
        return next(extension for extension in self.hooks.extensions if isinstance(extension, kind))

    def warm_up(self) -> None:
        """Before the loop. On a first start, the notes do not wait for all that a command could ask for."""
        bleed = self.named or bool(self.band.microphones.speakers)
        configs = [player.engine_config for player in self.players.values()]
        self.warming.start(configs, bleed=bleed, then=partial(self.calls.soon, self._take_held))
        if self.warming.partial:
            self.router.hold()

    def stop(self) -> None:
        """From any thread."""
        self.stopping = True

    def finish_jobs(self) -> None:
        """Once the loop has ended, or if it never began. What was to be saved is saved."""
        self.calls.abandon()
        self.warming.close()
        self.worker.close()
        self._prober.close(timeout_s=0)

    def close(self) -> None:
        self.finish_jobs()
        self._adapting.shutdown(wait=False, cancel_futures=True)
        self.source.close()
        self.calls.close()

    def submit(self, address: str, args: Sequence[Value], reply: Callable[[str, str, Args], None]) -> None:
        """From any thread. Takes a command as if by OSC, without the prefix: /panic, or /keys/panic.

        `reply(player, address, args)` must be safe on any thread. However many commands wait, a panic is taken.
        """
        take = partial(self.router.take_local, address, tuple(args), reply)
        if len(self.calls) < _MAX_SUBMITTED:
            self.calls.soon(take)
        elif address not in [full_address("", name, "/panic") for name in self.router.names]:
            reply(ROOT, "/error", (self.hub.prefix + address, "Too many commands are waiting: send it again."))
        elif address not in self._panics:
            self._panics.add(address)
            self.calls.soon(partial(self._panics.discard, address))
            self.calls.soon(take)

    def in_background(self, request: Request, work: Callable[[], None], *, overtakes: bool = False) -> None:
        """Runs `work` on the worker, after the work before it. If it raises, `request` is refused."""
        self.worker.check_room(overtakes=overtakes)
        self.worker.add(Job(work, request.refuse, overtakes))

    def probe(self, request: Request, work: Callable[[], None]) -> None:
        """As `in_background`, for a question to an audio or MIDI system, which may hang and must hold up no change."""
        self._prober.check_room(overtakes=False)
        self._prober.add(Job(work, request.refuse))

    def between_hops(self, function: Callable[[], T]) -> T:
        """For any thread but the audio thread, on which `function` is called. Waits for its result."""
        return self.calls.future(function).result()

    def config_of(self, player: str) -> PlayerConfig:
        """For the worker: a player as it is now."""

        def read() -> PlayerConfig:
            self._check_players([player])
            return self.players[player].config

        return self.between_hops(read)

    def wait_for_preset(self, preset: str) -> None:
        """For the worker, before it looks at what is in force, since other jobs may be done meanwhile."""
        self.warming.wait_for(base_preset(preset), self.worker.let_others_overtake)

    def change(self, change: Change, then: Callable[[], None]) -> None:
        """For the worker. `then` is called on the audio thread, once the change is in force and announced."""
        self._check_players(change.players)
        prepared = self.band.prepare(change)
        deadline = time.monotonic() + _CATCH_UP_TIMEOUT_S
        while True:
            if prepared.rate != self.rate:
                prepared = self.band.prepare(change)
            prepared.catch_up()
            if self.between_hops(partial(self._apply, prepared, then, last_try=time.monotonic() > deadline)):
                return

    def greeting(self, player: str) -> Iterator[tuple[str, str, Args]]:
        """(player, address, arguments) for all that a newcomer must know. At a band's root, that is every player."""
        for name in self.greeted(player):
            yield from self.identity(name)
            yield from self.particulars(name)

    def greeted(self, player: str) -> list[str]:
        return [player] if player in self.players else self.router.names

    def identity(self, player: str) -> Iterator[tuple[str, str, Args]]:
        """The part of a greeting that must come before the player's next frame."""
        if player in self.players:
            yield from ((player, *message) for message in self.players[player].identity())

    def particulars(self, player: str) -> Iterator[tuple[str, str, Args]]:
        """The rest of one player's greeting, or of the band's own."""
        if player in self.players:
            yield from ((player, *message) for message in self._values(player))
        yield player, "/players", tuple(self.players) if self.named else ()
        for extension in self.hooks.extensions:
            yield from ((player, *message) for message in extension.greeting())
        yield from ((player, *message) for message in self.band.music.greeting(player))
        if player not in self.players:
            yield from ((ROOT, f"/param/{name}", (value,)) for name, value in self.band.music.params.items())

    def follow_streams(self) -> None:
        """These cost nothing until asked for. --send asks for music, but the default destination does not."""
        if self.warming.partial:
            return
        askers = [self.hub.is_asked_for, *(extension.asks_for for extension in self.hooks.extensions)]
        names, everyone = self.router.names, self.serve.get("send")
        self.band.music.follow([name for name in names if everyone or any(asks(name, "music") for asks in askers)])
        for name, player in self.players.items():
            player.expressive = any(asks(name, EXPRESSION) for asks in askers)

    def tell_all(self, address: str, args: Args, request: Request | None = None) -> None:
        """Broadcasts what concerns the whole band, at the root and under every player, and answers `request`."""
        for player in self.router.names:
            self.send(player, address, args)
        if request is not None:
            self.answer(request, address, args)

    def confirm(self, request: Request, address: str, args: Args) -> None:
        """Broadcasts under the player of `request`, and answers it."""
        self.send(request.player, address, args)
        self.answer(request, address, args)

    def answer(self, request: Request, address: str, args: Args) -> None:
        """After a broadcast, for a sender that it did not reach."""
        if request.sender is not None:
            self.hub.reply(request.sender, address, args, ROOT if request.at_root else request.player, broadcast=True)

    def send(self, player: str, address: str, args: Args) -> None:
        self.hub.broadcast(address, args, player)
        self.hooks.call("sent", player, address, args)

    def played(self, player: str, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        self.hooks.call("played", player, events, bends)

    def expressed(self, player: str, notes: Sequence[Expression]) -> None:
        self.hooks.call("expressed", player, notes)

    def heard(self, player: str, samples: Samples, frames: Sequence[Frame]) -> None:
        self.hooks.call("heard", player, samples, frames)

    def captured(self, hop: Matrix) -> None:
        self.hooks.call("captured", hop)

    def changed(self) -> None:
        for by_player in (self.statuses, self.removed, self.ports):
            for name in by_player.keys() - {ROOT, *self.players}:
                del by_player[name]
        if self.hub.soloist not in self.players:
            self.hub.soloist = None
            self.serve.pop("soloist", None)
        self.hooks.call("changed")

    def renamed(self, old: str, new: str) -> None:
        self.hub.soloist = self.serve["soloist"] = new
        self.serve.pop("channel", None)
        self.hooks.call("renamed", old, new)

    def failed(self, error: Exception) -> None:
        self.guard.report(error)

    def _take_held(self) -> None:
        """One command a turn, so that audio goes first."""
        if self.router.held is not None and not self.stopping:
            self.guard.call(self.router.take_held)
            self.calls.soon(self._take_held)

    def _check_players(self, names: Iterable[str]) -> None:
        if not all(name in self.players for name in names):
            raise NotewireError("The line-up changed before this could be done: send it again.")

    def _apply(self, prepared: PreparedChange, then: Callable[[], None], *, last_try: bool) -> bool:
        """Returns whether it did. Of a whole band, each player's values go out in a turn of their own."""
        if not (last_try or (prepared.caught_up and prepared.rate == self.rate)):
            return False
        self.band.apply(prepared)
        renewed = [name for name, own in prepared.change.players.items() if own.engine_config is not None]
        steps: list[Callable[[], None]] = [partial(self._announce, name) for name in renewed]
        for step in (*steps, then):
            if len(renewed) > 1:
                self.calls.soon(step)
            else:
                step()
        return True

    def _announce(self, player: str) -> None:
        for address, args in self._values(player):
            self.send(player, address, args)

    def _values(self, player: str) -> Iterator[tuple[str, Args]]:
        yield from self.players[player].values()
        for extension in self.hooks.extensions:
            yield from extension.player_greeting(player)
