"""Writes docs/parameters.md from the engines' own tables."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

from notewire.core.params import Param, Value
from notewire.engines.base import EngineConfig
from notewire.presets import DEFAULT_PRESET, load_preset, preset_names

PAGE = Path(__file__).parents[2] / "docs" / "parameters.md"
_OPENING = """\
# Parameters

Most players need two or three of these. Start from what you hear:

| if | try |
|---|---|
| soft notes are missed, or wrong ones come | a lower `threshold`, or a higher one |
| the room gives notes while nobody plays | `gate`, a little over the level that the meter shows then |
| a metronome or a neighbour gives notes | letting notewire [learn to ignore it](soundcheck.md#sounds-to-ignore) |
| notes come too late | a lower `latency`, at the price of more mistakes |
| notes end too soon, or hang on | a lower `release_threshold`, or a higher one |
| every velocity is low, or many are 127 | more `gain`, or less. One note at -20 dBFS RMS is velocity 127 |
| every note is a semitone or a tone off | [`tuning`](soundcheck.md#tuning), such as 415 for baroque pitch |
| a guitar's bends should bend the synthesiser | [`bends=1`](instruments.md#guitar-and-bass) |
| too many keys glow in the activations | [`focus=1`, or more `sparsity`](music.md#activations) |

Set one with `--set NAME=VALUE`, in a [config](config.md), on the [page](show.md#soundcheck), or [over OSC](osc.md) as
`/notewire/param/NAME VALUE`. It acts at once. A value out of range is refused, and the old one stays. A fader's
fraction is rounded where a whole number is needed, and a switch takes `on` and `off` too.
"""
_SECTIONS: tuple[tuple[str, str, Callable[[Param], bool]], ...] = (
    ("The main ones", "", lambda param: param.basic),
    ("More about the notes", "", lambda param: param.shapes in ("notes", "both")),
    (
        "The activations",
        "These shape [`/activations`](music.md#activations). The notes of a pitched instrument hardly move with them.",
        lambda param: param.shapes == "activations",
    ),
    ("The beat", "", lambda param: param.shapes == "music"),
    ("Wiring", "", lambda param: param.shapes == "wiring"),
)
_PAPERS = """
## The papers' presets

[These](papers.md) are for comparison and study. Each takes some of the parameters above, and differs in these.

| preset | name | what it does | range | default |
|---|---|---|---|---|
"""
_CLOSING = "\n<!-- Written from the engines' tables by lab/tools/parameters.py. -->\n"


def _range(param: Param) -> str:
    if (param.kind, param.low, param.high) == (int, 0, 1):
        return "0 or 1"
    return ", ".join(param.choices) or f"{param.low:.7g} to {param.high:.7g} {param.unit}".rstrip()


def _default(value: Value) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def _names(presets: Sequence[str]) -> str:
    return ", ".join(f"`{preset}`" for preset in presets)


def _cell(configs: Sequence[EngineConfig], text: Callable[[EngineConfig], str]) -> str:
    """The first config's text, and then each other text with the presets that have it."""
    presets = defaultdict(list)
    for config in configs:
        presets[text(config)].append(config.preset)
    first, *others = presets
    return "<br>".join([first, *(f"{_names(presets[other])}: {other}" for other in others)])


def _row(name: str, instruments: Sequence[EngineConfig]) -> str:
    having = [config for config in instruments if name in config.params]
    lacking = [config.preset for config in instruments if name not in config.params]
    where = _names([config.preset for config in having])
    if len(lacking) < len(having):
        where = f"all but {_names(lacking)}" if lacking else "all"
    cells = (
        _cell(having, lambda config: config.params.table[name].help),
        _cell(having, lambda config: _range(config.params.table[name])),
        _cell(having, lambda config: _default(config.params[name])),
    )
    return f"| `{name}` | {' | '.join(cells)} | {where} |\n"


def _paper_rows(config: EngineConfig, usual: dict[str, Param]) -> str:
    def described(param: Param, value: Value) -> str:
        return f"{param.help} | {_range(param)} | {_default(value)}"

    return "".join(
        f"| `{config.preset}` | `{name}` | {own} |\n"
        for name, param in config.params.table.items()
        for own in [described(param, config.params[name])]
        if name not in usual or own != described(usual[name], usual[name].default)
    )


def page() -> str:
    configs = sorted(map(load_preset, preset_names()), key=lambda config: config.preset != DEFAULT_PRESET)
    papers = [config for config in configs if config.method.__module__.startswith("notewire.papers.")]
    instruments = [config for config in configs if all(config is not paper for paper in papers)]
    usual: dict[str, Param] = {}
    for config in instruments:
        usual |= {name: param for name, param in config.params.table.items() if name not in usual}
    text, left = _OPENING, dict(usual)
    for title, remark, belongs in _SECTIONS:
        text += f"\n## {title}\n\n" + (f"{remark}\n\n" if remark else "")
        text += "| name | what it does | range | default | presets |\n|---|---|---|---|---|\n"
        text += "".join(_row(left.pop(name).name, instruments) for name in list(left) if belongs(left[name]))
    return text + _PAPERS + "".join(_paper_rows(paper, usual) for paper in papers) + _CLOSING


def main() -> None:
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
