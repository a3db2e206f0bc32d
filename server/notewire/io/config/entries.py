"""A config file as people type it, read into keys and text. What a key means is not known here."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import yaml

from notewire.core.errors import NotewireError, suggest
from notewire.core.folders import named_files, same_name
from notewire.io.text import UNDECODED, read_text

MAX_CONFIG_BYTES = 64 * 2**10
_CURLY_QUOTES = str.maketrans("“”„", '"""')
_SWITCHES = dict.fromkeys(("yes", "on", "true"), True) | dict.fromkeys(("no", "off", "false", "none"), False)
_PASTED_KEY = r"^( *(?i:input|record|record[_ -]folder|midi|virtual[_ -]midi|templates) *: +)"  # with a pasted value
_KEY = r"[A-Za-z_][\w-]*(?: [\w-]+)?"  # which may have a space for its _
_MENDINGS = (  # what people write, and the YAML that they mean
    (rf"^( *{_KEY}) *=", r"\1: "),  # beta = 1
    (rf"^({_KEY}) *:(?=\S)", r"\1: "),  # beta:1
    (
        rf"^( +{_KEY}) *:(?=[^\s,\]]+ *$)(?!\d{{4,5}} *$)",
        r"\1: ",
    ),  # the same for a player, unless it is host:port
    (r"; *$", ""),
    (_PASTED_KEY + r'"((?:[A-Za-z]:|\.+|~)\\(?!\\)[^"\'\n]*)"', r"\1'\2'"),  # "C:\Users", where \U would be an escape
    (_PASTED_KEY + r"([^\s\"'\[{#][^'#\n]*?(?:: | #\d)[^'\n]*?)(?= +# | *$)", r"\1'\2'"),  # USB: Audio, and Mic #2
)


@dataclass(frozen=True)
class Entry:
    """Every value stays text until its key says what it is: YAML itself would read a port named 1e3 as a number."""

    place: str  # file and line, or the flag, for messages
    value: str | list[str]
    folder: Path = field(default_factory=Path)  # from which its paths count
    quoted: bool = False
    sections: "Sections" = ()  # of a key that holds a mapping of mappings

    @property
    def text(self) -> str:
        if isinstance(self.value, list):
            raise NotewireError("This key takes one value, not a list.")
        return self.value

    @property
    def words(self) -> list[str]:
        items = self.value if isinstance(self.value, list) else [self.value]
        return [word for item in items for word in re.split(r"[,;\s]+", item) if word]

    @property
    def names(self) -> list[str]:
        """Like `words`, but a name may have spaces."""
        items = self.value if isinstance(self.value, list) or self.quoted else re.split(r"[,;]", self.value)
        return [item.strip() for item in ([items] if isinstance(items, str) else items) if item.strip()]

    @property
    def switch(self) -> bool | None:
        """Whether it says yes or no, if it is such a word and not in quotes."""
        return None if self.quoted or isinstance(self.value, list) else _SWITCHES.get(self.value.lower())

    @property
    def file_or_name(self) -> str:
        """Anything that is no file in the config's folder is left as it is, since it may be a name."""
        path = self.folder / os.path.expanduser(self.text)
        return str(path) if os.path.isfile(path) else self.text

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """An error within it is told with this entry's place."""
        opening = f"{self.place}: " if self.place else ""
        try:
            yield
        except NotewireError as error:
            raise NotewireError(f"{opening}{error}") from None
        except OSError as error:
            raise NotewireError(f"{opening}{error.strerror}.") from None


Entries = dict[str, Entry]
Sections = tuple[tuple[str, Entries], ...]  # each name, and the keys under it
_SECTIONED_KEYS = {"players": "keys: {channel: 1}", "other_presets": "guitar: {threshold: 0.4}"}  # with an example


def locate_config(given: str | Path) -> Path:
    """A path, or else the name of a config that the daemon saved."""
    path = Path(os.path.expanduser(given))
    if len(path.parts) > 1 or os.path.isfile(path):
        return path
    saved = named_files(".yaml", bundled=False)
    if (name := same_name(path.name.removesuffix(".yaml"), saved)) is not None:
        return saved[name]
    if saved and not path.suffix and not os.path.exists(path):
        raise NotewireError(f'There is no file or saved scene "{path.name[:70]}". {suggest(path.name, saved)}')
    return path


def normal_key(key: str) -> str:
    return re.sub(r"[ -]", "_", key.strip().lower())


def read_entries(path: Path) -> Entries:
    """The keys at the top."""
    text = read_text(path, MAX_CONFIG_BYTES).expandtabs(4).translate(_CURLY_QUOTES)
    for written, meant in _MENDINGS:
        text = re.sub(written, meant, text, flags=re.MULTILINE)
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:  # the last two: a wild \U escape
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}," if mark else path
        raise NotewireError(
            f"{place} is not valid YAML: write one `key: value` on each line, "
            "and put a value with a colon or a backslash in 'single quotes'."
        ) from None
    return _entries(path, _pairs(path, root))


def _entries(path: Path, pairs: list[tuple[str, yaml.Node]]) -> Entries:
    entries: Entries = {}
    for key, node in pairs:
        for written, value in _pairs(path, node) if normal_key(key) == "params" else [(key, node)]:
            if _is_empty(value):
                continue
            name, place = normal_key(written), _place(path, value)
            if name in entries:
                raise NotewireError(f"{place}: {name[:40]} is set twice.")
            if name in _SECTIONED_KEYS:
                entries[name] = Entry(place, "", path.parent, sections=_sections(path, name, value))
            elif isinstance(value, yaml.SequenceNode):
                entries[name] = Entry(place, [_scalar(place, item) for item in value.value], path.parent)
            else:
                entries[name] = Entry(place, _scalar(place, value), path.parent, bool(getattr(value, "style", None)))
    return entries


def _sections(path: Path, key: str, node: yaml.Node) -> Sections:
    if not isinstance(node, yaml.MappingNode):
        raise NotewireError(
            f"{_place(path, node)}: under {key}, give each a line with its name and no dash, "
            f"such as `{_SECTIONED_KEYS[key]}`."
        )
    return tuple((name, _entries(path, _pairs(path, section))) for name, section in _pairs(path, node))


def _place(path: Path, node: yaml.Node) -> str:
    return f"{path}, line {node.start_mark.line + 1}"


def _is_empty(node: yaml.Node | None) -> bool:
    return node is None or (isinstance(node, yaml.ScalarNode) and (node.tag.endswith(":null") or not node.value))


def _pairs(path: Path, node: yaml.Node | None) -> list[tuple[str, yaml.Node]]:
    if node is None or _is_empty(node):
        return []
    if not isinstance(node, yaml.MappingNode):
        raise NotewireError(f"{_place(path, node)}: write one `key: value` on each line.")
    if node.flow_style:
        return _pairs_in_braces(path, node)
    return [(_scalar(_place(path, node), key), value) for key, value in node.value]


def _pairs_in_braces(path: Path, node: yaml.MappingNode) -> list[tuple[str, yaml.Node]]:
    """YAML ends a value there at any comma, and takes what has no `: ` for a key that is left empty."""
    pairs: list[tuple[str, yaml.Node]] = []
    for key, value in node.value:
        text, source = _scalar(_place(path, key), key), key.start_mark.buffer
        before = pairs[-1][1] if pairs else None
        if source[key.end_mark.pointer :].lstrip().startswith(":"):
            pairs.append((text, value))
        elif tight := re.fullmatch(r"([A-Za-z_][\w-]*) *[:=] *(.+)", text):  # {channel:1}
            pairs.append((tight[1], yaml.ScalarNode(key.tag, tight[2], key.start_mark, key.end_mark)))
        elif isinstance(before, yaml.ScalarNode) and re.match(r"\d,\d", source[key.start_mark.pointer - 2 :]):
            before.value += f",{text}"  # a decimal comma
        else:
            raise NotewireError(
                f'{_place(path, key)}: "{text[:40]}" has no key. In braces a comma ends a value, '
                "so put one with a comma in 'single quotes'."
            )
    return pairs


def _scalar(place: str, node: yaml.Node) -> str:
    if not isinstance(node, yaml.ScalarNode):
        raise NotewireError(f"{place}: a plain value belongs here; check the indentation.")
    if UNDECODED in node.value or re.search(r"[\x00-\x1f\ud800-\udfff]", node.value.strip()):
        raise NotewireError(f"{place} holds a character that cannot be read: save the file as UTF-8.")
    return str(node.value).strip()
