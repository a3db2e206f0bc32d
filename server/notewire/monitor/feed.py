"""What goes between the daemon and the browsers. Runs on the monitor's thread, but for what is said to be the engine's.

A browser gets batches of [frame, address, argument...] as JSON, and sends [address, argument...].
"""

from __future__ import annotations

import asyncio
import json
import math
from base64 import b64encode
from collections import deque
from functools import partial
from typing import Any

import numpy as np

from notewire.core.addresses import Args
from notewire.core.folders import named_files
from notewire.core.params import Value
from notewire.engine.base import Recipe
from notewire.instruments.presets import preset_names
from notewire.service.daemon import Daemon

BATCH = 0.05  # seconds
BACKLOG = 100  # batches that a browser may fall behind before it is dropped. It then reconnects by itself
_RANGE = 54.0  # dB under fortissimo at which an activation is drawn as nothing
_to_json = partial(json.dumps, separators=(",", ":"), default=lambda value: value.item())


class Browser:
    def __init__(self) -> None:
        self.batches: asyncio.Queue[str] = asyncio.Queue(BACKLOG)
        self.stalled = asyncio.Event()
        self.greeted = False

    def put(self, batch: str) -> None:
        if self.batches.full():
            self.stalled.set()
        else:
            self.batches.put_nowait(batch)


class Feed:
    def __init__(self, daemon: Daemon) -> None:
        self.browsers: set[Browser] = set()
        self._daemon, self._seat = daemon, next(iter(daemon.seats.values()))
        self._tapped: deque[tuple[str, Args, Browser | None]] = deque(maxlen=2**14)  # None: for all
        self._frame = 0
        self._pump: asyncio.Task[None] | None = None

    def tap(self, address: str, args: Args, browser: Browser | None = None) -> None:
        """The engine's thread does no more than this for a message, however many browsers there are."""
        if self.browsers:
            self._tapped.append((address, args, browser))

    def join(self) -> Browser:
        self.browsers.add(browser := Browser())
        self._daemon.call_soon(partial(self._greet, browser))
        if self._pump is None or self._pump.done():
            self._pump = asyncio.create_task(self._run())
        return browser

    def take(self, browser: Browser, text: str) -> None:
        reply = partial(self.tap, browser=browser)
        if (command := parse_command(text)) is None:
            reply("/error", ("", "A command is a JSON list of an address, then numbers and strings."))
        else:
            self._daemon.submit(*command, lambda player, address, args: reply(address, args))

    def _greet(self, browser: Browser) -> None:
        """On the engine's thread, so that no change falls between the greeting and what follows it."""
        held = [("/note", (on.pitch, on.velocity, on.channel, 0.0)) for on in self._seat.player.held.values()]
        self.tap(
            "hello",
            [*(message[1:] for message in self._daemon.greeting("")), ("/status", self._daemon.status), *held],
            browser,
        )

    async def _run(self) -> None:
        while self.browsers:
            await asyncio.sleep(BATCH)
            self._flush()
        self._tapped.clear()

    def _flush(self) -> None:
        batch: list[list[Any]] = []
        for _ in range(len(self._tapped)):
            address, args, browser = self._tapped.popleft()
            if browser is None:
                batch += self._rows(address, args)
                continue
            self._send_all(batch)
            batch = []
            if address == "hello":
                browser.greeted = True
                rows = [[self._frame, "hello"], *(row for message in args for row in self._rows(*message))]
            else:
                rows = self._rows(address, args)
            browser.put(_to_json(rows))
        self._send_all(batch)

    def _send_all(self, batch: list[list[Any]]) -> None:
        if batch:
            text = _to_json(batch)
            for browser in self.browsers:
                if browser.greeted:
                    browser.put(text)

    def _rows(self, address: str, args: Args) -> list[list[Any]]:
        if address == "/activations":
            self._frame += 1
            levels = 255 + 255 * 20 / _RANGE * np.log10(np.fmax(args, 1e-6))
            return [[self._frame - 1, address, b64encode(levels.clip(0, 255).astype(np.uint8).tobytes()).decode()]]
        rows = [[self._frame, address, *args]]
        if address in ("/preset", "/saved"):
            rows.insert(0, [self._frame, "setup", describe(self._seat.recipe)])
        return rows


def describe(recipe: Recipe) -> dict[str, Any]:
    """The controls to offer."""
    presets = preset_names()
    params = [
        {key: getattr(param, key) for key in ("name", "help", "low", "high", "unit", "choices")}
        | {"whole": param.kind is int}
        for param in recipe.params.table.values()
    ]
    return {
        "params": params,
        "presets": presets,
        "configs": [name for name in named_files(".yaml") if name not in presets],
        "templates": list(named_files(".npz")),
        "usesTemplates": recipe.templates is not None,
    }


def parse_command(text: str) -> tuple[str, list[Value]] | None:
    """Only what OSC could have carried."""
    try:
        message = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if not (isinstance(message, list) and message and isinstance(message[0], str)):
        return None
    plain = all(type(arg) in (int, str) or (type(arg) is float and math.isfinite(arg)) for arg in message)
    return (message[0], message[1:]) if plain else None
