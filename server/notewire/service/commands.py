"""The commands that take effect at once: subscribing, asking, parameters and panic."""

from collections.abc import Iterable, Mapping
from functools import partial

from notewire.band.change import Change
from notewire.core.addresses import OUT, PARAM, Args, entry, full_address, named_streams
from notewire.core.errors import NotewireError
from notewire.io.osc.hub import Peer, TokenBucket
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension
from notewire.service.request import Handler, Request

_ASKED_OF_A_PLAYER = ("/pitches", "/sounds", "/preset", "/templates")
_ASKED_OF_THE_BAND = ("/players", "/input", "/presets", "/scene", "/scenes", "/recording")

_GREETED_AT_ONCE = 2  # the band and its first player. Each other player takes a turn, so that no hop waits


class Commands(Extension):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__(daemon)
        self._echoes = TokenBucket(200, 100)
        self._unsent: set[tuple[str, str]] = set()  # players and parameters that changed faster than that

    def player_commands(self) -> Mapping[str, Handler]:
        return dict.fromkeys(_ASKED_OF_A_PLAYER, self._tell)

    def commands(self) -> Mapping[str, Handler]:
        own: dict[str, Handler] = {
            "/subscribe": self._subscribe,
            "/unsubscribe": self._unsubscribe,
            "/panic": self._panic,
        }
        own["/tap"] = lambda request: self.daemon.band.music.tap(request.player)
        return own | {PARAM: self._param} | dict.fromkeys(_ASKED_OF_THE_BAND, self._tell)

    def heartbeat(self) -> None:
        unsent, self._unsent = self._unsent, set()
        for player, name in unsent:
            if name in (params := self.daemon.band.params_of(player)):
                self.daemon.send(player, f"/param/{name}", (params[name],))

    def _subscribe(self, request: Request) -> None:
        streams = named_streams(word for word in request.args if isinstance(word, str))
        daemon, hub = self.daemon, self.daemon.hub
        if (newcomer := hub.subscribe(*_subscriber(request), streams, request.player)) is None:
            return

        def greet(messages: Iterable[tuple[str, str, Args]]) -> None:
            for player, address, args in messages:
                if OUT[entry(address)].stream in (None, *streams):
                    hub.send([newcomer], address, args, request.player or hub.name_at_root(player, address))

        def go_on(name: str) -> None:
            if name in daemon.players:
                greet(daemon.particulars(name))

        daemon.follow_streams()
        for place, name in enumerate(daemon.greeted(request.player)):
            greet(daemon.identity(name))
            if place < _GREETED_AT_ONCE:
                greet(daemon.particulars(name))
            else:
                daemon.calls.soon(partial(go_on, name))

    def _unsubscribe(self, request: Request) -> None:
        self.daemon.hub.unsubscribe(*_subscriber(request), request.player)

    def _tell(self, request: Request) -> None:
        greeting = self.daemon.greeting(request.player)
        request.reply(request.address, next(args for _, address, args in greeting if address == request.address))

    def _panic(self, request: Request) -> None:
        self.daemon.players.get(request.player, self.daemon.band).release()

    def _param(self, request: Request) -> None:
        daemon, band, player = self.daemon, self.daemon.band, request.player
        before, given = band.params_of(player), request.address.removeprefix("/param/")
        if player not in daemon.players and given not in before:
            example = full_address(daemon.hub.prefix, next(iter(daemon.players)), request.address[:60])
            raise NotewireError(f"The band has only {', '.join(before)}. For the rest name a player: {example}.")
        name = before.lookup(given).name
        if request.args:
            band.apply(band.prepare(Change(params={player: {name: request.args[0]}})))
        if (value := band.params_of(player)[name]) == before[name]:
            request.reply(f"/param/{name}", (value,))
        elif self._echoes.take():
            daemon.confirm(request, f"/param/{name}", (value,))
        else:
            self._unsent.add((player, name))


def _subscriber(request: Request) -> tuple[Peer, int | None]:
    if request.sender is None:
        raise NotewireError("Subscriptions are made over UDP.")
    port = request.args[0] if request.args and isinstance(request.args[0], int) else None
    if port is not None and not 0 < port < 65536:
        raise NotewireError(f"The port must be from 1 to 65535, not {port}.")
    return request.sender, port
