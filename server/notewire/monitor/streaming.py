"""OSCQuery's WebSocket. Commands are JSON text, and values are binary OSC packets, in both directions."""

import asyncio
import json
from functools import partial

from notewire.core.addresses import OUT, Args, full_address
from notewire.core.errors import NotewireError
from notewire.io.osc.packets import decode, encode
from notewire.monitor.sockets import Client, SocketService
from notewire.service.daemon import Daemon
from notewire.service.request import ROOT

BACKLOG = 2000  # messages
MAX_PATHS = 2000  # that one client listens to: more than a band of sixteen has
_RESHAPING = frozenset(
    {"/preset", "/pitches", "/sounds", "/players", "/scenes", "/scene/list", "/saved"}
)  # after these the tree may differ
_SETTLING = 0.1  # seconds in which changes of the tree are gathered into one PATH_CHANGED


class Controller(Client):
    def __init__(self) -> None:
        super().__init__(BACKLOG)
        self.paths: set[str] = set()


class Streaming(SocketService[Controller]):
    """A path may be listened to before it exists, so a parameter stays followed across a change of preset."""

    def __init__(self, daemon: Daemon, loop: asyncio.AbstractEventLoop) -> None:
        super().__init__(daemon)
        self._loop, self._prefix = loop, daemon.hub.prefix
        self._listened: frozenset[str] = frozenset()
        self._reshaped = False

    def tap(self, player: str, address: str, args: Args) -> None:
        """On the audio thread. Values are not batched, since a listener may be playing from them."""
        if (path := full_address(self._prefix, player, address)) in self._listened:
            self._loop.call_soon_threadsafe(self._stream, path, args)
        if address in _RESHAPING:
            self._loop.call_soon_threadsafe(self._note_reshaping)

    def asks_for(self, player: str, stream: str) -> bool:
        addresses = (address for address, entry in OUT.items() if entry.stream == stream)
        return any(full_address(self._prefix, player, address) in self._listened for address in addresses)

    def join(self) -> Controller:
        self.clients.add(controller := Controller())
        return controller

    def leave(self, client: Controller) -> None:
        super().leave(client)
        self._gather_paths()

    def take(self, client: Controller, message: str | bytes) -> int:
        try:
            if isinstance(message, bytes):
                return self._take_packet(client, message)
            self._take_command(client, message)
        except NotewireError as error:
            client.put(encode(f"{self._prefix}/error", ("packet", str(error))))
        return 0

    def _take_command(self, client: Controller, text: str) -> None:
        """Commands from other programs' extensions of OSCQuery are passed over."""
        try:
            command = json.loads(text)
        except (ValueError, RecursionError):
            command = None
        match command:
            case {"COMMAND": "LISTEN", "DATA": str(path)}:
                if len(client.paths) >= MAX_PATHS:
                    raise NotewireError(f"A client may listen to up to {MAX_PATHS} addresses.")
                client.paths.add(path)
            case {"COMMAND": "IGNORE", "DATA": str(path)}:
                client.paths.discard(path)
            case {"COMMAND": str(other)} if other not in ("LISTEN", "IGNORE"):
                return
            case _:
                raise NotewireError('A command is like {"COMMAND": "LISTEN", "DATA": "/an/address"}.')
        self._gather_paths()

    def _take_packet(self, client: Controller, packet: bytes) -> int:
        messages, reply = decode(packet), partial(self._reply, client)
        for path, args in messages:
            if path.startswith(f"{self._prefix}/"):
                self._daemon.submit(path.removeprefix(self._prefix), args, reply)
            else:
                reply(ROOT, "/error", (path, f"Every address starts with {self._prefix}/."))
        return len(messages)

    def _reply(self, client: Controller, player: str, address: str, args: Args) -> None:
        """From either thread."""
        self._loop.call_soon_threadsafe(client.put, encode(full_address(self._prefix, player, address), args))

    def _gather_paths(self) -> None:
        self._listened = frozenset().union(*(client.paths for client in self.clients))

    def _stream(self, path: str, args: Args) -> None:
        packet = encode(path, args)
        for client in self.clients:
            if path in client.paths:
                client.put(packet)

    def _note_reshaping(self) -> None:
        if not self._reshaped:
            self._reshaped = True
            self._loop.call_later(_SETTLING, self._tell_reshaping)

    def _tell_reshaping(self) -> None:
        self._reshaped = False
        for client in self.clients:
            client.put(json.dumps({"COMMAND": "PATH_CHANGED", "DATA": self._prefix or "/"}))
