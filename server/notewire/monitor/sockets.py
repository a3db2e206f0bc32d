"""A WebSocket's life, for a page and for an OSCQuery client alike. One that stops reading delays nobody."""

import asyncio
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Generic, TypeVar

from aiohttp import WSMsgType, web

from notewire.io.osc.packets import MAX_PACKET_BYTES
from notewire.service.daemon import Daemon

MAX_CLIENTS = 32  # of each service
_COMMAND_GAP = 0.004  # seconds between one client's commands: a dragged slider sends half as fast
_LEAST_GAP = 0.001  # seconds after any other message, so that no flood keeps this thread from the other clients
_PING = 20  # seconds


class Client:
    """One that falls `backlog` messages behind is dropped."""

    def __init__(self, backlog: int) -> None:
        self.outbox: asyncio.Queue[str | bytes] = asyncio.Queue(backlog)
        self.stalled = asyncio.Event()

    def put(self, message: str | bytes) -> None:
        if self.outbox.full():
            self.stalled.set()
        else:
            self.outbox.put_nowait(message)


C = TypeVar("C", bound=Client)


class SocketService(ABC, Generic[C]):
    """All of it runs on the monitor's thread."""

    def __init__(self, daemon: Daemon) -> None:
        self.clients: set[C] = set()
        self._daemon = daemon

    @abstractmethod
    def join(self) -> C:
        """Makes a client, and adds it to `clients`."""

    @abstractmethod
    def take(self, client: C, message: str | bytes) -> int:
        """Returns how many commands it gave the daemon, for each of which the client must wait a little."""

    def leave(self, client: C) -> None:
        self.clients.discard(client)

    async def converse(self, request: web.BaseRequest) -> web.StreamResponse:
        link = web.WebSocketResponse(compress=False, max_msg_size=MAX_PACKET_BYTES, heartbeat=_PING, timeout=1)
        if not link.can_prepare(request):
            return web.Response(status=400, text="This is a WebSocket.")
        if len(self.clients) >= MAX_CLIENTS:
            return web.Response(status=503, text=f"There are already {MAX_CLIENTS} open, which is the limit.")
        client, transport = self.join(), request.transport
        tasks: list[asyncio.Task[object]] = []
        try:
            await link.prepare(request)
            tasks += map(asyncio.create_task, (self._read(link, client), _write(link, client), client.stalled.wait()))
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        except ConnectionError:
            return web.Response(status=400)
        finally:
            self.leave(client)
            for task in tasks:
                task.cancel()
            if transport is not None and not (link.closed and not transport.get_write_buffer_size()):
                transport.abort()  # to close politely would wait for a stalled client to read
        return link

    async def _read(self, link: web.WebSocketResponse, client: C) -> None:
        async for message in link:
            commands = self.take(client, message.data) if message.type in (WSMsgType.TEXT, WSMsgType.BINARY) else 0
            await asyncio.sleep(max(_COMMAND_GAP * commands, _LEAST_GAP))


async def _write(link: web.WebSocketResponse, client: Client) -> None:
    with suppress(ConnectionError):
        while True:
            message = await client.outbox.get()
            await (link.send_str(message) if isinstance(message, str) else link.send_bytes(message))
