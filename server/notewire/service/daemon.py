"""The daemon's core: one thread that drives the band, sends what it finds, and in between takes commands.

Audio always goes first. Commands are taken one at a time, and only while no block waits, so no flood can cost a frame.
"""

import selectors
import socket
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from notewire.band.band import Band
from notewire.band.player import Player
from notewire.band.sink import Sink
from notewire.core.addresses import Args
from notewire.core.arrays import Matrix, Samples
from notewire.core.clock import HOP
from notewire.core.notes import Bend, Frame, NoteEvent
from notewire.core.params import Value
from notewire.io.config import Settings
from notewire.io.osc.hub import Hub
from notewire.service.extension import Extension, Request
from notewire.service.guard import Guard, Hooks
from notewire.service.health import STARTING, Health
from notewire.service.router import ROOT, Router
from notewire.service.seat import Seat
from notewire.service.sources import Block, Source
from notewire.service.warming import Warming
from notewire.service.worker import Worker

HEARTBEAT = 0.25  # seconds
_TICK = 0.02  # seconds: the longest wait, which bounds how late a stall or a signal is noticed
_MAX_SUBMITTED = 256
T = TypeVar("T")


class Daemon(Sink):
    """Only `submit`, `call_soon` and `stop` may be called from other threads. Any thread may read an attribute.

    A soloist's seat is the root. A band's root has no seat, and speaks for all the players.
    """

    def __init__(self, settings: Settings, source: Source, hub: Hub) -> None:
        self.source, self.hub, self.named = source, hub, settings.named
        self.serve = dict(settings.serve)  # what a saved config keeps of how the daemon is connected
        self.health, self.guard, self.warming = Health(), Guard(), Warming()
        self.status = STARTING  # of all the channels in use
        self.page_port: int | None = None  # the TCP port of the monitor page and OSCQuery, once that is open
        self._settings = settings
        parts = [replace(part, channel=part.channel or source.DEFAULT_CHANNEL) for part in settings.players]
        self._learning = ThreadPoolExecutor(1, "adaptation")
        self.band = Band(parts, settings.speakers, source.rate, self, executor=self._learning, music=settings.music)
        self.seats = {name: Seat(self, player) for name, player in self.band.players.items()}
        self.router = Router(hub, list(self.seats))
        self._hooks = Hooks(Extension, self.guard)
        self._worker = Worker(self.call_soon)
        self._calls: deque[Callable[[], None]] = deque()
        self._bell, self._clapper = socket.socketpair()  # Windows can wait on nothing but sockets
        self._clapper.setblocking(False)
        self._last_block: Block | None = None
        self._stopping = False

    @property
    def rate(self) -> int:
        return self.band.clock.rate

    @property
    def settings(self) -> Settings:
        """All that is in force."""
        return replace(
            self._settings, players=tuple(self.band.parts), serve=dict(self.serve), music=self.band.music.params
        )

    def add(self, extension: Extension) -> None:
        """A player's own handler for an address goes before the band's."""
        self._hooks.add(extension)
        for handlers in self.router.handlers.values():
            handlers.update({**extension.commands(), **handlers})

    def extension(self, kind: type[T]) -> T:
        """The one of this kind that was added."""
        return next(extension for extension in self._hooks.extensions if isinstance(extension, kind))

    def run(self) -> None:
        """Until `stop`, or the end of the input."""
        with selectors.DefaultSelector() as selector:
            for link in filter(None, (self._bell, self.source.link, *self.hub.links)):
                selector.register(link, selectors.EVENT_READ)
            for message in self.greeting(ROOT):
                self.send(*message)
            self.follow_music()
            self.source.want(self.band.microphones.channels)
            self.source.start(self._ring)
            due = 0.0
            try:
                while not self._stopping and not (self.source.ended and not self.source.blocks):
                    if self.source.blocks:
                        self._hear(self.source.blocks.popleft())
                    else:
                        self._watch_source()
                    if (now := time.monotonic()) >= due:
                        due = due + HEARTBEAT if now - due < HEARTBEAT else now + HEARTBEAT
                        self._heartbeat()
                    self._attend(selector, min(_TICK, due - now))
            finally:
                self.health.fault = ("stopped", "")
                self.band.finish()
                self._heartbeat()

    def close(self) -> None:
        self._learning.shutdown(wait=False, cancel_futures=True)
        self.warming.close()
        self._worker.close()
        self._bell.close()
        self._clapper.close()

    def stop(self) -> None:
        self._stopping = True

    def call_soon(self, function: Callable[[], None]) -> None:
        """Runs `function` on the engine's thread, between two blocks."""
        self._calls.append(function)
        self._ring()

    def submit(self, address: str, args: Sequence[Value], reply: Callable[[str, str, Args], None]) -> None:
        """Takes a command as if by OSC, without the prefix: /panic, or /keys/panic.

        `reply(player, address, args)` is called on the engine's thread.
        """
        if len(self._calls) < _MAX_SUBMITTED:
            self.call_soon(partial(self.router.take_local, address, tuple(args), reply))

    def in_background(self, request: Request, work: Callable[[], T], then: Callable[[T], None]) -> None:
        """Runs `work` on the worker thread, then `then` on the engine's. If either fails, `request` is refused."""
        self._worker.add(work, then, request.refuse)

    def greeting(self, player: str) -> Iterator[tuple[str, str, Args]]:
        """(player, address, arguments) for all that a newcomer must know. At a band's root, that is every player."""
        if player in self.seats:
            yield from ((player, address, args) for address, args in self.seats[player].greeting())
        yield player, "/players", tuple(self.seats) if self.named else ()
        for extension in self._hooks.extensions:
            yield from ((player, address, args) for address, args in extension.greeting())
        yield from ((player, address, args) for address, args in self.band.music.greeting(player))
        if player not in self.seats:
            yield from ((ROOT, f"/param/{name}", (value,)) for name, value in self.band.music.params.items())
            for name in self.seats:
                yield from self.greeting(name)

    def follow_music(self) -> None:
        """Chords, key and beat cost nothing until asked for. --send asks, but the default destination does not."""
        askers = [self.hub.is_asked_for, *(extension.asks_for for extension in self._hooks.extensions)]
        asked = [name for name in self.router.handlers if any(asks(name, "music") for asks in askers)]
        self.band.music.follow(self.router.handlers if self.serve.get("send") else asked)

    def tell_all(self, address: str, args: Args) -> None:
        """Broadcasts what concerns the whole band, at the root and under every player."""
        for player in self.router.handlers:
            self.send(player, address, args)

    def answer(self, request: Request, address: str, args: Args) -> None:
        """After a broadcast, for a sender that it did not reach."""
        if request.sender is not None:
            self.hub.reply(request.sender, address, args, request.player, broadcast=True)

    def send(self, player: str, address: str, args: Args) -> None:
        self.hub.broadcast(address, args, player)
        self._hooks.call("sent", player, address, args)

    def played(self, player: Player, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        self._hooks.call("played", self.seats[player.name], events, bends)

    def heard(self, player: Player, samples: Samples, frames: Sequence[Frame]) -> None:
        self.seats[player.name].hooks.call("heard", samples, frames)

    def captured(self, hop: Matrix) -> None:
        self._hooks.call("captured", hop)

    def changed(self, player: Player) -> None:
        self.seats[player.name].hooks.call("changed")
        self._hooks.call("changed", self.seats[player.name])

    def failed(self, error: Exception) -> None:
        self.guard.report(error)

    def _attend(self, selector: selectors.BaseSelector, timeout: float) -> None:
        """Takes one command, or else waits for something to do."""
        busy = self._calls or self.router.waiting or self.source.blocks
        for key, _ in selector.select(0 if busy else timeout):
            if key.fileobj is self.source.link:
                self.source.collect()
            elif key.fileobj is self._bell:
                self._bell.recv(4096)
            elif not self.router.waiting:
                self.router.receive(key.fileobj)  # type: ignore[arg-type]
        if self.source.blocks and self.status.state != "overload":  # else nobody could turn the load down
            return
        if self._calls:
            self.guard.call(self._calls.popleft())
        if self.router.waiting:
            self.guard.call(self.router.take_next)

    def _hear(self, block: Block) -> None:
        began = time.perf_counter()
        if began - block.arrival > self.source.MAX_LAG:
            self.source.catch_up()
            while self.source.blocks:
                block = self.source.blocks.popleft()
        stale = began - block.arrival > self.source.MAX_LAG
        self._account_for_gap(block, stale)
        if stale:
            return
        if block.rate != self.rate:
            self.band.change_rate(block.rate)
        self.health.admit(block)
        self.band.hear(block.rows(self.band.microphones.channels))
        self.health.worked(time.perf_counter() - began)

    def _account_for_gap(self, block: Block, stale: bool) -> None:
        """Moves the clock past what was lost. Block numbers tell of dropped audio, and only the time of an outage."""
        last, self._last_block = self._last_block, block
        dropped = stale + (0 if last is None else block.number - last.number - 1)
        if dropped:
            self.health.lost(dropped)
        if last is not None and (self.health.fault or block.stream != last.stream):
            self._skip(max(block.arrival - last.arrival - HOP * (not stale), dropped * HOP))
        elif dropped:
            self._skip(dropped * HOP)

    def _skip(self, seconds: float) -> None:
        self.band.skip(seconds)
        self._hooks.call("interrupted")
        for seat in self.seats.values():
            seat.hooks.call("interrupted")

    def _watch_source(self) -> None:
        self.source.watch()
        if (fault := self.source.fault) is not None and fault != self.health.fault:
            self.health.fault = fault
            self.band.release(forget=True)
            self._skip(0)
            self._heartbeat()

    def _heartbeat(self) -> None:
        self.hub.expire()
        self.guard.call(self.follow_music)
        self.health.sum_up()
        for seat in self.seats.values():
            self.guard.call(seat.heartbeat)
        if self.named:
            self.status = self.health.status_of([seat.player.channel for seat in self.seats.values()])
            self.send(ROOT, "/status", self.status)
        else:
            self.status = self.seats[ROOT].status
        self._hooks.call("heartbeat")

    def _ring(self) -> None:
        with suppress(OSError):  # full, so it is ringing already; or closed
            self._clapper.send(b"!")
