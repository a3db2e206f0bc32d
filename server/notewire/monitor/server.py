"""The monitor as a part of the daemon: its TCP port, and the thread that serves it."""

import asyncio
import errno
import logging
import socket
import threading
from contextlib import ExitStack, suppress

from aiohttp import web
from aiohttp.http import HttpProcessingError

from notewire.core.addresses import EXPRESSION, Args
from notewire.core.errors import NotewireError
from notewire.io.osc.discovery import announced_host
from notewire.io.osc.network import LOOPBACK
from notewire.monitor.access import AccessControl
from notewire.monitor.feed import Feed
from notewire.monitor.invitation import invitation
from notewire.monitor.site import Site
from notewire.monitor.streaming import Streaming
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension

_MAX_CONNECTIONS = 128  # macOS gives a process 256 files
_SEND_BUFFER = 2**16  # left alone it grows to megabytes, and a stalled browser would come back minutes behind
log = logging.getLogger("notewire")


class Monitor(Extension):
    def __init__(self, daemon: Daemon, port: int | None, host: str = LOOPBACK) -> None:
        """Port None is the OSC port's number, and is done without if it is busy. `host` is --host as it was given."""
        super().__init__(daemon)
        self._port = port
        self._loop = asyncio.new_event_loop()
        self._feed, self._streaming = Feed(daemon), Streaming(daemon, self._loop)
        access = AccessControl(daemon.hub.allows, host, announced_host(daemon.hub.port))
        self._site = Site(daemon, self._feed, self._streaming, access)
        self._closing = asyncio.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        hub = self.daemon.hub
        try:
            listeners = _listen(hub.hosts, hub.port if self._port is None else self._port)
        except NotewireError as error:
            if self._port is not None:
                raise
            log.warning("%s", error)
            return
        self._thread = threading.Thread(target=self._run, args=(listeners,), name="monitor", daemon=True)
        self._thread.start()
        self.daemon.page_port = port = listeners[0].getsockname()[1]
        for line in invitation(hub.hosts[0], port, self.daemon.serve.get("allow", ())):
            log.info("%s", line)

    def asks_for(self, player: str, stream: str) -> bool:
        by_a_page = player in self._feed.expressed if stream == EXPRESSION else bool(self._feed.clients)
        return by_a_page or (bool(self._streaming.clients) and self._streaming.asks_for(player, stream))

    def sent(self, player: str, address: str, args: Args) -> None:
        if self._feed.clients:
            self._feed.tap(player, address, args)
        if self._streaming.clients:
            self._streaming.tap(player, address, args)

    def close(self) -> None:
        if self._thread is None:
            self._loop.close()
        else:
            self._loop.call_soon_threadsafe(self._closing.set)
            self._thread.join(1)

    def _run(self, listeners: list[socket.socket]) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve(listeners))

    async def _serve(self, listeners: list[socket.socket]) -> None:
        (http_log := log.getChild("http")).addFilter(_is_our_fault)
        http = web.Server(self._site.answer, access_log=None, logger=http_log, keepalive_timeout=30)
        doors = [asyncio.create_task(self._accept(listener, http)) for listener in listeners]
        await self._closing.wait()
        for door in doors:
            door.cancel()

    async def _accept(self, listener: socket.socket, http: web.Server) -> None:
        """A host that is not allowed stays just long enough to be told so, and can crowd out none that is."""
        with listener:
            listener.setblocking(False)
            while True:
                with suppress(OSError):
                    link, address = await self._loop.sock_accept(listener)
                    allowed = self.daemon.hub.allows(address[0])
                    if len(http.connections) >= (_MAX_CONNECTIONS if allowed else _MAX_CONNECTIONS // 8):
                        link.close()
                    else:
                        transport, _ = await self._loop.connect_accepted_socket(http, link)
                        if not allowed:
                            self._loop.call_later(2, transport.abort)
                await asyncio.sleep(0.002)


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A malformed request gets its 400, and no line in the performer's log."""
    return not (record.exc_info and isinstance(record.exc_info[1], (HttpProcessingError, ConnectionError)))


def _listen(hosts: list[str], port: int) -> list[socket.socket]:
    if not 0 <= port < 65536:
        raise NotewireError(f"--monitor-port must be from 1 to 65535, or 0 for any that is free, not {port}.")
    listeners = []
    with ExitStack() as undo:
        for ip in hosts:
            try:
                link = socket.create_server((ip, port), family=socket.AF_INET6 if ":" in ip else socket.AF_INET)
            except OSError as error:
                cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be opened ({error.strerror})"
                raise NotewireError(f"TCP port {port} {cause}: the page needs another --monitor-port.") from None
            listeners.append(undo.enter_context(link))
            link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
            port = link.getsockname()[1]
        undo.pop_all()
    return listeners
