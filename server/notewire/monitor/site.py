"""The HTTP side: the page's files, its WebSocket, and OSCQuery."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from aiohttp import WSMsgType, web

from notewire.core.params import Value
from notewire.monitor import oscquery
from notewire.monitor.feed import Browser, Feed, describe
from notewire.monitor.guard import Guard
from notewire.service.daemon import Daemon

MAX_BROWSERS = 32
_OWN = "/_monitor/"
_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_COMMAND_GAP = 0.004  # seconds between one browser's commands: a dragged slider sends half as fast
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Site:
    def __init__(self, daemon: Daemon, feed: Feed, guard: Guard) -> None:
        self._daemon, self._feed, self._guard = daemon, feed, guard
        self._files = {_OWN + path.name: path for path in _PAGE.iterdir() if path.suffix in _TYPES}

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        if objection := self._guard.objection(request.remote or "", request.host, request.headers.get("Origin")):
            response = web.Response(status=403, text=objection)
            response.force_close()
        elif request.method not in ("GET", "HEAD"):
            response = web.Response(status=405, text="Set values over OSC.", headers={"Allow": "GET, HEAD"})
        elif request.path == f"{_OWN}socket":
            return await self._converse(request)
        elif file := self._files.get(f"{_OWN}index.html" if _wants_page(request) else request.path):
            response = web.Response(body=file.read_bytes(), content_type=_TYPES[file.suffix], charset="utf-8")
        else:
            response = self._query(request)
        response.headers.update(_HEADERS)
        return response

    def _query(self, request: web.BaseRequest) -> web.Response:
        daemon, attribute = self._daemon, next(iter(request.query), None)
        if attribute == "HOST_INFO":
            return web.json_response(oscquery.host_info(daemon.hub.port))
        recipe = next(iter(daemon.seats.values())).recipe
        offered = describe(recipe)
        values: dict[str, Sequence[Value]] = {
            "/status": daemon.status,
            "/preset": [recipe.preset],
            "/templates": [recipe.templates_name or "none"],
        }
        choices = {"/preset/load": offered["presets"] + offered["configs"], "/templates/load": offered["templates"]}
        nodes = oscquery.nodes(daemon.hub.prefix, recipe.params, values, choices)
        if (node := nodes.get(request.path.rstrip("/") or "/")) is None:
            return web.Response(status=404, text="There is no such address.")
        if attribute is None:
            return web.json_response(node)
        if attribute not in oscquery.ATTRIBUTES:
            return web.Response(status=400, text=f"Ask for HOST_INFO or one of {', '.join(oscquery.ATTRIBUTES)}.")
        return web.json_response({attribute: node[attribute]}) if attribute in node else web.Response(status=204)

    async def _converse(self, request: web.BaseRequest) -> web.StreamResponse:
        link = web.WebSocketResponse(compress=False, max_msg_size=4096, heartbeat=20, timeout=1)
        if not link.can_prepare(request):
            return web.Response(status=400, text="This is the page's WebSocket.")
        if len(self._feed.browsers) >= MAX_BROWSERS:
            return web.Response(status=503, text=f"There are already {MAX_BROWSERS} pages open, which is the limit.")
        browser, transport = self._feed.join(), request.transport
        tasks: list[asyncio.Task[object]] = []
        try:
            await link.prepare(request)
            work = (self._read(link, browser), _write(link, browser), browser.stalled.wait())
            tasks += map(asyncio.create_task, work)
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        except ConnectionError:
            return web.Response(status=400)
        finally:
            self._feed.browsers.discard(browser)
            for task in tasks:
                task.cancel()
            if transport is not None and not (link.closed and not transport.get_write_buffer_size()):
                transport.abort()  # to close politely would wait for a stalled browser to read
        return link

    async def _read(self, link: web.WebSocketResponse, browser: Browser) -> None:
        async for message in link:
            if message.type is WSMsgType.TEXT:
                self._feed.take(browser, message.data)
            await asyncio.sleep(_COMMAND_GAP)


async def _write(link: web.WebSocketResponse, browser: Browser) -> None:
    with suppress(ConnectionError):
        while True:
            await link.send_str(await browser.batches.get())


def _wants_page(request: web.BaseRequest) -> bool:
    """The root is the page for a browser, and the tree for an OSCQuery client."""
    browsing = not request.query and "text/html" in request.headers.get("Accept", "")
    return request.path == "/" and (browsing or "HTML" in request.query)
