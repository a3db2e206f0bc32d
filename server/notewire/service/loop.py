"""The audio thread: it drives the band, and in between takes commands.

Audio goes first: commands are taken one at a time, and only while no block waits, so a flood costs no frame. In an
overload one is taken after each block, or nobody could turn the load down.
"""

import selectors
import time

from notewire.core.clock import HOP
from notewire.service.daemon import Daemon
from notewire.service.request import ROOT, label
from notewire.service.sources import Block, Source

HEARTBEAT = 0.25  # seconds
_TICK = 0.02  # seconds: the longest wait, which bounds how late a stall or a signal is noticed


class Loop:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._band, self._health = daemon, daemon.band, daemon.health
        self._last_block: Block | None = None

    def run(self) -> None:
        """Until `Daemon.stop`, or the end of the input."""
        daemon = self._daemon
        with selectors.DefaultSelector() as selector:
            for link in (daemon.calls.wake_socket, *daemon.hub.links):
                selector.register(link, selectors.EVENT_READ)
            for message in daemon.greeting(ROOT):
                daemon.send(*message)
            daemon.follow_streams()
            source = self._attach(selector)
            due = 0.0
            try:
                while not daemon.stopping and not (source.ended and not source.blocks):
                    if source.blocks:
                        self._hear(source.blocks.popleft())
                    else:
                        self._watch_source()
                    if (now := time.monotonic()) >= due:
                        due = due + HEARTBEAT if now - due < HEARTBEAT else now + HEARTBEAT
                        self._heartbeat()
                    self._attend(selector, min(_TICK, due - now))
                    if daemon.source is not source:
                        self._detach(selector, source)
                        source = self._attach(selector)
            finally:
                daemon.stop()
                self._health.fault = ("stopped", "")
                self._band.finish()
                self._heartbeat()
                daemon.calls.abandon()

    def _attach(self, selector: selectors.BaseSelector) -> Source:
        source = self._daemon.source
        if source.link is not None:
            selector.register(source.link, selectors.EVENT_READ)
        source.want(self._band.microphones.channels)
        source.start(self._daemon.calls.wake)
        return source

    def _detach(self, selector: selectors.BaseSelector, source: Source) -> None:
        """Another device has other microphones, so what was learned of the room is void."""
        if source.link is not None:
            selector.unregister(source.link)
        self._last_block, self._health.fault = None, ("starting", "")
        self._band.release(forget=True)
        self._skip(0)
        self._band.microphones.restart()

    def _attend(self, selector: selectors.BaseSelector, timeout: float) -> None:
        """Takes one command, or else waits for something to do."""
        daemon = self._daemon
        source, calls, router = daemon.source, daemon.calls, daemon.router
        for key, _ in selector.select(0 if calls or router.waiting or source.blocks else timeout):
            if key.fileobj is source.link:
                source.collect()
            elif key.fileobj is calls.wake_socket:
                calls.wake_socket.recv(4096)
            elif not router.waiting:
                router.receive(key.fileobj)  # type: ignore[arg-type]
        if source.blocks and daemon.status_of().state != "overload":
            return
        if calls:
            calls.run_next()
        if router.waiting:
            daemon.guard.call(router.take_next)

    def _hear(self, block: Block) -> None:
        began, source = time.perf_counter(), self._daemon.source
        if began - block.arrival > source.MAX_LAG:
            source.catch_up()
            while source.blocks:
                block = source.blocks.popleft()
        stale = began - block.arrival > source.MAX_LAG
        self._account_for_gap(block, stale)
        if stale:
            return
        if block.rate != self._band.clock.rate:
            self._band.change_rate(block.rate)
        self._health.admit(block)
        self._band.hear(block.rows(self._band.microphones.channels))
        self._health.worked(time.perf_counter() - began)

    def _account_for_gap(self, block: Block, stale: bool) -> None:
        """Moves the clock past what was lost. Block numbers tell of dropped audio, and only the time of an outage."""
        last, self._last_block = self._last_block, block
        dropped = stale + (0 if last is None else block.number - last.number - 1)
        if dropped:
            self._health.lost(dropped)
        if last is not None and (self._health.fault or block.stream != last.stream):
            self._skip(max(block.arrival - last.arrival - HOP * (not stale), dropped * HOP))
        elif dropped:
            self._skip(dropped * HOP)

    def _skip(self, seconds: float) -> None:
        self._band.skip(seconds)
        self._daemon.hooks.call("interrupted")

    def _watch_source(self) -> None:
        (source := self._daemon.source).watch()
        if source.fault is not None and source.fault != self._health.fault:
            self._health.fault = source.fault
            self._band.release(forget=True)
            self._skip(0)
            self._heartbeat()

    def _heartbeat(self) -> None:
        daemon = self._daemon
        daemon.hub.expire()
        daemon.guard.call(daemon.follow_streams)
        self._health.sum_up()
        for name in daemon.players:
            daemon.guard.call(self._tell_status, name)
        if daemon.named:
            daemon.statuses[ROOT] = self._health.status_of([player.channel for player in daemon.players.values()])
            daemon.send(ROOT, "/status", daemon.statuses[ROOT])
        daemon.hooks.call("heartbeat")

    def _tell_status(self, name: str) -> None:
        daemon, player = self._daemon, self._daemon.players[name]
        daemon.statuses[name] = self._health.status_of([player.channel], label(name))
        daemon.send(name, "/held", sorted(player.held))
        daemon.send(name, "/status", daemon.statuses[name])
        if (estimate := player.engine.tuning_estimate) is not None:
            daemon.send(name, "/tuning", (float(estimate),))
        if (removed := self._band.microphones.removed(player.channel)) is None:
            daemon.removed.pop(name, None)
        else:
            daemon.removed[name] = removed
            daemon.send(name, "/bleed", (removed,))
