"""Scenes: the whole band's settings, saved under a name and recalled while it plays."""

import logging
from collections.abc import Iterable, Mapping

from notewire.core.addresses import Args, full_address
from notewire.core.errors import NotewireError
from notewire.core.folders import check_name, named_files, user_file
from notewire.engines.base import Ability, Engine, EngineConfig
from notewire.io.config import Settings
from notewire.io.config.saving import save_config
from notewire.io.osc.packets import fitting
from notewire.presets import preset_names
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension, Handler, Request
from notewire.service.loading import load_scene, prepare, take_up
from notewire.service.router import ROOT

log = logging.getLogger("notewire")
_Loaded = tuple[Settings, dict[str, tuple[EngineConfig, Engine]], list[str]]


class Scenes(Extension):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__(daemon)
        self._presets = preset_names(Ability.LIVE)
        self._scenes = self._list()  # kept, since the engine's thread reads no folder

    def commands(self) -> Mapping[str, Handler]:
        return {"/config/save": self._save, "/scene/load": self._load, "/preset/load": self._load}

    def greeting(self) -> Iterable[tuple[str, Args]]:
        yield "/presets", self._presets
        yield "/scenes", self._scenes
        yield "/scene", (self.daemon.serve.get("scene", "none"),)

    def _list(self) -> list[str]:
        """As many as fit one message."""
        presets = preset_names()
        address = full_address(self.daemon.hub.prefix, max(self.daemon.seats, key=len), "/scenes")
        return fitting(
            address, sorted((name for name in named_files(".yaml") if name not in presets), key=str.casefold)
        )

    def _save(self, request: Request) -> None:
        name, daemon = check_name(request.args[0]).removesuffix(".yaml"), self.daemon
        if name.lower() in preset_names():
            raise NotewireError(f'"{name}" is a bundled preset: save under another name.')

        def save() -> list[str]:
            settings = daemon.settings
            settings.serve.pop("scene", None)
            save_config(path := user_file(name, ".yaml"), settings)
            log.info("Saved %s.", path)
            return self._list()

        def tell(scenes: list[str]) -> None:
            self._enter(name, scenes)
            daemon.tell_all("/saved", ("config", name))
            daemon.answer(request, "/saved", ("config", name))

        daemon.in_background(request, save, tell)

    def _load(self, request: Request) -> None:
        """Every player changes between the same two frames. One that is not in the scene stays as it is."""
        name, daemon, rate = check_name(request.args[0]).removesuffix(".yaml"), self.daemon, self.daemon.rate
        if name.lower() in preset_names():
            example = full_address(daemon.hub.prefix, next(iter(daemon.seats)), "/preset/switch")
            raise NotewireError(f'"{name}" is a preset, and no scene: send it to {example}.')

        def load() -> _Loaded:
            scene = load_scene(name)
            engine_configs = {part.name: part.engine_config for part in scene.players if part.name in daemon.seats}
            if len(scene.players) == len(daemon.seats) == 1:
                engine_configs = dict.fromkeys(daemon.seats, scene.engine_config)
            if not engine_configs:
                whose = (
                    f"the players {', '.join(part.name for part in scene.players)}" if scene.named else "one instrument"
                )
                raise NotewireError(f'"{name}" is a scene for {whose}, which this daemon does not have.')
            engines = {
                player: prepare(daemon.seats[player], engine_config, rate)
                for player, engine_config in engine_configs.items()
            }
            return scene, engines, self._list()

        def switch(loaded: _Loaded) -> None:
            scene, engines, scenes = loaded
            for player, made in engines.items():
                take_up(daemon.seats[player], *made, rate)
            if daemon.named:
                daemon.band.music.params = scene.music
                for param, value in scene.music.items():
                    daemon.send(ROOT, f"/param/{param}", (value,))
            self._enter(name, scenes)
            daemon.answer(request, "/scene", (name,))
            log.info("Recalled the scene %s.", name)

        daemon.in_background(request, load, switch)

    def _enter(self, name: str, scenes: list[str]) -> None:
        self.daemon.serve["scene"] = name
        if scenes != self._scenes:
            self._scenes = scenes
            self.daemon.tell_all("/scenes", scenes)
        self.daemon.tell_all("/scene", (name,))
