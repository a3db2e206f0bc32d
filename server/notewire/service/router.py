"""From a message to its handler: addresses are looked up, never matched as patterns, and arguments are checked."""

import re
import socket
from collections import deque
from collections.abc import Callable
from functools import partial

from notewire.core.addresses import IN, OUT, PARAM, entry
from notewire.core.errors import NotewireError, suggest
from notewire.core.params import Value
from notewire.io.osc.hub import Hub, Peer
from notewire.io.osc.packets import Message
from notewire.service.extension import Args, Handler, Request


class Router:
    def __init__(self, hub: Hub) -> None:
        self.handlers: dict[str, Handler] = {}
        self.waiting: deque[tuple[Peer, Message]] = deque()  # the rest of one packet
        self._hub = hub

    def receive(self, link: socket.socket) -> None:
        if (packet := self._hub.receive(link)) is not None:
            self.waiting.extend((packet[0], message) for message in packet[1])

    def take_next(self) -> None:
        sender, (full, args) = self.waiting.popleft()
        hub = self._hub
        refuse = partial(hub.complain, sender, full)
        if full.startswith(f"{hub.prefix}/"):
            self._dispatch(Request(full.removeprefix(hub.prefix), args, partial(hub.reply, sender), refuse, sender))
        elif not full.endswith("/error"):
            refuse(f"Every address starts with {hub.prefix}/.")

    def take_local(self, address: str, args: tuple[Value, ...], reply: Callable[[str, Args], None]) -> None:
        self._dispatch(Request(address, args, reply, lambda why: reply("/error", (self._hub.prefix + address, why))))

    def _dispatch(self, request: Request) -> None:
        key = entry(request.address)
        if key in OUT and key not in IN:  # our own output, echoed: to answer it could start a loop
            return
        try:
            if any(letter in request.address for letter in "*?[{") or "//" in request.address:
                raise NotewireError("Address patterns are not matched: name one address.")
            if key not in self.handlers:
                raise NotewireError(f"There is no such address. {suggest(key, self.handlers)}")
            args = conform(key, request.args)
            self.handlers[key](Request(request.address, args, request.reply, request.refuse, request.sender))
        except NotewireError as error:
            request.refuse(str(error))


def conform(key: str, args: tuple[Value, ...]) -> tuple[Value, ...]:
    """The arguments as the table has them. Pd sends a port, or a name such as 2024, as a float."""
    address = IN[key]
    if key != PARAM:
        args = tuple(int(value) if isinstance(value, float) and value.is_integer() else value for value in args)
    if not address.types and len(args) == 1 and not isinstance(args[0], str):  # a controller's button sends its state
        args = ()
    if address.types.startswith("s") and args and not isinstance(args[0], str):
        args = (f"{args[0]:.7g}" if isinstance(args[0], float) else str(args[0]), *args[1:])
    tags = "".join("s" if isinstance(value, str) else "i" if isinstance(value, int) else "f" for value in args)
    if not re.fullmatch(address.types, tags):
        raise NotewireError(f"{key} takes {address.arguments or 'no arguments'}.")
    return args
