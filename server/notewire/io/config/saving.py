"""Settings as the text of a config that loads as them."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
import yaml

from notewire.band.lineup import PlayerConfig
from notewire.core.templates import Templates
from notewire.engines.base import EngineConfig
from notewire.io.config.settings import FORMAT, Settings
from notewire.io.config.wiring import PATH_KEYS, SERVE_KEYS
from notewire.presets import load_preset

KeepTemplates = Callable[[Templates, str], str]  # stores templates of this name, and returns how a config names them


def config_text(settings: Settings, keep: KeepTemplates) -> str:
    content = {"format": FORMAT} | _wiring(settings)
    if settings.named:
        players = {}
        for player in settings.players:
            ports = {key: port or False for key, port in settings.ports.get(player.name, {}).items()}
            players[player.name] = {"channel": player.channel} | ports | _player(player, keep)
        content |= dict(settings.music) | {"players": players}
    else:
        content |= _player(settings.players[0], keep)
    return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, width=2**16)


def _wiring(settings: Settings) -> dict[str, Any]:
    serve = {**settings.serve, "channel": None if settings.named else settings.players[0].channel}
    content = {}
    for key in SERVE_KEYS:
        if (value := serve.get(key)) is None or value == "":
            continue
        if key in PATH_KEYS or (key == "input" and os.path.isfile(os.path.expanduser(value))):
            value = os.path.abspath(os.path.expanduser(value))
        content[key] = value
    return content


def _player(player: PlayerConfig, keep: KeepTemplates) -> dict[str, Any]:
    content = {"preset": player.engine_config.preset} | _engine(player.engine_config, keep)
    others = {preset: _engine(config, keep) for preset, config in player.other_presets.items()}
    return content | ({"other_presets": others} if others else {})


def _engine(config: EngineConfig, keep: KeepTemplates) -> dict[str, Any]:
    """Every parameter, so that a later release's defaults change no scene. A MIDI channel stands only if chosen."""
    content = {name: value for name, value in config.params.items() if name != "midi_channel"}
    if "midi_channel" in config.params.given:
        content["midi_channel"] = config.params["midi_channel"]
    if config.templates is None or _same(config.templates, load_preset(config.preset).templates):
        return content
    return {"templates": keep(config.templates, config.templates_name)} | content


def _same(templates: Templates, other: Templates | None) -> bool:
    """Whether they would give the same messages, and hold no recordings either."""
    if other is None or templates.names != other.names or templates.origin != other.origin:
        return False
    return np.array_equal(templates.spectra, other.spectra) and np.array_equal(templates.pitches, other.pitches)
