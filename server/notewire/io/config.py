"""Config files, and how a preset, a config and flags add up (docs/config.md)."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from notewire.core.errors import NotewireError, suggest
from notewire.core.folders import atomic_write, named_files, user_folder
from notewire.core.params import Param
from notewire.engine.base import Recipe
from notewire.instruments.presets import DEFAULT_PRESET, load_preset, locate_templates, with_templates
from notewire.io.text import UNDECODED, read_text
from notewire.templates import Templates

MAX_CONFIG_BYTES = 64 * 2**10
_NUMBERS = {
    "channel": Param("channel", 1, "", 1, 1024),
    "port": Param("port", 7770, "", 0, 65535),
    "monitor_port": Param("monitor_port", 7770, "", 0, 65535),
}
_LOOP = Param("loop", 0, "", 0, 1)
_LISTS = ("send", "allow")
SERVE_KEYS = ("input", "loop", "host", "prefix", "midi", "virtual_midi", "record", *_NUMBERS, *_LISTS)
_QUOTES = str.maketrans("“”„", '"""')


@dataclass(frozen=True)
class Settings:
    """`serve` holds the serve keys that the config gave."""

    recipe: Recipe
    serve: dict[str, Any]


@dataclass(frozen=True)
class _Entry:
    place: str  # file and line, for messages
    value: str | list[str]

    @property
    def text(self) -> str:
        if isinstance(self.value, list):
            raise NotewireError("This key takes one value, not a list.")
        return self.value


def load_settings(
    preset: str | None = None,
    templates: str | Path | None = None,
    config: str | Path | None = None,
    assignments: Iterable[str] | None = None,
    *,
    best: bool = False,
) -> Settings:
    """The preset's values, then the config's over them, then the flags'. `assignments` are NAME=VALUE."""
    path = None if config is None else _locate_config(config)
    entries = {} if path is None else _read_entries(path)
    folder = Path() if path is None else path.parent
    named, own_templates = entries.pop("preset", None), entries.pop("templates", None)
    if preset is None and named is not None:
        with _blame(named):
            recipe = load_preset(named.text)
    else:
        recipe = load_preset(DEFAULT_PRESET if preset is None else preset)
    if best:
        from notewire.instruments.hindsight.method import with_hindsight

        recipe = with_hindsight(recipe)

    serve: dict[str, Any] = {}
    changes: dict[str, object] = {}
    for key, entry in entries.items():
        with _blame(entry):
            if key in SERVE_KEYS:
                serve[key] = _serve_value(key, entry, folder)
            elif key in recipe.params:
                changes[key] = recipe.params.lookup(key).parse(entry.text)
            else:
                known = ["preset", "templates", *SERVE_KEYS, *recipe.params]
                raise NotewireError(f'The preset {recipe.preset} has no key "{key[:40]}". {suggest(key, known)}')
    for assignment in assignments or ():
        name, equals, value = assignment.partition("=")
        if not equals:
            raise NotewireError(f'--set takes NAME=VALUE, such as beta=0.5, not "{assignment[:40]}".')
        changes[recipe.params.lookup(name).name] = value
    recipe = replace(recipe, params=recipe.params.updated(changes))

    if templates is not None:
        recipe = with_templates(recipe, locate_templates(templates))
    elif own_templates is not None:
        with _blame(own_templates):
            recipe = with_templates(recipe, locate_templates(_beside(folder, own_templates.text)))
    return Settings(recipe, serve)


def save_config(path: Path, recipe: Recipe, params: Mapping[str, Any], serve: Mapping[str, Any]) -> None:
    """Writes a config that loads as these settings. Templates that have no saved name are written beside it."""
    content: dict[str, Any] = {"preset": recipe.preset}
    if recipe.templates is not None and not _same(recipe.templates, load_preset(recipe.preset).templates):
        content["templates"] = _templates_reference(path, recipe.templates, recipe.templates_name)
    for key in SERVE_KEYS:
        if (value := serve.get(key)) is None or value == "":
            continue
        if key == "record" or (key == "input" and os.path.isfile(str(value))):
            value = os.path.abspath(value)
        if key in _LISTS:
            value = [str(item) for item in value]
        content[key] = value if isinstance(value, int | list) else str(value)
    with atomic_write(path) as scratch:
        scratch.write_text(yaml.safe_dump(content | dict(params), sort_keys=False, allow_unicode=True), "utf-8")


def _same(templates: Templates, other: Templates | None) -> bool:
    return other is not None and np.array_equal(templates.spectra, other.spectra)


def _templates_reference(config: Path, templates: Templates, name: str) -> str:
    saved = named_files(".npz").get(name)
    if saved is not None and _same(templates, Templates.load(saved)):
        return name
    beside = config.with_name(f"{config.stem}-templates.npz")
    templates.save(beside)
    return beside.name


@contextmanager
def _blame(entry: _Entry) -> Iterator[None]:
    try:
        yield
    except NotewireError as error:
        raise NotewireError(f"{entry.place}: {error}") from None
    except OSError as error:
        raise NotewireError(f"{entry.place}: {error.strerror}.") from None


def _locate_config(given: str | Path) -> Path:
    """A path, or else the name of a config that the daemon saved."""
    path = Path(os.path.expanduser(given))
    saved = user_folder() / f"{path.name.removesuffix('.yaml')}.yaml"
    return saved if len(path.parts) == 1 and not os.path.isfile(path) and os.path.isfile(saved) else path


def _beside(folder: Path, given: str) -> str:
    """A config's paths count from its own folder. Anything that is no file there is left as it is: it may be a name."""
    path = folder / os.path.expanduser(given)
    return str(path) if os.path.isfile(path) else given


def _serve_value(key: str, entry: _Entry, folder: Path) -> object:
    if key in _LISTS:
        items = entry.value if isinstance(entry.value, list) else [entry.value]
        return [word for item in items for word in re.split(r"[,;\s]+", item) if word]
    if key in _NUMBERS:
        return _NUMBERS[key].parse(entry.text)
    if key == "loop":
        return bool(_LOOP.parse(entry.text))
    if key == "record":
        return str(folder / os.path.expanduser(entry.text))
    return _beside(folder, entry.text) if key == "input" else entry.text


def _read_entries(path: Path) -> dict[str, _Entry]:
    """Every value stays text until its key says what it is: YAML itself would read `midi: no` as false."""
    text = read_text(path, MAX_CONFIG_BYTES).expandtabs(4).translate(_QUOTES)
    text = re.sub(r"^([A-Za-z_][\w-]*) *(?:=|:(?=\S))", r"\1: ", text, flags=re.MULTILINE)  # beta=1 and beta:1
    text = re.sub(r"; *$", "", text, flags=re.MULTILINE)
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:  # the last two: a wild \U escape
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}," if mark else path
        raise NotewireError(f"{place} is not valid YAML: write one `key: value` on each line.") from None
    entries: dict[str, _Entry] = {}
    for key, node in _pairs(path, root):
        for name, value in _pairs(path, node) if key == "params" else [(key, node)]:
            if _is_empty(value):
                continue
            place = f"{path}, line {value.start_mark.line + 1}"
            if name in entries:
                raise NotewireError(f"{place}: {name[:40]} is set twice.")
            if isinstance(value, yaml.SequenceNode):
                entries[name] = _Entry(place, [_scalar(place, item) for item in value.value])
            else:
                entries[name] = _Entry(place, _scalar(place, value))
    return entries


def _is_empty(node: yaml.Node | None) -> bool:
    return node is None or (isinstance(node, yaml.ScalarNode) and (node.tag.endswith(":null") or not node.value))


def _pairs(path: Path, node: yaml.Node | None) -> list[tuple[str, yaml.Node]]:
    if node is None or _is_empty(node):
        return []
    place = f"{path}, line {node.start_mark.line + 1}"
    if not isinstance(node, yaml.MappingNode):
        raise NotewireError(f"{place}: write one `key: value` on each line.")
    return [(re.sub(r"[ -]", "_", _scalar(place, key).lower()), value) for key, value in node.value]


def _scalar(place: str, node: yaml.Node) -> str:
    if not isinstance(node, yaml.ScalarNode):
        raise NotewireError(f"{place}: a plain value belongs here; check the indentation.")
    if UNDECODED in node.value or re.search(r"[\x00-\x1f\ud800-\udfff]", node.value.strip()):
        raise NotewireError(f"{place} holds a character that cannot be read: save the file as UTF-8.")
    return str(node.value).strip()
