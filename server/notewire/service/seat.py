"""A player's place in the daemon: its addresses, its status and its extensions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from notewire.band.player import Player
from notewire.core.addresses import Args
from notewire.engines.base import EngineConfig
from notewire.service.extension import Request, SeatExtension
from notewire.service.guard import Hooks
from notewire.service.health import STARTING

if TYPE_CHECKING:
    from notewire.service.daemon import Daemon


class Seat:
    def __init__(self, daemon: Daemon, player: Player) -> None:
        self.daemon, self.player, self.name = daemon, player, player.name
        self.status = STARTING
        self.hooks = Hooks(SeatExtension, daemon.guard)

    @property
    def engine_config(self) -> EngineConfig:
        return self.player.engine_config

    @property
    def rate(self) -> int:
        return self.daemon.rate

    @property
    def label(self) -> str:
        """What a line about this player begins with in the log."""
        return f"{self.name}: " if self.name else ""

    @property
    def removed(self) -> float | None:
        """The decibels of bleed lately taken out, or None if the player has no speakers and no neighbours."""
        return self.daemon.band.microphones.removed(self.player.channel)

    def add(self, extension: SeatExtension) -> None:
        self.hooks.add(extension)
        self.daemon.router.handlers[self.name].update(extension.commands())

    def broadcast(self, address: str, args: Args) -> None:
        self.daemon.send(self.name, address, args)

    def confirm(self, request: Request, address: str, args: Args) -> None:
        """Broadcasts, and tells the sender of `request` too, which need not have subscribed."""
        self.broadcast(address, args)
        self.daemon.answer(request, address, args)

    def greeting(self) -> Iterator[tuple[str, Args]]:
        yield from self.player.greeting()
        for extension in self.hooks.extensions:
            yield from extension.greeting()

    def announce(self) -> None:
        for address, args in self.greeting():
            self.broadcast(address, args)

    def heartbeat(self) -> None:
        self.status = self.daemon.health.status_of([self.player.channel], self.label)
        self.broadcast("/held", sorted(self.player.held))
        self.broadcast("/status", self.status)
        if (estimate := self.player.engine.tuning_estimate) is not None:
            self.broadcast("/tuning", (float(estimate),))
        if (removed := self.removed) is not None:
            self.broadcast("/bleed", (removed,))
        self.hooks.call("heartbeat")
