"""Where bundled files are, where the user's are and what they are called, and how to write one safely."""

import os
import re
import time
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from notewire.core.errors import NotewireError, suggest

_PACKAGE = Path(__file__).parents[1]
BUNDLED = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent.parent  # wheel, or checkout
BUNDLED_TEMPLATES = BUNDLED / "templates"
DEMO_CLIP = BUNDLED_TEMPLATES / "demo.ogg"
DEMO_BAND = BUNDLED_TEMPLATES / "demo-band.flac"
MAX_NAME_LENGTH = 64
_MAX_STEM_BYTES = 200  # of the 255 that a file's name may have, which leaves room for a date and a suffix
_NOT_IN_A_FILE_NAME = r'[<>:"|?*]|\.$'  # Windows refuses these, so a file's name spells them as a URL does
_SPELLED = r"%(3C|3E|3A|22|7C|3F|2A|2E)"


@cache
def bundled_presets() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in BUNDLED_TEMPLATES.glob("*.yaml")))


def user_folder() -> Path:
    """Holds the templates and configs that the daemon saves. NOTEWIRE_HOME moves it."""
    from platformdirs import user_data_path

    return Path(os.environ.get("NOTEWIRE_HOME") or user_data_path("notewire", appauthor=False))


def recordings_folder() -> Path:
    """Where a show is recorded unless a folder is named."""
    return user_folder() / "recordings"


def check_name(name: str, suffix: str = "") -> str:
    """The name of templates or of a scene, without `suffix`. One from the network must stay inside its folder."""
    name = unicodedata.normalize("NFC", name).removesuffix(suffix)
    reserved = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", name, re.IGNORECASE)
    plain = name.isprintable() and name == name.strip() and re.fullmatch(r"[^./\\][^/\\]*", name)
    if reserved or not plain or len(name) > MAX_NAME_LENGTH or len(_stem(name).encode()) > _MAX_STEM_BYTES:
        raise NotewireError(
            f'"{name[:70]}" is not a name: use up to {MAX_NAME_LENGTH} characters, with no path and no dot in front.'
        )
    return name


def _stem(name: str) -> str:
    return re.sub(_NOT_IN_A_FILE_NAME, lambda found: f"%{ord(found[0]):02X}", name)


def file_name(name: str, suffix: str) -> str:
    return _stem(name) + suffix


def name_of(path: Path) -> str:
    """The name that a file is stored under."""
    return unicodedata.normalize("NFC", re.sub(_SPELLED, lambda found: chr(int(found[1], 16)), path.stem))


def same_name(name: str, known: Iterable[str]) -> str | None:
    """The one of `known` that `name` means. Names that differ only in case are one, as on most disks."""
    matches = [each for each in known if each.casefold() == name.casefold()]
    return name if name in matches else next(iter(matches), None)


def natural_order(names: Iterable[str]) -> list[str]:
    """Piece 2 comes before Piece 10."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda run: run[0].zfill(MAX_NAME_LENGTH), name.casefold()))


def named_files(suffix: str, *, bundled: bool = True) -> dict[str, Path]:
    """Every template or YAML file by name. The user's hides a bundled one of the same name."""
    folders = (BUNDLED_TEMPLATES, user_folder()) if bundled else (user_folder(),)
    paths = (path for folder in folders for path in sorted(folder.glob(f"*{suffix}")))
    return {name_of(path): path for path in paths if not path.name.startswith(".")}


def user_file(name: str, suffix: str) -> Path:
    """The user's templates (.npz) or scene (.yaml) of this name, or else where they would be. Makes the folder."""
    name, known = check_name(name, suffix), named_files(suffix, bundled=False)
    if (found := same_name(name, known)) is not None:
        return known[found]
    return make_folder(user_folder()) / file_name(name, suffix)


def find_templates(name: str) -> Path:
    known = named_files(".npz")
    if (found := same_name(check_name(name, ".npz"), known)) is None:
        raise NotewireError(f'There are no templates named "{name}". {suggest(name, known)}')
    return known[found]


def make_folder(folder: Path) -> Path:
    """Raises unless it can then be written in."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise NotewireError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    if not os.access(folder, os.W_OK):
        raise NotewireError(f"Cannot write in the folder {folder}: Permission denied.")
    return folder


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yields a scratch path that replaces `path` only once it is whole and on disk."""
    scratch = path.parent / f".{os.getpid()}.{path.name}"
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        replace_file(scratch, path)
    except OSError as error:
        raise NotewireError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        if scratch.is_file():
            scratch.unlink()


def replace_file(scratch: Path, path: Path) -> None:
    """Windows replaces no file that a program has open. A virus scanner soon lets go, and many others allow writing."""
    in_use = (5, 32)  # ERROR_ACCESS_DENIED and ERROR_SHARING_VIOLATION
    for pause_s in (0.01, 0.05, 0.2):
        try:
            scratch.replace(path)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in in_use:
                raise
        time.sleep(pause_s)
    try:
        with path.open("rb+") as file:
            file.write(scratch.read_bytes())
            file.truncate()
    except PermissionError:
        raise NotewireError(f"Cannot write {path}: another program has it open, or it is read-only.") from None
