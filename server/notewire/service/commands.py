"""The commands that every daemon has: subscribing, parameters, panic, and loading and saving by name."""

import logging
from collections.abc import Mapping
from typing import Any

from notewire.core.addresses import OUT, PARAM, STREAMS, entry
from notewire.core.errors import NotewireError, suggest
from notewire.core.folders import check_name, find_templates, named_files, user_file
from notewire.engine.base import Engine, Recipe
from notewire.instruments.presets import load_preset, preset_names, with_templates
from notewire.io.config import load_settings, save_config
from notewire.io.osc.hub import Allowance, Peer
from notewire.service.daemon import Daemon
from notewire.service.extension import Args, Extension, Handler, Request

log = logging.getLogger("notewire")


class Commands(Extension):
    def __init__(self, daemon: Daemon, serve: Mapping[str, Any]) -> None:
        """`serve` is what a saved config keeps of how the daemon was started."""
        super().__init__(daemon)
        self._serve = serve
        self._echoes = Allowance(200, 100)
        self._unsent: set[str] = set()  # parameters that changed faster than that

    def commands(self) -> Mapping[str, Handler]:
        return {
            "/subscribe": self._subscribe,
            "/unsubscribe": self._unsubscribe,
            PARAM: self._param,
            "/pitches": self._tell,
            "/preset": self._tell,
            "/templates": self._tell,
            "/panic": lambda request: self.daemon.release(),
            "/preset/load": self._load_preset,
            "/templates/load": self._load_templates,
            "/config/save": self._save_config,
        }

    def sent(self, address: str, args: Args) -> None:
        if self._unsent and address == "/status":
            params, names, self._unsent = self.daemon.recipe.params, self._unsent, set()
            for name in names & set(params):
                self.daemon.broadcast(f"/param/{name}", (params[name],))

    def _subscribe(self, request: Request) -> None:
        streams = frozenset(word.lower() for word in request.args if isinstance(word, str)) or frozenset(STREAMS)
        for stream in streams.difference(STREAMS):
            raise NotewireError(f'There is no stream "{stream[:40]}". {suggest(stream, STREAMS)}')
        if (newcomer := self.daemon.hub.subscribe(*_subscriber(request), streams)) is not None:
            for address, args in self.daemon.greeting():
                if OUT[entry(address)].stream in (None, *streams):
                    self.daemon.hub.send([newcomer], address, args)

    def _unsubscribe(self, request: Request) -> None:
        self.daemon.hub.unsubscribe(*_subscriber(request))

    def _tell(self, request: Request) -> None:
        request.reply(request.address, dict(self.daemon.greeting())[request.address])

    def _param(self, request: Request) -> None:
        daemon = self.daemon
        name = daemon.recipe.params.lookup(request.address.removeprefix("/param/")).name
        before = daemon.recipe.params[name]
        if request.args:
            daemon.set_param(name, request.args[0])
        value = daemon.recipe.params[name]
        if value == before:
            request.reply(f"/param/{name}", (value,))
        elif self._echoes.take():
            daemon.broadcast(f"/param/{name}", (value,))
            self._confirm(request, f"/param/{name}", (value,))
        else:
            self._unsent.add(name)

    def _load_preset(self, request: Request) -> None:
        name, rate = check_name(request.args[0]).removesuffix(".yaml"), self.daemon.rate

        def load() -> tuple[Recipe, Engine]:
            known = named_files(".yaml")
            if name.lower() in preset_names():
                recipe = load_preset(name)
            elif name in known:
                recipe = load_settings(config=known[name]).recipe
            else:
                raise NotewireError(f'There is no preset or saved config "{name}". {suggest(name, known)}')
            return recipe, recipe.engine(rate)

        def switch(loaded: tuple[Recipe, Engine]) -> None:
            recipe, engine = loaded
            self.daemon.set_engine(recipe, engine if rate == self.daemon.rate else recipe.engine(self.daemon.rate))
            self.daemon.announce()
            self._confirm(request, "/preset", (recipe.preset,))
            log.info("Loaded %s.", name)

        self.daemon.in_background(request, load, switch)

    def _load_templates(self, request: Request) -> None:
        name = check_name(request.args[0])

        def load() -> Recipe:
            return with_templates(self.daemon.recipe, find_templates(name))

        def switch(loaded: Recipe) -> None:
            assert loaded.templates is not None
            self.daemon.set_templates(loaded.templates, loaded.templates_name)
            self._confirm(request, "/templates", (loaded.templates_name,))
            log.info("Loaded the templates %s.", loaded.templates_name)

        self.daemon.in_background(request, load, switch)

    def _save_config(self, request: Request) -> None:
        name = check_name(request.args[0]).removesuffix(".yaml")
        if name.lower() in preset_names():
            raise NotewireError(f'"{name}" is a bundled preset: save under another name.')

        def save() -> None:
            recipe = self.daemon.recipe
            save_config(path := user_file(name, ".yaml"), recipe, recipe.params, self._serve)
            log.info("Saved %s.", path)

        def tell(_: None) -> None:
            self.daemon.broadcast("/saved", ("config", name))
            self._confirm(request, "/saved", ("config", name))

        self.daemon.in_background(request, save, tell)

    def _confirm(self, request: Request, address: str, args: Args) -> None:
        """After a broadcast, for a sender that is not subscribed."""
        if request.sender is not None:
            self.daemon.hub.reply(request.sender, address, args, broadcast=True)


def _subscriber(request: Request) -> tuple[Peer, int | None]:
    if request.sender is None:
        raise NotewireError("Subscriptions are made over UDP.")
    port = request.args[0] if request.args and isinstance(request.args[0], int) else None
    if port is not None and not 0 < port < 65536:
        raise NotewireError(f"The port must be from 1 to 65535, not {port}.")
    return request.sender, port
