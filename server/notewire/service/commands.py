"""The commands that take effect at once: subscribing, asking, parameters and panic."""

from collections.abc import Iterable, Mapping

from notewire.core.addresses import OUT, PARAM, STREAMS, entry, full_address
from notewire.core.errors import NotewireError, suggest
from notewire.core.params import Params
from notewire.io.osc.hub import Peer, TokenBucket
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension, Handler, Request

_OF_A_PLAYER = ("/pitches", "/sounds", "/preset", "/templates")
_OF_THE_BAND = ("/players", "/input", "/presets", "/scene", "/scenes", "/recording")


class Commands(Extension):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__(daemon)
        self._echoes = TokenBucket(200, 100)
        self._unsent: set[tuple[str, str]] = set()  # players and parameters that changed faster than that
        daemon.router.parameters = self._params
        for name in daemon.seats:
            daemon.router.handlers[name].update(dict.fromkeys(_OF_A_PLAYER, self._tell))

    def commands(self) -> Mapping[str, Handler]:
        own: dict[str, Handler] = {
            "/subscribe": self._subscribe,
            "/unsubscribe": self._unsubscribe,
            "/panic": self._panic,
        }
        own["/tap"] = lambda request: self.daemon.band.music.tap(request.player)
        return own | {PARAM: self._param} | dict.fromkeys(_OF_THE_BAND, self._tell)

    def heartbeat(self) -> None:
        unsent, self._unsent = self._unsent, set()
        for player, name in unsent:
            if name in (params := self._params(player)):
                self.daemon.send(player, f"/param/{name}", (params[name],))

    def _subscribe(self, request: Request) -> None:
        streams = _streams(word.lower() for word in request.args if isinstance(word, str))
        hub = self.daemon.hub
        if (newcomer := hub.subscribe(*_subscriber(request), streams, request.player)) is not None:
            self.daemon.follow_music()
            for player, address, args in self.daemon.greeting(request.player):
                if OUT[entry(address)].stream in (None, *streams):
                    hub.send([newcomer], address, args, player)

    def _unsubscribe(self, request: Request) -> None:
        self.daemon.hub.unsubscribe(*_subscriber(request), request.player)

    def _tell(self, request: Request) -> None:
        greeting = self.daemon.greeting(request.player)
        request.reply(request.address, next(args for _, address, args in greeting if address == request.address))

    def _panic(self, request: Request) -> None:
        seat = self.daemon.seats.get(request.player)
        (self.daemon.band if seat is None else seat.player).release()

    def _params(self, player: str) -> Params:
        seat = self.daemon.seats.get(player)
        return self.daemon.band.music.params if seat is None else seat.engine_config.params

    def _param(self, request: Request) -> None:
        daemon, params, given = self.daemon, self._params(request.player), request.address.removeprefix("/param/")
        seat = daemon.seats.get(request.player)
        if seat is None and given not in params:
            example = full_address(daemon.hub.prefix, next(iter(daemon.seats)), request.address[:60])
            raise NotewireError(f"The band has only {', '.join(params)}. For the rest name a player: {example}.")
        name = params.lookup(given).name
        changed = params.updated({name: request.args[0]}) if request.args else params
        if changed[name] == params[name]:
            request.reply(f"/param/{name}", (params[name],))
            return
        if seat is None:
            daemon.band.music.params = changed
        else:
            seat.player.set_params(changed)
            daemon.band.rewire()
        if self._echoes.take():
            daemon.send(request.player, f"/param/{name}", (changed[name],))
            daemon.answer(request, f"/param/{name}", (changed[name],))
        else:
            self._unsent.add((request.player, name))


def _streams(words: Iterable[str]) -> frozenset[str]:
    streams = frozenset(words) or frozenset(STREAMS)
    for stream in streams.difference(STREAMS):
        raise NotewireError(f'There is no stream "{stream[:40]}". {suggest(stream, STREAMS)}')
    return streams


def _subscriber(request: Request) -> tuple[Peer, int | None]:
    if request.sender is None:
        raise NotewireError("Subscriptions are made over UDP.")
    port = request.args[0] if request.args and isinstance(request.args[0], int) else None
    if port is not None and not 0 < port < 65536:
        raise NotewireError(f"The port must be from 1 to 65535, not {port}.")
    return request.sender, port
