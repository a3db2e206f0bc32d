"""A player's presets and templates, loaded by name while it plays. Files are read on the worker thread."""

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from notewire.core.errors import NotewireError, suggest
from notewire.core.folders import check_name, find_templates, named_files
from notewire.core.params import PLAYER_PARAMS
from notewire.engines.base import Engine, EngineConfig
from notewire.io.config import Settings, load_settings
from notewire.presets import load_preset, preset_names, with_templates
from notewire.service.extension import Handler, Request, SeatExtension
from notewire.service.seat import Seat

_OF_THE_PLAYER = tuple(param.name for param in PLAYER_PARAMS)  # no other preset changes how a player is wired
_OF_THE_SOUNDCHECK = (*_OF_THE_PLAYER, "tuning", "follow_tuning", "gain", "gate")
log = logging.getLogger("notewire")


class Loading(SeatExtension):
    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self._left: dict[str, EngineConfig] = {}  # each preset as it was when /preset/switch left it

    def commands(self) -> Mapping[str, Handler]:
        return {"/preset/load": self._load, "/preset/switch": self._switch, "/templates/load": self._load_templates}

    def _load(self, request: Request) -> None:
        self._change(request, lambda name: carried_over(self.seat.engine_config, load_preset(name), _OF_THE_PLAYER))

    def _switch(self, request: Request) -> None:
        def switched(name: str) -> EngineConfig:
            now = self._left[self.seat.engine_config.preset] = self.seat.player.part.engine_config
            return carried_over(now, self._left.get(name) or load_preset(name), _OF_THE_SOUNDCHECK)

        self._change(request, switched)

    def _change(self, request: Request, bundled: Callable[[str], EngineConfig]) -> None:
        """`bundled` makes the engine_config if the name is a preset's. A saved config comes exactly as it was saved."""
        name, seat, rate = check_name(request.args[0]).removesuffix(".yaml"), self.seat, self.seat.rate
        is_preset = name.lower() in preset_names()

        def load() -> tuple[EngineConfig, Engine]:
            engine_config = bundled(name.lower()) if is_preset else _part_in(load_scene(name), seat.name, name)
            return prepare(seat, engine_config, rate)

        def switch(loaded: tuple[EngineConfig, Engine]) -> None:
            take_up(seat, *loaded, rate)
            seat.daemon.answer(request, "/preset", (seat.engine_config.preset,))
            if not is_preset and not seat.daemon.named:
                seat.daemon.serve["scene"] = name
                seat.daemon.tell_all("/scene", (name,))
            log.info("%sLoaded %s.", seat.label, name)

        seat.daemon.in_background(request, load, switch)

    def _load_templates(self, request: Request) -> None:
        name, seat = check_name(request.args[0]), self.seat

        def switch(loaded: EngineConfig) -> None:
            assert loaded.templates is not None
            seat.player.set_templates(loaded.templates, loaded.templates_name)
            seat.daemon.answer(request, "/templates", (loaded.templates_name,))
            log.info("%sLoaded the templates %s.", seat.label, loaded.templates_name)

        seat.daemon.in_background(request, lambda: with_templates(seat.engine_config, find_templates(name)), switch)


def load_scene(name: str) -> Settings:
    known = named_files(".yaml")
    if name not in known:
        raise NotewireError(f'There is no preset or saved config "{name}". {suggest(name, known)}')
    return load_settings(config=known[name])


def prepare(seat: Seat, engine_config: EngineConfig, rate: int) -> tuple[EngineConfig, Engine]:
    """On the worker thread."""
    engine_config.live_method()
    seat.daemon.warming.wait_for(engine_config.preset)
    return engine_config, engine_config.engine(rate)


def take_up(seat: Seat, engine_config: EngineConfig, engine: Engine, rate: int) -> None:
    """`engine` was made in the background for `rate`, which the device may since have left."""
    seat.player.take_up(engine_config, engine if rate == seat.rate else engine_config.engine(seat.rate))
    seat.daemon.band.rewire()
    seat.announce()


def carried_over(old: EngineConfig, new: EngineConfig, names: Iterable[str]) -> EngineConfig:
    """`new` with those of `old`'s parameters that the user has set. The others are as `new`'s preset has them."""
    before, after = load_preset(old.preset).params, load_preset(new.preset).params
    shared = [name for name in names if name in before and name in after]
    changes = {name: after[name] if old.params[name] == before[name] else old.params[name] for name in shared}
    return replace(new, params=new.params.updated(changes))


def _part_in(scene: Settings, player: str, name: str) -> EngineConfig:
    engine_configs = {part.name: part.engine_config for part in scene.players}
    if len(engine_configs) > 1 and player not in engine_configs:
        raise NotewireError(
            f'"{name}" is a scene for the players {", ".join(engine_configs)}, and this is none of them.'
        )
    return engine_configs.get(player) or scene.engine_config
