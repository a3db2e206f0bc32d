"""A player's preset and templates: loaded and saved by name while it plays."""

import logging
from collections.abc import Callable, Mapping
from functools import partial

from notewire.band import soundcheck
from notewire.band.change import Change, PlayerChange
from notewire.band.lineup import PlayerConfig
from notewire.core.errors import NotewireError, suggest
from notewire.core.folders import check_name, find_templates, name_of, named_files, same_name
from notewire.core.instruments import INSTRUMENTS
from notewire.engines.base import Ability
from notewire.io import store
from notewire.io.config import load_settings
from notewire.presets import load_preset, preset_names, require_ability, with_templates
from notewire.service.extension import Extension
from notewire.service.request import Handler, Request, label
from notewire.service.state.scenes import Scenes

log = logging.getLogger("notewire")


class Presets(Extension):
    def player_commands(self) -> Mapping[str, Handler]:
        return {
            "/preset/load": partial(self._change_preset, soundcheck.load_bundled),
            "/preset/switch": partial(self._change_preset, soundcheck.switch_preset),
            "/templates/load": self._load_templates,
            "/adapt/reset": self._reset_adaptation,
            "/adapt/save": partial(self._save_templates, Ability.ADAPT, "adapt"),
            "/sound/save": partial(self._save_templates, Ability.TEACH, "be taught sounds"),
        }

    def _change_preset(self, to_preset: Callable[[PlayerConfig, str], PlayerChange], request: Request) -> None:
        """A saved config, unlike a preset, comes exactly as it was saved. It hides an instrument of its name."""
        daemon, player, name = self.daemon, request.player, check_name(request.args[0], ".yaml")
        asked_at = daemon.band.edits

        def work() -> None:
            preset = name.lower()
            if preset in preset_names() or (preset in INSTRUMENTS and not same_name(name, store.scene_names())):
                load_preset(preset).live_method()
                daemon.wait_for_preset(preset)
                change, scene = to_preset(daemon.config_of(player), preset), None
            else:
                scene, saved = _saved_player(name, player)
                saved.engine_config.live_method()
                daemon.wait_for_preset(saved.engine_config.preset)
                change = PlayerChange(saved.engine_config, other_presets=saved.other_presets)
            daemon.change(Change({player: change}, asked_at=asked_at), partial(tell, scene))

        def tell(scene: str | None) -> None:
            daemon.answer(request, "/preset", (daemon.players[player].engine_config.preset,))
            if scene is not None and not daemon.named:
                daemon.extension(Scenes).enter(scene)
            log.info("%sLoaded %s.", label(player), name)

        daemon.in_background(request, work)

    def _load_templates(self, request: Request) -> None:
        daemon, player, name = self.daemon, request.player, check_name(request.args[0])

        def work() -> None:
            loaded = with_templates(daemon.config_of(player).engine_config, find_templates(name))
            assert loaded.templates is not None
            change = PlayerChange(templates=(loaded.templates, loaded.templates_name))
            daemon.change(Change({player: change}), partial(tell, loaded.templates_name))

        def tell(found: str) -> None:
            daemon.answer(request, "/templates", (found,))
            log.info("%sLoaded the templates %s.", label(player), found)

        daemon.in_background(request, work)

    def _reset_adaptation(self, request: Request) -> None:
        daemon, player = self.daemon, request.player

        def work() -> None:
            loaded = daemon.between_hops(lambda: daemon.players[player].engine_config)
            require_ability(loaded, Ability.ADAPT, "adapt")
            assert loaded.templates is not None
            change = PlayerChange(templates=(loaded.templates, loaded.templates_name))
            tell = partial(log.info, "%sBack to the templates %s.", label(player), loaded.templates_name)
            daemon.change(Change({player: change}), tell)

        daemon.in_background(request, work)

    def _save_templates(self, ability: Ability, deed: str, request: Request) -> None:
        """Taught sounds go by their new name from now on. Adapted templates go on adapting under the old one."""
        daemon, player = self.daemon, request.player

        def work() -> None:
            require_ability(config := daemon.config_of(player).engine_config, ability, deed)
            assert config.templates is not None
            _, name = store.save_templates(request.args[0], config.templates)
            renamed = {player: PlayerChange(templates=(config.templates, name))} if ability is Ability.TEACH else {}
            daemon.change(Change(renamed), partial(daemon.confirm, request, "/saved", ("templates", name)))

        daemon.in_background(request, work, overtakes=True)


def _saved_player(name: str, player: str) -> tuple[str, PlayerConfig]:
    """The scene's own name, and its part for this player."""
    known = named_files(".yaml")
    if (found := same_name(name, known)) is None:
        raise NotewireError(f'There is no preset or saved config "{name}". {suggest(name, known)}')
    saved = {each.name: each for each in load_settings(config=known[found]).players}
    if len(saved) > 1 and player not in saved:
        raise NotewireError(f'"{name}" is a scene for the players {", ".join(saved)}, and this is none of them.')
    return name_of(known[found]), saved.get(player) or next(iter(saved.values()))
