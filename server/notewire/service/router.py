"""From a message to its handler: the player and the address are looked up, and the arguments are checked."""

import re
import socket
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from notewire.core.addresses import IN, OUT, PARAM, RESERVED_NAMES, Args, entry, full_address
from notewire.core.errors import NotewireError, suggest
from notewire.core.params import Value
from notewire.io.osc.hub import Hub, Peer
from notewire.io.osc.packets import Message
from notewire.io.osc.patterns import is_pattern, matching
from notewire.service.request import ROOT, Handler, Request

_ONE_NAME = ("s", "si?")  # types whose name may come as several words
_SEVERAL_NAMES = ("ss", "s*")  # types in which each argument is a whole name
_NEVER_HELD = ("/subscribe", "/unsubscribe", "/panic")
_MOST_HELD = 4096
_LONGEST_NAME = 64  # that is repeated in the address of a refusal


class Router:
    """`players` is the band's own collection of names. `parameters(player)` names what a pattern can match."""

    def __init__(self, hub: Hub, players: Collection[str], parameters: Callable[[str], Iterable[str]]) -> None:
        self.waiting: deque[tuple[Peer, Message]] = deque()  # the rest of one packet
        self.held: deque[Request] | None = None  # from `hold` on, until all are taken
        self._hub, self._players, self._parameters = hub, players, parameters
        self._of_the_band: dict[str, Handler] = {}
        self._of_a_player: dict[str, Handler] = {}  # with those of the band

    @property
    def names(self) -> list[str]:
        """The root and each player."""
        return list(dict.fromkeys((ROOT, *self._players)))

    def add(self, of_the_band: Mapping[str, Handler], of_a_player: Mapping[str, Handler]) -> None:
        self._of_the_band |= of_the_band
        self._of_a_player = {**of_the_band, **self._of_a_player, **of_a_player}

    def handlers(self, player: str) -> Mapping[str, Handler]:
        return self._of_a_player if player in self._players else self._of_the_band if player == ROOT else {}

    def receive(self, link: socket.socket) -> None:
        if (packet := self._hub.receive(link)) is not None:
            self.waiting.extend((packet[0], message) for message in packet[1])

    def take_next(self) -> None:
        sender, (full, args) = self.waiting.popleft()
        full = re.sub("/{2,}", "/", full)  # as Max sends for a player's name that was left empty
        hub, within = self._hub, full.startswith(f"{self._hub.prefix}/")
        player, address = self._split(full.removeprefix(hub.prefix)) if within else (ROOT, full)
        refuse = partial(hub.complain, sender, full, player=player)
        if is_pattern(full):
            try:  # each match takes a turn of its own, so that audio goes before it too
                self.waiting.extendleft((sender, Message(match, args)) for match in self._matches(full, args)[::-1])
            except NotewireError as error:
                refuse(str(error))
        elif within:
            self._dispatch(Request(address, args, partial(hub.reply, sender, player=player), refuse, sender, player))
        elif not full.endswith("/error"):
            refuse(f"Every address starts with {hub.prefix}/.")

    def take_local(self, path: str, args: tuple[Value, ...], reply: Callable[[str, str, Args], None]) -> None:
        player, address = self._split(path)

        def refuse(reason: str) -> None:
            reply(player, "/error", (self._hub.prefix + path, reason))

        self._dispatch(Request(address, args, partial(reply, player), refuse, None, player))

    def hold(self) -> None:
        """From now on commands wait, in their order, but for those that a listener needs."""
        self.held = deque()

    def take_held(self) -> None:
        """The oldest. Once none is left, no more are held."""
        if self.held:
            self._handle(self.held.popleft())
        else:
            self.held = None

    def _split(self, path: str) -> tuple[str, str]:
        """The player and its address. A wrong name counts too: a client hears its refusal only under that name."""
        name, slash, rest = path[1:].partition("/")
        meant_for_one = 0 < len(name) <= _LONGEST_NAME and name not in RESERVED_NAMES and entry(slash + rest) in IN
        named = meant_for_one or (name and rest and name in self._players)
        return (name, slash + rest) if named and path not in IN else (ROOT, path)

    def _matches(self, pattern: str, args: tuple[Value, ...]) -> list[str]:
        """The addresses that fit the pattern, and that take such arguments."""
        known = dict(self._addresses())
        if not (found := [full for full in matching(pattern, known) if _takes(known[full], args)]):
            raise NotewireError("No address that takes these arguments matches this pattern.")
        return found

    def _addresses(self) -> Iterator[tuple[str, str]]:
        """Each whole address, with its key in the table."""
        for player in self.names:
            start = full_address(self._hub.prefix, player, "")
            yield from ((start + key, key) for key in self.handlers(player) if key != PARAM)
            yield from ((f"{start}/param/{name}", PARAM) for name in self._parameters(player))

    def _dispatch(self, request: Request) -> None:
        if self.held is None or request.address in _NEVER_HELD:
            self._handle(request)
        elif len(self.held) < _MOST_HELD:
            self.held.append(request)
        else:
            request.refuse("notewire is still compiling, and too many commands are waiting: send it again.")

    def _handle(self, request: Request) -> None:
        key = entry(request.address)
        if self._is_for_the_soloist(request):
            request = replace(request, player=self._hub.soloist or ROOT, at_root=True)
        handlers = self.handlers(request.player)
        if key in OUT and key not in IN:  # our own output, echoed: to answer it could start a loop
            return
        try:
            if key not in handlers:
                raise NotewireError(self._complaint(request.player, key))
            if IN[key].button and request.args == (0,):
                return
            handlers[key](replace(request, args=conform(key, request.args)))
        except NotewireError as error:
            request.refuse(str(error))

    def _is_for_the_soloist(self, request: Request) -> bool:
        """What only a player can do, when it is asked of a band that began as a soloist."""
        if request.player != ROOT or self._hub.soloist is None:
            return False
        if (key := entry(request.address)) == PARAM:
            return request.address.removeprefix("/param/") not in self._parameters(ROOT)
        return self._of_a_player.get(key) is not self._of_the_band.get(key)

    def _complaint(self, player: str, key: str) -> str:
        names = self.names[1:]
        if player not in self.names:
            choice = f"The players are {', '.join(names)}." if names else "This daemon has no named players."
            return f'There is no player "{player}". {choice}'
        if player == ROOT and names and key in self._of_a_player:
            return f"This is for one player: name it, as in {full_address(self._hub.prefix, names[0], key)}."
        return f"There is no such address. {suggest(key, self.handlers(player))}"


def _takes(key: str, args: tuple[Value, ...]) -> bool:
    try:
        conform(key, args)
    except NotewireError:
        return False
    return True


def conform(key: str, args: tuple[Value, ...]) -> tuple[Value, ...]:
    """The arguments as the table has them. Pd sends a port, or a name such as 2024, as a float."""
    address = IN[key]
    if key != PARAM:
        args = tuple(int(value) if isinstance(value, float) and value.is_integer() else value for value in args)
    if not address.types and len(args) == 1 and not isinstance(args[0], str):  # a controller's button sends its state
        args = ()
    if address.types in _SEVERAL_NAMES:
        args = tuple(_with_name_joined((value,), number_follows=False)[0] for value in args)
    elif address.types in _ONE_NAME and args:
        args = _with_name_joined(args, number_follows=address.types != "s")
    tags = "".join("s" if isinstance(value, str) else "i" if isinstance(value, int) else "f" for value in args)
    if not re.fullmatch(address.types, tags):
        raise NotewireError(f"{key} takes {address.arguments or 'no arguments'}.")
    return args


def _with_name_joined(args: tuple[Value, ...], *, number_follows: bool) -> tuple[Value, ...]:
    """A message box in Pd or Max sends a name with spaces as several atoms."""
    count = len(args) if any(isinstance(value, str) for value in args) else 1
    if number_follows and count > 1 and not isinstance(args[-1], str):
        count -= 1
    words = (f"{word:.7g}" if isinstance(word, float) else str(word) for word in args[:count])
    return (" ".join(words), *args[count:])
