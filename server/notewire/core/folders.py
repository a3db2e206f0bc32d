"""Where bundled files are, where the user's are, and how to write one safely."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from notewire.core.errors import NotewireError, suggest

_PACKAGE = Path(__file__).parents[1]
BUNDLED = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent.parent  # wheel, or checkout
BUNDLED_TEMPLATES = BUNDLED / "templates"
DEMO_CLIP = BUNDLED_TEMPLATES / "demo.ogg"


def bundled_presets() -> list[str]:
    return sorted(path.stem for path in BUNDLED_TEMPLATES.glob("*.yaml"))


def user_folder() -> Path:
    """Holds the templates and configs that the daemon saves. NOTEWIRE_HOME moves it."""
    from platformdirs import user_data_path

    return Path(os.environ.get("NOTEWIRE_HOME") or user_data_path("notewire", appauthor=False))


def recordings_folder() -> Path:
    """Where a show is recorded unless a folder is named."""
    return user_folder() / "recordings"


def check_name(name: str) -> str:
    """A name from the network must stay inside its folder, on every system."""
    reserved = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", name, re.IGNORECASE)
    if reserved or not re.fullmatch(r"\w([\w .-]{0,62}\w)?", name):
        raise NotewireError(f'"{name[:70]}" is not a name: use up to 64 letters, digits, spaces, - and _, and no path.')
    return name


def user_file(name: str, suffix: str) -> Path:
    """Where the user's templates (.npz) or config (.yaml) of this name are saved. Makes the folder."""
    path = user_folder() / (check_name(name).removesuffix(suffix) + suffix)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise NotewireError(f"Cannot make the folder {path.parent}: {error.strerror}.") from None
    return path


def user_templates_file(name: str, deed: str = "save", also_taken: tuple[str, ...] = ()) -> Path:
    """Refuses a name that would hide bundled templates, or be read as having none. `deed` is for that refusal."""
    path = user_file(name, ".npz")
    if (BUNDLED_TEMPLATES / path.name.lower()).exists() or path.stem in ("none", *also_taken):
        raise NotewireError(f'"{path.stem}" is a name that notewire uses itself: {deed} under another.')
    return path


def named_files(suffix: str) -> dict[str, Path]:
    """Every templates or YAML file by name. The user's hides a bundled one of the same name."""
    folders = (BUNDLED_TEMPLATES, user_folder())
    return {p.stem: p for folder in folders for p in sorted(folder.glob(f"*{suffix}")) if not p.name.startswith(".")}


def find_templates(name: str) -> Path:
    known = named_files(".npz")
    if (path := known.get(check_name(name).removesuffix(".npz"))) is None:
        raise NotewireError(f'There are no templates named "{name}". {suggest(name, known)}')
    return path


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yields a scratch path that replaces `path` only once it is whole and on disk."""
    scratch = path.parent / f".{os.getpid()}.{path.name}"
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise NotewireError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        if scratch.is_file():
            scratch.unlink()
