"""The daemon's messages as the page reads them: rows of [frame, player, address, argument...].

`frame` is the band's clock in steps of 10 ms. Three rows that are no OSC message have an address without a slash:

hello    the players' names; the page starts afresh
setup    the controls to offer for this player, or for the band
library  what the players can choose from
"""

import json
from base64 import b64encode
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from notewire.core.addresses import Args
from notewire.core.errors import NotewireError
from notewire.core.folders import named_files
from notewire.core.params import Params
from notewire.engines.base import EngineConfig
from notewire.learn.ignore import check_ignoring
from notewire.presets import load_preset
from notewire.service.daemon import Daemon

OF_THE_BAND = frozenset({"/players", "/input", "/meters", "/presets", "/scene", "/scenes", "/scene/list", "/recording"})
_RANGE = 54.0  # dB under fortissimo at which an activation is drawn as nothing
_FAINTEST = 1e-6
_to_json = partial(json.dumps, separators=(",", ":"), default=lambda value: value.item())


def rows(daemon: Daemon, frame: int, player: str, address: str, args: Args) -> Iterator[str]:
    """Each as JSON. What the band says again under every player is left out there."""
    if player and address in OF_THE_BAND:
        return
    if address == "/preset":
        yield _to_json([frame, player, "setup", _player_setup(daemon, player)])
    elif address == "/saved":
        yield _to_json([frame, "", "library", _library(daemon)])
    yield _to_json([frame, player, address, *([_picture(args)] if address == "/activations" else args)])


def opening(daemon: Daemon, frame: int) -> Iterator[str]:
    """What goes before the daemon's greeting."""
    yield _to_json([frame, "", "hello", *filter(None, daemon.players)])
    yield _to_json([frame, "", "library", _library(daemon)])
    if daemon.named:
        yield _to_json(
            [frame, "", "setup", {"params": _controls(Params(daemon.band.music.params.table.values())), "can": []}]
        )


def _picture(activations: Args) -> str:
    """A byte for each, in base 64."""
    levels = 255 + 255 / _RANGE * 20 * np.log10(np.fmax(activations, _FAINTEST))
    return b64encode(levels.clip(0, 255).astype(np.uint8).tobytes()).decode()


def _library(daemon: Daemon) -> dict[str, Any]:
    return {"templates": list(named_files(".npz")), "speakers": daemon.band.microphones.speakers}


def _player_setup(daemon: Daemon, player: str) -> dict[str, Any]:
    engine_config = daemon.players[player].engine_config
    return {
        "params": _preset_controls(engine_config.preset),
        "can": sorted(engine_config.abilities),
        "usesTemplates": engine_config.templates is not None,
        "canIgnore": _can_ignore(engine_config),
    }


def _can_ignore(engine_config: EngineConfig) -> bool:
    try:
        check_ignoring(engine_config)
    except NotewireError:
        return False
    return True


@cache
def _preset_controls(preset: str) -> list[dict[str, Any]]:
    return _controls(load_preset(preset).params)


def _controls(defaults: Params) -> list[dict[str, Any]]:
    fields = ("name", "help", "low", "high", "unit", "choices", "shapes", "basic")
    return [
        {field: getattr(param, field) for field in fields} | {"whole": param.kind is int, "default": defaults[name]}
        for name, param in defaults.table.items()
    ]
