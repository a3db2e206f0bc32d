"""The blocking client."""

from __future__ import annotations

import logging
import math
import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self, TypeVar, overload

from notewire_client._commands import Commands
from notewire_client._events import Bar, Beat, Chord, Chroma, ClientError, Event, Expression, Key, NoteOn, Phrase, Value
from notewire_client._inbox import Inbox
from notewire_client._link import Connection

STREAMS = ("notes", "activations", "bends")  # those that come unless others are named
# These cost the daemon work, so only a client that uses their events asks for them.
_ON_DEMAND = {"music": {Chord, Key, Beat, Bar, Phrase}, "expression": {Expression, Chroma}}
E = TypeVar("E", bound=Event)
Callback = TypeVar("Callback", bound=Callable[[Any], object])
_PATIENCE = 0.2  # Windows delivers Ctrl-C only between waits


class View:
    """What both clients know without asking."""

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 7770,
        *,
        streams: Iterable[str] = STREAMS,
        prefix: str = "/notewire",
        timeout: float = 5.0,
        player: str = "",
    ) -> None:
        """Subscribes at once. The daemon may start later, and may restart. `timeout` is for requests, in seconds.

        With a `player` it follows and commands that one. With none it follows the whole band.
        """
        wanted = (streams,) if isinstance(streams, str) else tuple(streams)
        if not wanted or not set(wanted) <= {*STREAMS, *_ON_DEMAND}:
            raise ClientError(f"streams must be some of {', '.join((*STREAMS, *_ON_DEMAND))}, not {wanted}.")
        if not re.fullmatch(r"[\w.-]{0,64}", player):
            raise ClientError(f'"{player[:70]}" is not the name of a player.')
        self._link = Connection(host, port, prefix, player, wanted, timeout)
        self._inbox = self._link.inboxes[0]

    @property
    def connected(self) -> bool:
        return self._link.state.connected

    @property
    def held(self) -> dict[int, NoteOn]:
        """The notes that sound now, by pitch. Of a band's players who hold the same pitch, it has one."""
        with self._link.changed:
            return self._link.band.held

    @property
    def params(self) -> dict[str, Value]:
        """The last value heard of each parameter."""
        with self._link.changed:
            return dict(self._link.state.params)

    def _ask_for(self, kinds: tuple[type[Event], ...]) -> None:
        for stream, events in _ON_DEMAND.items():
            if not events.isdisjoint(kinds):
                self._link.add_stream(stream)


class Client(View, Commands):
    """A link to one daemon. Iterate over it for events, or register callbacks with `on`. Safe to share by threads."""

    _callbacks: tuple[tuple[type[Event], Callable[[Any], object]], ...] = ()
    _caller: threading.Thread | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Event]:
        return self.events()

    @overload
    def events(self, *, seconds: float | None = None) -> Iterator[Event]: ...
    @overload
    def events(self, *kinds: type[E], seconds: float | None = None) -> Iterator[E]: ...
    def events(self, *kinds: type[Event], seconds: float | None = None) -> Iterator[Event]:
        """Yields events, those of `kinds` only if any are given, until the client closes or `seconds` have passed.

        Events wait from the moment the client is made. `seconds=0` yields those that are waiting and never blocks.
        """
        self._ask_for(kinds)
        deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        waiting = len(self._inbox)
        while (left := deadline - time.monotonic()) > 0 or waiting > 0:
            waiting -= 1
            closed = self._inbox.closed
            if (event := self._inbox.get(min(max(left, 0), _PATIENCE))) is None:
                if closed:
                    return
            elif isinstance(event, kinds or Event):
                yield event

    def on(self, *kinds: type[Event]) -> Callable[[Callback], Callback]:
        """A decorator: calls the function with each later event of `kinds`, or with all if none is given.

        Callbacks run in turn on a thread of their own, and may use the client. An exception is logged.
        """
        if not all(isinstance(kind, type) and issubclass(kind, Event) for kind in kinds):
            raise TypeError("on() takes event classes: write @client.on(NoteOn), or client.on(NoteOn)(function).")
        self._ask_for(kinds)

        def register(callback: Callback) -> Callback:
            with self._link.changed:
                if self._link.closed:
                    raise ClientError("This client is closed.")
                self._callbacks += tuple((kind, callback) for kind in kinds or (Event,))
                if self._caller is None:
                    self._link.inboxes.append(inbox := Inbox())
                    self._caller = threading.Thread(target=self._call_back, args=(inbox,), daemon=True)
                    self._caller.start()
            return callback

        return register

    def wait(self, seconds: float | None = None) -> None:
        """Blocks while callbacks do the work, until the client closes or `seconds` have passed."""
        deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        while not self._link.closed and (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, _PATIENCE))

    def close(self) -> None:
        """Unsubscribes. Iterators and callbacks get a `NoteOff` for every held note, and then end."""
        self._link.close()
        if self._caller is not None and self._caller is not threading.current_thread():
            self._caller.join()

    def _call_back(self, inbox: Inbox) -> None:
        while not inbox.closed or len(inbox):
            event = inbox.get(_PATIENCE)
            for callback in dict.fromkeys(callback for kind, callback in self._callbacks if isinstance(event, kind)):
                try:
                    callback(event)
                except Exception:
                    logging.getLogger("notewire_client").exception("A callback failed on %s", event)
