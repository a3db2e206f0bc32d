"""Presets. Each is one YAML file among the bundled templates, and nothing else in the package names it.

description: one line for the manual
method: module:Class, imported only when the preset is used
can: what it offers, from `Ability`
templates, weights: names of bundled files, if the method needs them
first_pass: the live preset that listens for a method that is not live, and stands in for it with --best
program: the General MIDI program for its tracks in a MIDI file, from 1
params: values that differ from the method's defaults
"""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np
import yaml

from notewire.core.errors import NotewireError, suggest
from notewire.core.folders import BUNDLED_TEMPLATES, bundled_presets, find_templates, name_of
from notewire.core.instruments import INSTRUMENTS
from notewire.core.params import PLAYER_PARAMS, Params
from notewire.core.templates import Templates
from notewire.engines.base import Ability, EngineConfig

DEFAULT_PRESET = "piano"


@cache
def _declaration(name: str) -> dict[str, Any]:
    return dict(yaml.safe_load((BUNDLED_TEMPLATES / f"{name}.yaml").read_text(encoding="utf-8")))


def preset_names(able_to: Ability | None = None) -> list[str]:
    return [name for name in bundled_presets() if able_to is None or able_to in _declaration(name).get("can", ())]


def require_ability(engine_config: EngineConfig, ability: Ability, deed: str) -> None:
    """Raises unless the preset has the ability. `deed` completes "The preset piano cannot ..."."""
    if ability not in engine_config.abilities:
        raise NotewireError(
            f"The preset {engine_config.preset} cannot {deed}. These can: {', '.join(preset_names(ability))}."
        )


def load_preset(name: str = DEFAULT_PRESET, params: Mapping[str, object] | None = None) -> EngineConfig:
    """A preset as bundled, or an instrument, with `params` laid over its values."""
    key = name.strip().lower()
    if key not in (known := [*preset_names(), *INSTRUMENTS]):
        raise NotewireError(f'There is no preset "{name[:40]}". {suggest(key, known)}')
    config = _bundled(base_preset(key))
    if (instrument := INSTRUMENTS.get(key)) is not None:
        in_range = config.params.updated({"low": instrument.low, "high": instrument.high})
        config = replace(config, preset=key, params=in_range.as_defaults())
    return replace(config, params=config.params.updated(params or {}))


def base_preset(name: str) -> str:
    """The preset that an instrument is played with. A preset's is itself."""
    return INSTRUMENTS[name].preset if name in INSTRUMENTS else name


def is_published_method(preset: str) -> bool:
    """Whether it is there for comparison, and not for playing."""
    return ".papers." in _declaration(base_preset(preset))["method"]


def midi_program(preset: str) -> int:
    """The General MIDI program that sounds most like it, counted from 1."""
    if preset in INSTRUMENTS:
        return INSTRUMENTS[preset].program
    return int(_declaration(preset).get("program", 1))


@cache
def _bundled(name: str) -> EngineConfig:
    """Read once, so that the players of one preset share its weights and its templates."""
    preset = _declaration(name)
    method = resolve_name(preset["method"])
    values = Params((*method.PARAMS, *PLAYER_PARAMS)).updated(preset.get("params", {})).as_defaults()
    config = EngineConfig(name, method, values, abilities=frozenset(map(Ability, preset.get("can", ()))))
    if "first_pass" in preset:
        config = replace(config, first_pass=load_preset(preset["first_pass"]))
    if "weights" in preset:
        with np.load(BUNDLED_TEMPLATES / "weights" / f"{preset['weights']}.npz") as weights:
            config = replace(config, weights=dict(weights))
    if "templates" in preset:
        config = with_templates(config, BUNDLED_TEMPLATES / f"{preset['templates']}.npz")
    return config


def locate_templates(given: str | Path) -> Path:
    """The file that a flag or a config means: a path, or else the name of saved or bundled templates."""
    path = Path(os.path.expanduser(given))
    return path if path.is_file() or path.suffix.lower() == ".npz" or len(path.parts) > 1 else find_templates(path.name)


def with_templates(engine_config: EngineConfig, path: Path) -> EngineConfig:
    templates = Templates.load(path, notes=not engine_config.live)
    try:
        engine_config.method.check(templates)
    except NotewireError as error:
        raise NotewireError(f"{path.name} does not fit the preset {engine_config.preset}. {error}") from None
    return replace(engine_config, templates=templates, templates_name=name_of(path))
