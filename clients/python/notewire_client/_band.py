"""Sorts the daemon's messages by player. A client that follows one player, or a daemon with none, has only the root."""

from collections.abc import Iterable, Iterator
from typing import Any

from notewire_client._events import Event, Link, NoteOn, whose
from notewire_client._state import State

_GROUPS = ("param", "learn", "sound", "scene", "input")  # any other first word of a longer address is a player's name
_OF_THE_ROOT = ("/midi/port", "/midi/ports")  # though a player may be called midi


class Band:
    """`name` is the player whom the root stands for, if any."""

    def __init__(self, name: str) -> None:
        self.root = State()
        self._name = name
        self._players: dict[str, State] = {}

    @property
    def held(self) -> dict[int, NoteOn]:
        return {pitch: note for state in self._states for pitch, note in state.held.items()}

    @property
    def lacks_pitches(self) -> bool:
        return any(state.lacks_pitches for state in self._states)

    def take(self, address: str, tags: str, args: tuple[Any, ...], now: float) -> Iterator[Event]:
        name, slash, rest = address[1:].partition("/")
        if slash and name not in _GROUPS and address not in _OF_THE_ROOT:
            state = self._players.setdefault(name, State())
            yield from _of_player(state.take(slash + rest, tags, args, now), name)
        else:
            yield from self._of_root(self.root.take(address, tags, args, now))

    def expire(self, now: float) -> Iterator[Event]:
        for name, state in list(self._players.items()):
            yield from _of_player(state.expire(now), name)
            if not state.connected:
                del self._players[name]
        yield from self._of_root(self.root.expire(now))

    def disconnect(self) -> Iterator[Event]:
        yield from self._end_players()
        yield from self._of_root(self.root.disconnect())

    @property
    def _states(self) -> list[State]:
        return [self.root, *self._players.values()]

    def _of_root(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            if event == Link(False):
                yield from self._end_players()
            yield whose(event, self._name)

    def _end_players(self) -> Iterator[Event]:
        while self._players:
            name, state = self._players.popitem()
            yield from _of_player(state.disconnect(), name)


def _of_player(events: Iterable[Event], name: str) -> Iterator[Event]:
    """There is one link, the root's, so a player's own comings and goings are left out."""
    return (whose(event, name) for event in events if not isinstance(event, Link))
