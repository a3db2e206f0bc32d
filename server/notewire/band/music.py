"""Chords, key and beat for each player and for the band as a whole, worked out only for those that are asked for."""

from collections.abc import Collection, Iterable, Mapping, Sequence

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
        self._tapped: set[str] = set()
        self._sources: dict[str, int] = {}  # the number by which the listeners know each player

    def follow(self, names: Collection[str]) -> None:
        """From now on, these and whoever has tapped. One that is new starts from the notes that are held."""
        followed = dict.fromkeys((*names, *self._tapped))
        self._listeners = {name: self._listeners.get(name) or self._begin(name) for name in followed}

    def greeting(self, name: str) -> Iterable[tuple[str, Args]]:
        return self._listeners[name].state() if name in self._listeners else ()

    def tap(self, name: str) -> None:
        """A tap asks for the beat, which is then followed even if nobody listens yet."""
        self._tapped.add(name)
        self.follow(self._listeners)
        self._listeners[name].tap(self._clock.time)

    def name_soloist(self, name: str) -> None:
        """The band as a whole goes on from what the soloist has played and set."""
        own = self._players[name].engine_config.params
        self.params = self.params.updated({key: own[key] for key in self.params})
        self._sources[name] = self._sources.setdefault(WHOLE_BAND, len(self._sources))

    def forget(self, player: str) -> None:
        self._listeners.pop(player, None)
        self._tapped.discard(player)

    def lateness(self, name: str) -> float:
        """Seconds since the last /beat was due. It goes out on the nearest step, so this may be a little below 0."""
        return self._clock.time - self._listeners[name].beat_was_due

    def hear(self, player: str, events: Sequence[NoteEvent]) -> None:
        """A player's events, as they are sent."""
        for name in {player, WHOLE_BAND}.intersection(self._listeners):
            try:
                self._tell(self._listeners[name], player, events)
            except Exception as error:
                self._restart(name, error)

    def step(self) -> None:
        """After each hop."""
        for name, listener in self._listeners.items():
            try:
                if (params := self._params_of(name)) is not self._configured[name]:
                    listener.configure(params)
                    self._configured[name] = params
                for address, args in listener.advance(self._clock.time):
                    self._sink.send(name, address, args)
            except Exception as error:
                self._restart(name, error)

    def _restart(self, name: str, error: Exception) -> None:
        self._sink.failed(error)
        self._listeners[name] = self._begin(name)

    def _begin(self, name: str) -> MusicListener:
        self._configured[name] = self._params_of(name)
        listener = MusicListener(self._configured[name])
        for player in self._players if name == WHOLE_BAND else (name,):
            self._tell(listener, player, list(self._players[player].held.values()))
        return listener

    def _params_of(self, name: str) -> Params:
        return self._players[name].engine_config.params if name in self._players else self.params

    def _tell(self, listener: MusicListener, player: str, events: Sequence[NoteEvent]) -> None:
        config, source = self._players[player].engine_config, self._sources.setdefault(player, len(self._sources))
        listener.hear(events, source, Ability.PERCUSSION in config.abilities, not config.live_method().RINGS_ON)
