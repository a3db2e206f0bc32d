"""What a soundcheck needs of the input: its name, its meters, each player's channel, and how removal is doing."""

import logging
import time
from collections.abc import Iterable, Mapping

from notewire.band.change import Change, PlayerChange
from notewire.core.addresses import Args
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension
from notewire.service.health import FLOOR
from notewire.service.request import Handler, Request, label

MAX_METERS = 64
_METERS_LAST = 5.0  # seconds after they were last asked for
log = logging.getLogger("notewire")


class Inputs(Extension):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__(daemon)
        self._told = self._input()
        self._meters_end: float | None = None
        self._removal: dict[str, tuple[str, str] | None] = {}  # by player, as last told

    def commands(self) -> Mapping[str, Handler]:
        return {"/meters": self._meters}

    def player_commands(self) -> Mapping[str, Handler]:
        return {"/channel": self._channel}

    def greeting(self) -> Iterable[tuple[str, Args]]:
        return [("/input", self._input())]

    def player_greeting(self, player: str) -> Iterable[tuple[str, Args]]:
        return [("/removal", state)] if (state := self._removal.get(player)) else []

    def changed(self) -> None:
        metered = () if self._meters_end is None else self._metered()
        self.daemon.source.want(tuple(dict.fromkeys((*self.daemon.band.microphones.channels, *metered))))

    def heartbeat(self) -> None:
        if self._told != self._input():
            self._told = self._input()
            self.daemon.tell_all("/input", self._told)
        if self._meters_end is not None and time.monotonic() > self._meters_end:
            self._meters_end = None
            self.changed()
        if self._meters_end is not None:
            self.daemon.tell_all("/meters", self._levels())
        for name, player in self.daemon.players.items():
            self._tell_removal(name, self.daemon.band.microphones.removal_state(player.channel))

    def _tell_removal(self, player: str, state: tuple[str, str] | None) -> None:
        before, self._removal[player] = self._removal.get(player), state
        if state is not None and state != before:
            self.daemon.send(player, "/removal", state)
            if state[1] and (before is None or state[1] != before[1]):
                log.warning("%s%s", label(player), state[1])

    def _input(self) -> tuple[str, int]:
        return self.daemon.source.name, self.daemon.source.channels

    def _metered(self) -> range:
        return range(1, min(self.daemon.source.channels, MAX_METERS) + 1)

    def _levels(self) -> list[float]:
        return [self.daemon.health.levels.get(channel, FLOOR) for channel in self._metered()]

    def _meters(self, request: Request) -> None:
        self._meters_end = time.monotonic() + _METERS_LAST
        self.changed()
        self.daemon.answer(request, "/meters", self._levels())

    def _channel(self, request: Request) -> None:
        daemon, player = self.daemon, request.player

        def work() -> None:
            channel = request.args[0]
            if channel == (daemon.config_of(player).channel or 0):
                daemon.between_hops(lambda: request.reply("/channel", (channel,)))
            else:
                daemon.source.check_channel(channel)
                daemon.change(Change({player: PlayerChange(channel=channel)}), tell)

        def tell() -> None:
            daemon.confirm(request, "/channel", request.args)
            log.info("%sListening to channel %d.", label(player), *request.args)

        if request.args:
            daemon.in_background(request, work, overtakes=True)
        else:
            request.reply("/channel", (daemon.players[player].channel or 0,))
