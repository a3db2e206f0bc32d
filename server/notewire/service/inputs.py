"""What a soundcheck needs of the input: its name, a meter for every channel, and moving a player to another."""

import logging
import time
from collections.abc import Iterable, Mapping

from notewire.core.addresses import Args
from notewire.core.errors import NotewireError
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension, Handler, Request
from notewire.service.health import FLOOR

MAX_METERS = 64
_METERS_LAST = 5.0  # seconds after they were last asked for
log = logging.getLogger("notewire")


class Inputs(Extension):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__(daemon)
        self._told = self._input()
        self._meters_end: float | None = None
        for name in daemon.seats:
            daemon.router.handlers[name]["/channel"] = self._channel

    def commands(self) -> Mapping[str, Handler]:
        return {"/meters": self._meters}

    def greeting(self) -> Iterable[tuple[str, Args]]:
        return [("/input", self._input())]

    def heartbeat(self) -> None:
        if self._told != self._input():
            self._told = self._input()
            self.daemon.tell_all("/input", self._told)
        if self._meters_end is not None and time.monotonic() > self._meters_end:
            self._meters_end = None
            self._choose_channels()
        if self._meters_end is not None:
            self.daemon.tell_all("/meters", self._levels())

    def _input(self) -> tuple[str, int]:
        return self.daemon.source.name, self.daemon.source.channels

    def _metered(self) -> range:
        return range(1, min(self.daemon.source.channels, MAX_METERS) + 1)

    def _levels(self) -> list[float]:
        return [self.daemon.health.levels.get(channel, FLOOR) for channel in self._metered()]

    def _meters(self, request: Request) -> None:
        self._meters_end = time.monotonic() + _METERS_LAST
        self._choose_channels()
        self.daemon.answer(request, "/meters", self._levels())

    def _channel(self, request: Request) -> None:
        seat, source = self.daemon.seats[request.player], self.daemon.source
        if not request.args or request.args[0] == (seat.player.channel or 0):
            request.reply("/channel", (seat.player.channel or 0,))
            return
        if not 1 <= (channel := request.args[0]) <= source.channels:
            raise NotewireError(f'"{source.name}" has {source.channels} input channels, and no channel {channel}.')
        self.daemon.band.move(seat.player, channel)
        seat.hooks.call("interrupted")
        self._choose_channels()
        seat.confirm(request, "/channel", (channel,))
        log.info("%sListening to channel %d.", seat.label, channel)

    def _choose_channels(self) -> None:
        metered = () if self._meters_end is None else self._metered()
        self.daemon.source.want(tuple(dict.fromkeys((*self.daemon.band.microphones.channels, *metered))))
