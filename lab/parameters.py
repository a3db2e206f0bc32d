"""Writes docs/parameters.md from the engines' own tables: `python -m lab.parameters`."""

from pathlib import Path

from notewire.core.params import Param, Value
from notewire.instruments.presets import DEFAULT_PRESET, load_preset, preset_names

PAGE = Path(__file__).parents[1] / "docs" / "parameters.md"
_OPENING = """\
# Parameters

Each preset offers only the parameters that act on it. Set one with `--set NAME=VALUE`, in a [config](config.md), on
the monitor page, or [over OSC](osc.md) as `/notewire/param/NAME VALUE`. A value out of range is refused, and the old
one stays.

`python -m lab.parameters` writes this page from the engines' tables.
"""


def _row(param: Param, value: Value) -> str:
    span = ", ".join(param.choices) or f"{param.low:g} to {param.high:g} {param.unit}".rstrip()
    default = value if isinstance(value, str) else f"{value:g}"
    return f"| `{param.name}` | {default} | {span}{', whole' * (param.kind is int)} | {param.help} |\n"


def page() -> str:
    recipes = sorted(map(load_preset, preset_names()), key=lambda r: (r.preset != DEFAULT_PRESET, not r.live))
    text = _OPENING
    for recipe in recipes:
        text += f"\n## {recipe.preset}{' (files only)' * (not recipe.live)}\n\n"
        text += "| name | default | range | what it does |\n|---|---|---|---|\n"
        text += "".join(_row(param, recipe.params[name]) for name, param in recipe.params.table.items())
    return text


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
