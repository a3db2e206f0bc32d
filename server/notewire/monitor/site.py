"""The HTTP side: the page's files, OSCQuery's tree, and the way to both WebSockets."""

import asyncio
import re
from pathlib import Path

from aiohttp import web

from notewire.monitor import oscquery
from notewire.monitor.access import AccessControl
from notewire.monitor.feed import Feed
from notewire.monitor.streaming import Streaming
from notewire.service.daemon import Daemon

_OWN = "/_monitor/"
_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_QUERY_TIMEOUT_S = 10.0  # for which a query waits for the audio thread


class Site:
    def __init__(self, daemon: Daemon, feed: Feed, streaming: Streaming, access: AccessControl) -> None:
        self._daemon, self._feed, self._streaming, self._access = daemon, feed, streaming, access
        self._files = {_OWN + path.name: path for path in _PAGE.iterdir() if path.suffix in _TYPES}

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        if objection := self._access.objection(request.remote or "", request.host, request.headers.get("Origin")):
            response = web.Response(status=403, text=objection)
            response.force_close()
        elif request.method not in ("GET", "HEAD"):
            response = web.Response(status=405, text="Set values over OSC.", headers={"Allow": "GET, HEAD"})
        elif request.path == f"{_OWN}socket":
            return await self._feed.converse(request)
        elif request.path == "/" and request.headers.get("Upgrade", "").lower() == "websocket":
            return await self._streaming.converse(request)
        elif file := self._files.get(f"{_OWN}index.html" if _wants_page(request) else request.path):
            response = web.Response(body=file.read_bytes(), content_type=_TYPES[file.suffix], charset="utf-8")
        else:
            response = await self._query(request)
        response.headers.update(_HEADERS | {"Content-Security-Policy": content_policy(request.host)})
        return response

    async def _query(self, request: web.BaseRequest) -> web.Response:
        daemon, attribute = self._daemon, next(iter(request.query), None)
        if attribute == "HOST_INFO":
            return web.json_response(oscquery.host_info(daemon.serve.get("name", "notewire"), daemon.hub.port))
        asked = daemon.calls.future(lambda: oscquery.branches(daemon))
        try:
            branches = await asyncio.wait_for(asyncio.wrap_future(asked), _QUERY_TIMEOUT_S)
        except TimeoutError:
            return web.Response(status=503, text="The daemon is too busy to answer.")
        if (node := oscquery.nodes(daemon.hub.prefix, branches).get(request.path.rstrip("/") or "/")) is None:
            return web.Response(status=404, text="There is no such address.")
        if attribute is None:
            return web.json_response(node)
        if attribute not in oscquery.ATTRIBUTES:
            return web.Response(status=400, text=f"Ask for HOST_INFO or one of {', '.join(oscquery.ATTRIBUTES)}.")
        return web.json_response({attribute: node[attribute]}) if attribute in node else web.Response(status=204)


def content_policy(host: str) -> str:
    """Safari before 15.4 does not count a WebSocket as 'self', so it is named. A policy cannot name an IPv6 host."""
    socket = f"ws://{host}" if re.fullmatch(r"[A-Za-z0-9.-]+(:\d+)?", host) else "ws:"
    return f"default-src 'self'; connect-src 'self' {socket}; frame-ancestors 'none'"


def _wants_page(request: web.BaseRequest) -> bool:
    """The root is the page for a browser, and the tree for an OSCQuery client."""
    browsing = not request.query and "text/html" in request.headers.get("Accept", "")
    return request.path == "/" and (browsing or "HTML" in request.query)
