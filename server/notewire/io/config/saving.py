"""Writing settings as a config that loads as them."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from notewire.band.lineup import PlayerConfig
from notewire.core.folders import atomic_write, named_files
from notewire.core.templates import Templates
from notewire.io.config.settings import Settings
from notewire.io.config.wiring import PATH_KEYS, SERVE_KEYS
from notewire.presets import load_preset

Refer = Callable[[Path, PlayerConfig], str | None]


def refer_to_templates(config: Path, part: PlayerConfig) -> str | None:
    """What a config calls a part's templates, or None for its preset's own. Unsaved ones are written beside it."""
    templates, name = part.engine_config.templates, part.engine_config.templates_name
    if templates is None or _same(templates, load_preset(part.engine_config.preset).templates):
        return None
    saved = named_files(".npz").get(name)
    if saved is not None and _same(templates, Templates.load(saved)):
        return name
    beside = config.with_name("-".join(filter(None, (config.stem, part.name, "templates.npz"))))
    templates.save(beside)
    return beside.name


def save_config(path: Path, settings: Settings, refer: Refer = refer_to_templates) -> None:
    def engine(part: PlayerConfig) -> dict[str, Any]:
        templates = refer(path, part)
        return {"preset": part.engine_config.preset} | ({"templates": templates} if templates else {})

    wiring = _wiring(settings)
    if settings.named:
        players = {}
        for part in settings.players:
            ports = {key: port or False for key, port in settings.ports.get(part.name, {}).items()}
            players[part.name] = {"channel": part.channel} | engine(part) | ports | dict(part.engine_config.params)
        content = wiring | dict(settings.music) | {"players": players}
    else:
        content = engine(settings.players[0]) | wiring | dict(settings.engine_config.params)
    with atomic_write(path) as scratch:
        scratch.write_text(yaml.safe_dump(content, sort_keys=False, allow_unicode=True, width=2**16), "utf-8")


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


def _same(templates: Templates, other: Templates | None) -> bool:
    """Whether they would give the same messages."""
    if other is None or templates.names != other.names:
        return False
    return np.array_equal(templates.spectra, other.spectra) and np.array_equal(templates.pitches, other.pitches)
