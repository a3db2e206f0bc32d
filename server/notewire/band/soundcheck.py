"""What belongs to the hall and what to the piece, and so what each way of changing a preset keeps.

The soundcheck owns a player's `SOUNDCHECK_PARAMS`, each preset's calibration and adaptation, and the ignored sounds.
A scene owns the preset, the other parameters and the taught sounds.
"""

from collections.abc import Iterable
from dataclasses import replace

from notewire.band.change import PlayerChange
from notewire.band.lineup import PlayerConfig
from notewire.core.params import PLAYER_PARAMS
from notewire.engines.base import Ability, EngineConfig
from notewire.learn.ignore import keep_ignoring
from notewire.presets import load_preset

SOUNDCHECK_PARAMS = ("gain", "gate", "tuning", "follow_tuning")
_PLAYER_PARAMS = tuple(param.name for param in PLAYER_PARAMS)  # no preset changes how a player is wired


def load_bundled(player: PlayerConfig, preset: str) -> PlayerChange:
    """To a preset as it is bundled."""
    return PlayerChange(_carried_over(player, load_preset(preset), _PLAYER_PARAMS))


def switch_preset(player: PlayerConfig, preset: str) -> PlayerChange:
    """To a preset as the player left it, with the soundcheck as it is now."""
    config = _carried_over(player, _as_left(player, preset), (*_PLAYER_PARAMS, *SOUNDCHECK_PARAMS))
    return PlayerChange(config, keep_templates=True)


def switch_scene(player: PlayerConfig, saved: EngineConfig) -> PlayerChange:
    """To a scene's part of `saved`, with the soundcheck as it is now."""
    config = _carried_over(player, saved, SOUNDCHECK_PARAMS)
    if Ability.TEACH in saved.abilities:
        return PlayerChange(config)
    hall = _as_left(player, saved.preset)
    config = replace(config, templates=hall.templates, templates_name=hall.templates_name)
    return PlayerChange(config, keep_templates=True)


def _latest_first(player: PlayerConfig) -> list[EngineConfig]:
    return [player.engine_config, *reversed(list(player.other_presets.values()))]


def _as_left(player: PlayerConfig, preset: str) -> EngineConfig:
    """It ignores the sounds that the player has lately ignored, if it has none of its own."""
    history = _latest_first(player)
    config = next((each for each in history if each.preset == preset), None) or load_preset(preset)
    if config.templates is None:
        return config
    analysis = config.templates.analysis
    latest = next((each.templates for each in history if each.templates and each.templates.analysis == analysis), None)
    return replace(config, templates=keep_ignoring(config.templates, latest))


def _carried_over(player: PlayerConfig, new: EngineConfig, names: Iterable[str]) -> EngineConfig:
    """`new`, with these parameters as the player last had them. One that was at its preset's default takes `new`'s."""
    params = new.params.reset(shared := [name for name in names if name in new.params])
    for name in shared:
        old = next((each.params for each in _latest_first(player) if name in each.params), None)
        if old is None or name not in old.given:
            continue
        if old[name] != old.table[name].default or old[name] == params[name]:
            params = params.updated({name: old[name]})
    return replace(new, params=params)
