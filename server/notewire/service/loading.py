"""A player's presets and templates, loaded by name while it plays. Files are read on the worker thread."""

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from notewire.core.errors import NotewireError, suggest
from notewire.core.folders import check_name, find_templates, named_files
from notewire.core.params import PLAYER_PARAMS
from notewire.engine.base import Engine, Recipe
from notewire.instruments.presets import load_preset, preset_names, with_templates
from notewire.io.config import Settings, load_settings
from notewire.service.extension import Handler, Request, SeatExtension
from notewire.service.seat import Seat

_OF_THE_PLAYER = tuple(param.name for param in PLAYER_PARAMS)  # no other preset changes how a player is wired
_OF_THE_SOUNDCHECK = (*_OF_THE_PLAYER, "tuning", "follow_tuning", "gain", "gate")
log = logging.getLogger("notewire")


class Loading(SeatExtension):
    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self._left: dict[str, Recipe] = {}  # each preset as it was when /preset/switch left it

    def commands(self) -> Mapping[str, Handler]:
        return {"/preset/load": self._load, "/preset/switch": self._switch, "/templates/load": self._load_templates}

    def _load(self, request: Request) -> None:
        self._change(request, lambda name: carried_over(self.seat.recipe, load_preset(name), _OF_THE_PLAYER))

    def _switch(self, request: Request) -> None:
        def switched(name: str) -> Recipe:
            now = self._left[self.seat.recipe.preset] = self.seat.player.part.recipe
            return carried_over(now, self._left.get(name) or load_preset(name), _OF_THE_SOUNDCHECK)

        self._change(request, switched)

    def _change(self, request: Request, bundled: Callable[[str], Recipe]) -> None:
        """`bundled` makes the recipe if the name is a preset's. A saved config comes exactly as it was saved."""
        name, seat, rate = check_name(request.args[0]).removesuffix(".yaml"), self.seat, self.seat.rate
        is_preset = name.lower() in preset_names()

        def load() -> tuple[Recipe, Engine]:
            recipe = bundled(name.lower()) if is_preset else _part_in(load_scene(name), seat.name, name)
            return prepare(seat, recipe, rate)

        def switch(loaded: tuple[Recipe, Engine]) -> None:
            take_up(seat, *loaded, rate)
            seat.daemon.answer(request, "/preset", (seat.recipe.preset,))
            if not is_preset and not seat.daemon.named:
                seat.daemon.serve["scene"] = name
                seat.daemon.tell_all("/scene", (name,))
            log.info("%sLoaded %s.", seat.label, name)

        seat.daemon.in_background(request, load, switch)

    def _load_templates(self, request: Request) -> None:
        name, seat = check_name(request.args[0]), self.seat

        def switch(loaded: Recipe) -> None:
            assert loaded.templates is not None
            seat.player.set_templates(loaded.templates, loaded.templates_name)
            seat.daemon.answer(request, "/templates", (loaded.templates_name,))
            log.info("%sLoaded the templates %s.", seat.label, loaded.templates_name)

        seat.daemon.in_background(request, lambda: with_templates(seat.recipe, find_templates(name)), switch)


def load_scene(name: str) -> Settings:
    known = named_files(".yaml")
    if name not in known:
        raise NotewireError(f'There is no preset or saved config "{name}". {suggest(name, known)}')
    return load_settings(config=known[name])


def prepare(seat: Seat, recipe: Recipe, rate: int) -> tuple[Recipe, Engine]:
    """On the worker thread."""
    recipe.live_method()
    seat.daemon.warming.wait_for(recipe.preset)
    return recipe, recipe.engine(rate)


def take_up(seat: Seat, recipe: Recipe, engine: Engine, rate: int) -> None:
    """`engine` was made in the background for `rate`, which the device may since have left."""
    seat.player.take_up(recipe, engine if rate == seat.rate else recipe.engine(seat.rate))
    seat.daemon.band.rewire()
    seat.announce()


def carried_over(old: Recipe, new: Recipe, names: Iterable[str]) -> Recipe:
    """`new` with those of `old`'s parameters that the user has set. The others are as `new`'s preset has them."""
    before, after = load_preset(old.preset).params, load_preset(new.preset).params
    shared = [name for name in names if name in before and name in after]
    changes = {name: after[name] if old.params[name] == before[name] else old.params[name] for name in shared}
    return replace(new, params=new.params.updated(changes))


def _part_in(scene: Settings, player: str, name: str) -> Recipe:
    recipes = {part.name: part.recipe for part in scene.parts}
    if len(recipes) > 1 and player not in recipes:
        raise NotewireError(f'"{name}" is a scene for the players {", ".join(recipes)}, and this is none of them.')
    return recipes.get(player) or scene.recipe
