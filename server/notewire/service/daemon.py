"""The daemon's core: one thread that runs the engine, sends what it finds, and in between takes commands.

Audio always goes first. Commands are taken one at a time, and only while no block waits, so no flood can cost a frame.
"""

import logging
import selectors
import socket
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from notewire.core.errors import NotewireError
from notewire.core.notes import Bend, NoteEvent
from notewire.core.params import Value
from notewire.engine.base import Engine, Recipe
from notewire.io.osc.hub import Allowance, Hub
from notewire.service.extension import Args, Extension, Request
from notewire.service.health import Health
from notewire.service.router import Router
from notewire.service.sources import Block, Source
from notewire.service.worker import Worker
from notewire.templates import Templates

HEARTBEAT = 0.25  # seconds
_TICK = 0.02  # seconds: the longest wait, which bounds how late a stall or a signal is noticed
_MAX_SUBMITTED = 256
T = TypeVar("T")
log = logging.getLogger("notewire")


class Daemon:
    """Only `submit`, `call_soon` and `stop` may be called from other threads. Any thread may read an attribute.

    `recipe` always holds the parameters in force, and the templates as they were last loaded by name.
    """

    def __init__(self, recipe: Recipe, source: Source, hub: Hub) -> None:
        self.recipe, self.source, self.hub = recipe, source, hub
        self.rate = source.rate
        self.engine = recipe.engine(self.rate)
        self.health = Health()
        self.held: dict[int, NoteEvent] = {}  # as the listeners know it, whatever becomes of the engine
        self.extensions: list[Extension] = []
        self._router = Router(hub)
        self._worker = Worker(self.call_soon)
        self._calls: deque[Callable[[], None]] = deque()
        self._bell, self._clapper = socket.socketpair()  # Windows can wait on nothing but sockets
        self._clapper.setblocking(False)
        self._hooks: dict[str, list[Callable[..., None]]] = {}
        self._pitches = self.engine.pitches
        self._last_block: int | None = None
        self._stopping = False
        self._bugs = Allowance(0.1, 3)

    def add(self, extension: Extension) -> None:
        self.extensions.append(extension)
        self._router.handlers.update(extension.commands())
        for hook in ("sent", "played", "heard", "interrupted", "changed"):
            if getattr(type(extension), hook) is not getattr(Extension, hook):
                self._hooks.setdefault(hook, []).append(getattr(extension, hook))

    def run(self) -> None:
        """Until `stop`, or the end of the input."""
        with selectors.DefaultSelector() as selector:
            for link in filter(None, (self._bell, self.source.link, *self.hub.links)):
                selector.register(link, selectors.EVENT_READ)
            self.announce()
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
                        self._beat()
                    self._attend(selector, min(_TICK, due - now))
            finally:
                self.health.fault = ("stopped", "")
                self.release()
                self._beat()

    def close(self) -> None:
        self._worker.close()
        self._bell.close()
        self._clapper.close()

    def stop(self) -> None:
        self._stopping = True

    def call_soon(self, function: Callable[[], None]) -> None:
        """Runs `function` on the engine's thread, between two blocks."""
        self._calls.append(function)
        self._ring()

    def submit(self, address: str, args: Sequence[Value], reply: Callable[[str, Args], None]) -> None:
        """Takes a command as if by OSC, without the prefix. `reply` is called on the engine's thread."""
        if len(self._calls) < _MAX_SUBMITTED:
            self.call_soon(partial(self._router.take_local, address, tuple(args), reply))

    def in_background(self, request: Request, work: Callable[[], T], then: Callable[[T], None]) -> None:
        """Runs `work` on the worker thread, then `then` on the engine's. If either fails, `request` is refused."""
        self._worker.add(work, then, request.refuse)

    def broadcast(self, address: str, args: Args) -> None:
        self.hub.broadcast(address, args)
        self._notify("sent", address, args)

    def greeting(self) -> Iterator[tuple[str, Args]]:
        """All that a newcomer must know. /preset is first, since the parameters that follow are that preset's."""
        yield "/preset", (self.recipe.preset,)
        yield "/templates", (self.recipe.templates_name or "none",)
        yield "/pitches", self.engine.pitches.astype(np.float32)
        for name, value in self.recipe.params.items():
            yield f"/param/{name}", (value,)
        for extension in self.extensions:
            yield from extension.greeting()

    def announce(self) -> None:
        self._pitches = self.engine.pitches
        for address, args in self.greeting():
            self.broadcast(address, args)

    def set_param(self, name: str, value: object) -> None:
        self.engine.set(name, value)
        self.recipe = replace(self.recipe, params=self.engine.params)

    def set_templates(self, templates: Templates, name: str | None = None) -> None:
        """Swaps between two frames. Without a name only the engine learns of it, which is how adapting works."""
        self.engine.set_templates(templates)
        if name is not None:
            self.recipe = replace(self.recipe, templates=templates, templates_name=name)
            self._notify("changed")
            self.broadcast("/templates", (name,))
        if not np.array_equal(self._pitches, self.engine.pitches):
            self._pitches = self.engine.pitches
            self.broadcast("/pitches", self._pitches.astype(np.float32))

    def set_engine(self, recipe: Recipe, engine: Engine) -> None:
        self.release()
        self.recipe, self.engine = recipe, engine
        self._notify("changed")

    def release(self) -> None:
        """Ends every note."""
        self._guarded(lambda: self._play(self.engine.release()))
        self._play([on._replace(time=self.engine.time, velocity=0) for on in self.held.values()])

    def _attend(self, selector: selectors.BaseSelector, timeout: float) -> None:
        """Takes one command, or else waits for something to do."""
        busy = self._calls or self._router.waiting or self.source.blocks
        for key, _ in selector.select(0 if busy else timeout):
            if key.fileobj is self.source.link:
                self.source.collect()
            elif key.fileobj is self._bell:
                self._bell.recv(4096)
            elif not self._router.waiting:
                self._router.receive(key.fileobj)  # type: ignore[arg-type]
        if self.source.blocks and self.health.status.state != "overload":  # else nobody could turn the load down
            return
        if self._calls:
            self._guarded(self._calls.popleft())
        if self._router.waiting:
            self._guarded(self._router.take_next)

    def _hear(self, block: Block) -> None:
        began = time.perf_counter()
        if began - block.arrival > self.source.MAX_LAG:
            while self.source.blocks:
                block = self.source.blocks.popleft()
        stale = began - block.arrival > self.source.MAX_LAG
        missed = 0 if self._last_block is None else block.number - self._last_block - 1
        self._last_block = block.number
        if missed or stale:
            self.health.lost(missed + stale)
            self._notify("interrupted")
        if stale:
            return
        if block.rate != self.rate:
            engine, self.rate = self.recipe.engine(block.rate), block.rate
            self.set_engine(self.recipe, engine)
        samples = self.health.admit(block.samples, self.rate)
        try:
            frames = self.engine.process(samples)
        except Exception as error:
            self._log_bug(error)
            self.set_engine(self.recipe, self.recipe.engine(self.rate))
            return
        for frame in frames:
            if frame.events or frame.bends:
                self._play(frame.events, frame.bends, frame.time)
            self.broadcast("/activations", frame.activations)
        self._notify("heard", samples, frames)
        self.health.worked(time.perf_counter() - began)

    def _play(self, events: Sequence[NoteEvent], bends: Sequence[Bend] = (), now: float | None = None) -> None:
        now = self.engine.time if now is None else now
        for event in events:
            if event.velocity:
                self.held[event.pitch] = event
            elif self.held.pop(event.pitch, None) is None:
                continue
            self.broadcast("/note", (event.pitch, event.velocity, event.channel, max(0.0, 1000 * (now - event.time))))
        for bend in bends:
            self.broadcast("/bend", (bend.pitch, float(bend.semitones), bend.channel, float(bend.loudness)))
        self._notify("played", events, bends)

    def _watch_source(self) -> None:
        self.source.watch()
        if (fault := self.source.fault) is not None and fault != self.health.fault:
            self.health.fault = fault
            self.release()
            self._notify("interrupted")
            self._beat()

    def _beat(self) -> None:
        self.hub.expire()
        self.broadcast("/held", sorted(self.held))
        self.broadcast("/status", self.health.report())
        if self.engine.tuning_estimate is not None:
            self.broadcast("/tuning", (float(self.engine.tuning_estimate),))

    def _ring(self) -> None:
        with suppress(OSError):  # full, so it is ringing already; or closed
            self._clapper.send(b"!")

    def _notify(self, hook: str, *args: Any) -> None:
        for function in self._hooks.get(hook, ()):
            self._guarded(function, *args)

    def _guarded(self, function: Callable[..., None], *args: Any) -> None:
        try:
            function(*args)
        except Exception as error:
            self._log_bug(error)

    def _log_bug(self, error: Exception) -> None:
        if self._bugs.take():
            known = isinstance(error, NotewireError)
            log.error("%s", error if known else f"This is a bug in notewire ({error!r:.200}).", exc_info=error)
