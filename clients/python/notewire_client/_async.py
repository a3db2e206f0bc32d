"""The asyncio client."""

from __future__ import annotations

import asyncio
import math
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import suppress
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar, overload

from notewire_client._client import E, View
from notewire_client._commands import Commands
from notewire_client._events import Event

P = ParamSpec("P")
R = TypeVar("R")


def _awaited(
    command: Callable[Concatenate[Commands, P], R],
) -> Callable[Concatenate[AsyncClient, P], Coroutine[Any, Any, R]]:
    @wraps(command)
    async def run(client: AsyncClient, /, *args: P.args, **kwargs: P.kwargs) -> R:
        return await asyncio.to_thread(command, Commands(client._link), *args, **kwargs)

    return run


class AsyncClient(View):
    """`Client` for asyncio: `async with`, `async for`, and every request awaited."""

    get = _awaited(Commands.get)
    set = _awaited(Commands.set)
    panic = _awaited(Commands.panic)
    load_preset = _awaited(Commands.load_preset)
    load_templates = _awaited(Commands.load_templates)
    save_config = _awaited(Commands.save_config)
    save_adaptation = _awaited(Commands.save_adaptation)
    reset_adaptation = _awaited(Commands.reset_adaptation)
    calibrate = _awaited(Commands.calibrate)
    skip_key = _awaited(Commands.skip_key)
    finish_calibration = _awaited(Commands.finish_calibration)
    cancel_calibration = _awaited(Commands.cancel_calibration)
    switch_preset = _awaited(Commands.switch_preset)
    load_scene = _awaited(Commands.load_scene)
    switch_scene = _awaited(Commands.switch_scene)
    next_scene = _awaited(Commands.next_scene)
    previous_scene = _awaited(Commands.previous_scene)
    setlist = _awaited(Commands.setlist)
    set_setlist = _awaited(Commands.set_setlist)
    rename_scene = _awaited(Commands.rename_scene)
    delete_scene = _awaited(Commands.delete_scene)
    ignore = _awaited(Commands.ignore)
    teach_sound = _awaited(Commands.teach_sound)
    finish_sound = _awaited(Commands.finish_sound)
    cancel_sound = _awaited(Commands.cancel_sound)
    remove_sound = _awaited(Commands.remove_sound)
    save_sounds = _awaited(Commands.save_sounds)
    tap = _awaited(Commands.tap)
    start_recording = _awaited(Commands.start_recording)
    stop_recording = _awaited(Commands.stop_recording)
    players = _awaited(Commands.players)
    add_player = _awaited(Commands.add_player)
    remove_player = _awaited(Commands.remove_player)
    devices = _awaited(Commands.devices)
    select_device = _awaited(Commands.select_device)
    speakers = _awaited(Commands.speakers)
    set_speakers = _awaited(Commands.set_speakers)
    midi_ports = _awaited(Commands.midi_ports)
    midi_port = _awaited(Commands.midi_port)
    select_midi = _awaited(Commands.select_midi)
    presets = _awaited(Commands.presets)
    scenes = _awaited(Commands.scenes)
    sounds = _awaited(Commands.sounds)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def __aiter__(self) -> AsyncIterator[Event]:
        return self.events()

    @overload
    def events(self, *, seconds: float | None = None) -> AsyncIterator[Event]: ...
    @overload
    def events(self, *kinds: type[E], seconds: float | None = None) -> AsyncIterator[E]: ...
    async def events(self, *kinds: type[Event], seconds: float | None = None) -> AsyncIterator[Event]:
        """As `Client.events`."""
        self._ask_for(kinds)
        loop, arrived, inbox = asyncio.get_running_loop(), asyncio.Event(), self._inbox

        def wake() -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(arrived.set)

        deadline = loop.time() + (math.inf if seconds is None else seconds)
        waiting = len(inbox)
        inbox.wakers.append(wake)
        try:
            while loop.time() < deadline or waiting > 0:
                waiting -= 1
                arrived.clear()
                closed = inbox.closed
                if (event := inbox.get(0)) is not None:
                    if isinstance(event, kinds or Event):
                        yield event
                elif closed:
                    return
                else:
                    with suppress(TimeoutError):
                        async with asyncio.timeout_at(None if seconds is None else deadline):
                            await arrived.wait()
        finally:
            inbox.wakers.remove(wake)

    async def close(self) -> None:
        """As `Client.close`."""
        await asyncio.to_thread(self._link.close)
