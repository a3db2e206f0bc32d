"""Chords, key and beat for each player and for the band as a whole, worked out only for those that are asked for."""

from collections.abc import Collection, Iterable, Mapping

from notewire.band.player import Player
from notewire.band.sink import Sink
from notewire.core.addresses import Args
from notewire.core.clock import Clock
from notewire.core.notes import NoteEvent
from notewire.core.params import Params
from notewire.engines.base import Ability
from notewire.music.listener import MusicListener

WHOLE_BAND = ""  # a soloist has this name too, and is the whole band


class Music:
    """`params` are those of the band as a whole. Each player has its own."""

    def __init__(self, players: Mapping[str, Player], params: Params, clock: Clock, sink: Sink) -> None:
        self.params = params
        self._players, self._clock, self._sink = players, clock, sink
        self._listeners: dict[str, MusicListener] = {}
        self._configured: dict[str, Params] = {}

    def follow(self, names: Collection[str]) -> None:
        """From now on, these and no others. One that is new starts from the notes that are held."""
        self._listeners = {name: self._listeners.get(name) or self._begin(name) for name in names}

    def greeting(self, name: str) -> Iterable[tuple[str, Args]]:
        return self._listeners[name].state() if name in self._listeners else ()

    def tap(self, name: str) -> None:
        if name in self._listeners:
            self._listeners[name].tap(self._clock.time)

    def lateness(self, name: str) -> float:
        """Seconds since the last /beat was due. It goes out on the nearest step, so this may be a little below 0."""
        return self._clock.time - self._listeners[name].beat_was_due

    def step(self) -> None:
        """After each hop, while the players' `news` still stands."""
        for name, listener in self._listeners.items():
            try:
                if (params := self._params_of(name)) is not self._configured[name]:
                    listener.configure(params)
                    self._configured[name] = params
                for source, player in enumerate(self._heard_by(name)):
                    if player.news:
                        _tell(listener, player.news, source, player)
                for address, args in listener.advance(self._clock.time):
                    self._sink.send(name, address, args)
            except Exception as error:
                self._sink.failed(error)
                self._listeners[name] = self._begin(name)

    def _begin(self, name: str) -> MusicListener:
        self._configured[name] = self._params_of(name)
        listener = MusicListener(self._configured[name])
        for source, player in enumerate(self._heard_by(name)):
            _tell(listener, list(player.held.values()), source, player)
        return listener

    def _params_of(self, name: str) -> Params:
        return self._players[name].engine_config.params if name in self._players else self.params

    def _heard_by(self, name: str) -> Iterable[Player]:
        return self._players.values() if name == WHOLE_BAND else (self._players[name],)


def _tell(listener: MusicListener, events: list[NoteEvent], source: int, player: Player) -> None:
    listener.hear(events, source=source, percussive=Ability.PERCUSSION in player.engine_config.abilities)
