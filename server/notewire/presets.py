"""Presets: the bundled YAML files that name a method, its templates, its weights and its parameter values."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import yaml

from notewire.engines.base import Recipe
from notewire.errors import NotewireError, suggest
from notewire.folders import BUNDLED_TEMPLATES, find_templates
from notewire.params import Params
from notewire.templates import Templates

DEFAULT_PRESET = "piano"
_METHODS = {  # imported only when used
    "threshold": "notewire.engines.threshold:ThresholdEngine",
    "tracker": "notewire.engines.tracker.engine:TrackerEngine",
    "strings": "notewire.engines.strings:StringsEngine",
    "lin2014": "notewire.engines.lin2014:Lin2014Engine",
    "ohanlon2015": "notewire.engines.ohanlon2015:Ohanlon2015",
    "ewert2015": "notewire.engines.ewert2015:Ewert2015",
}


def preset_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED_TEMPLATES.glob("*.yaml"))


def load_preset(name: str = DEFAULT_PRESET, params: Mapping[str, object] | None = None) -> Recipe:
    """A preset as bundled, with `params` laid over its values."""
    key = name.strip().lower()
    if key not in preset_names():
        raise NotewireError(f'There is no preset "{name[:40]}". {suggest(key, preset_names())}')
    preset = yaml.safe_load((BUNDLED_TEMPLATES / f"{key}.yaml").read_text(encoding="utf-8"))
    method = resolve_name(_METHODS[preset["method"]])
    recipe = Recipe(key, method, Params(method.PARAMS).updated(preset.get("params", {})).updated(params or {}))
    if "weights" in preset:
        with np.load(BUNDLED_TEMPLATES / "weights" / f"{preset['weights']}.npz") as weights:
            recipe = replace(recipe, weights=dict(weights))
    if "templates" in preset:
        recipe = with_templates(recipe, BUNDLED_TEMPLATES / f"{preset['templates']}.npz")
    return recipe


def locate_templates(given: str | Path) -> Path:
    """The file that a flag or a config means: a path, or else the name of saved or bundled templates."""
    path = Path(given).expanduser()
    return path if path.is_file() or path.suffix.lower() == ".npz" or len(path.parts) > 1 else find_templates(path.name)


def with_templates(recipe: Recipe, path: Path) -> Recipe:
    templates = Templates.load(path, notes=not recipe.live)
    try:
        recipe.method.check(templates)
    except NotewireError as error:
        raise NotewireError(f"{path.name} does not fit the preset {recipe.preset}. {error}") from None
    return replace(recipe, templates=templates, templates_name=path.stem)
