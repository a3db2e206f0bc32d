"""The daemon's messages as the page reads them: rows of [frame, player, address, argument...].

`frame` is the band's clock in steps of 10 ms. Three rows that are no OSC message have an address without a slash:

hello    the players' names; the page starts afresh
setup    the controls to offer for this player, or for the band
library  what the players can choose from
"""

import json
from base64 import b64encode
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from notewire.core.addresses import OF_THE_BAND, Args
from notewire.core.errors import NotewireError
from notewire.core.folders import named_files
from notewire.core.instruments import INSTRUMENTS
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.engines.base import Ability, EngineConfig
from notewire.learn.ignore import check_ignoring
from notewire.presets import is_published_method, load_preset, preset_names
from notewire.service.daemon import Daemon

_RANGE = 54.0  # dB under fortissimo at which an activation is drawn as nothing
_FAINTEST = 1e-6
_to_json = partial(json.dumps, separators=(",", ":"), default=lambda value: value.item())


def rows(daemon: Daemon, frame: int, player: str, address: str, args: Args) -> Iterator[str]:
    """Each as JSON. What the band says again under every player is left out there."""
    if player and address in OF_THE_BAND:
        return
    if address in ("/preset", "/templates") and (own := daemon.players.get(player)) is not None:
        yield _to_json([frame, player, "setup", _player_setup(own.engine_config)])
    elif address in ("/saved", "/input/speakers"):
        yield _to_json([frame, "", "library", _library(daemon)])
    yield _to_json([frame, player, address, *([_picture(args)] if address in ("/activations", "/chroma") else args)])


def opening(daemon: Daemon, frame: int) -> Iterator[str]:
    """What goes before the daemon's greeting."""
    yield _to_json([frame, "", "hello", *filter(None, list(daemon.players))])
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
    """`templates` gives for each name the kind of preset that it fits, or null if its file cannot be read."""
    presets = [name for name in preset_names(Ability.LIVE) if not is_published_method(name)]
    return {
        "templates": {name: _kind_of_file(path) for name, path in named_files(".npz").items()},
        "speakers": daemon.band.microphones.speakers,
        "presets": presets,
        "instruments": [{"name": name, "low": each.low, "high": each.high} for name, each in INSTRUMENTS.items()],
    }


def _kind_of_file(path: Path) -> str | None:
    with suppress(OSError, NotewireError):
        return _kind_of_version(path, path.stat().st_mtime_ns)
    return None


@lru_cache(maxsize=256)
def _kind_of_version(path: Path, modified: int) -> str:
    return str(Templates.load(path).analysis.get("name"))


def _player_setup(engine_config: EngineConfig) -> dict[str, Any]:
    templates = engine_config.templates
    taught = zip(templates.pitches.tolist(), templates.names or (), strict=False) if templates else ()
    return {
        "templatesKind": templates and templates.analysis.get("name"),
        "taught": sorted({pitch for pitch, name in taught if name}),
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
