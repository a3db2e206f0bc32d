"""What goes between the daemon and the pages. It runs on the monitor's thread unless it says otherwise.

A page gets JSON lists of rows (rows.py), and sends [player, address, argument...]. Activations and bends are nearly all
of the traffic, so it gets those of one player at most: the one that it last named with the address `watch`.
Expression is worked out only for the player that a page last named with `express`, until it sends `unexpress`.
"""

from __future__ import annotations

import asyncio
import json
import math
from collections import deque
from functools import partial
from typing import NamedTuple

from notewire.core.addresses import Args, full_address
from notewire.core.clock import HOP
from notewire.core.params import Value
from notewire.monitor.rows import opening, rows
from notewire.monitor.sockets import Client, SocketService
from notewire.service.daemon import Daemon
from notewire.service.request import ROOT

BATCH = 0.05  # seconds
BACKLOG = 100  # batches that a page may fall behind before it is dropped. It then reconnects by itself
_DETAIL = frozenset({"/activations", "/bend", "/f0"})
_EXPRESSION = frozenset({"/expression", "/chroma"})
_EXPRESSION_EVERY = round(BATCH / HOP)  # frames: a page draws only the newest
_MAX_TAPPED = 2**14


class Page(Client):
    def __init__(self) -> None:
        super().__init__(BACKLOG)
        self.greeted = False
        self.watched: str | None = None
        self.expressed: str | None = None
        self.batch: list[str] = []

    def wants(self, player: str, address: str) -> bool:
        if address in _EXPRESSION:
            return player == self.expressed
        return address not in _DETAIL or player == self.watched


class _Tapped(NamedTuple):
    time: float
    player: str
    address: str
    args: Args
    page: Page | None  # None: for all


class Feed(SocketService[Page]):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__(daemon)
        self.expressed: frozenset[str | None] = frozenset()
        self._watched: frozenset[str | None] = frozenset()
        self._tapped: deque[_Tapped] = deque(maxlen=_MAX_TAPPED)
        self._pump: asyncio.Task[None] | None = None

    def tap(self, player: str, address: str, args: Args, page: Page | None = None) -> None:
        """The audio thread does no more than this for a message, however many pages there are."""
        if (player, address, page) == (ROOT, "/players", None):  # the line-up has changed, so each page starts afresh
            for each in list(self.clients):
                self._greet(each)
        if address in _EXPRESSION and player not in self.expressed:
            return
        if address not in _DETAIL or player in self._watched:
            self._tapped.append(_Tapped(self._daemon.band.clock.time, player, address, args, page))

    def join(self) -> Page:
        self.clients.add(page := Page())
        self._daemon.calls.soon(partial(self._greet, page))
        if self._pump is None or self._pump.done():
            self._pump = asyncio.create_task(self._run())
        return page

    def leave(self, client: Page) -> None:
        super().leave(client)
        self._watch(client, None)
        self._express(client, None)

    def take(self, client: Page, message: str | bytes) -> int:
        match parse_command(message):
            case None:
                reason = "A command is a JSON list of a player, an address, and then numbers and strings."
                self.tap(ROOT, "/error", ("", reason), client)
            case (player, "watch", _):
                self._watch(client, player)
            case (_, "unwatch", _):
                self._watch(client, None)
            case (player, "express", _):
                self._express(client, player)
            case (_, "unexpress", _):
                self._express(client, None)
            case (player, address, args):
                self._daemon.submit(full_address("", player, address), args, partial(self.tap, page=client))
        return 1

    def _watch(self, page: Page, player: str | None) -> None:
        page.watched = player
        self._watched = frozenset(each.watched for each in self.clients)

    def _express(self, page: Page, player: str | None) -> None:
        """The daemon asks for `expressed` at its next heartbeat."""
        page.expressed = player
        self.expressed = frozenset(each.expressed for each in self.clients)

    def _greet(self, page: Page) -> None:
        """On the audio thread, so that no change falls between the greeting and what follows it."""
        daemon = self._daemon
        daemon.follow_streams()
        greeting = [*daemon.greeting(ROOT), (ROOT, "/status", daemon.status_of())]
        for name, player in daemon.players.items():
            greeting.append((name, "/status", daemon.status_of(name)))
            greeting += [(name, "/note", (on.pitch, on.velocity, on.channel, 0.0)) for on in player.held.values()]
        self.tap(ROOT, "hello", greeting, page)

    async def _run(self) -> None:
        while self.clients:
            await asyncio.sleep(BATCH)
            for _ in range(len(self._tapped)):
                self._deal(self._tapped.popleft())
            for page in self.clients:
                if page.batch:
                    page.put(f"[{','.join(page.batch)}]")
                    page.batch.clear()
        self._tapped.clear()

    def _deal(self, tapped: _Tapped) -> None:
        time, player, address, args, addressee = tapped
        frame = round(time / HOP)
        if address == "hello" and addressee is not None:
            addressee.greeted = True
            addressee.batch += opening(self._daemon, frame)
            addressee.batch += [row for message in args for row in rows(self._daemon, frame, *message)]
            return
        if address in _EXPRESSION and frame % _EXPRESSION_EVERY:
            return
        made = list(rows(self._daemon, frame, player, address, args))
        for page in self.clients if addressee is None else [addressee]:
            if page.greeted and page.wants(player, address):
                page.batch += made


def parse_command(text: str | bytes) -> tuple[str, str, list[Value]] | None:
    """The player, the address and the arguments. Only what OSC could have carried."""
    try:
        message = json.loads(text)
    except (ValueError, RecursionError):
        return None
    match message:
        case [str(player), str(address), *args] if all(map(_is_plain, args)):
            return player, address, args
    return None


def _is_plain(value: object) -> bool:
    return type(value) in (int, str) or (type(value) is float and math.isfinite(value))
