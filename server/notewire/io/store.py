"""The one place that writes in the user's folder: templates and scenes, by name.

Nothing is ever lost. A file that is replaced or deleted goes to the folder `trash`. A scene refers only to snapshots
of its templates, which are named for their content and never change, whatever is saved later under their name.
"""

import filecmp
import hashlib
import logging
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

from notewire.core.errors import NotewireError, suggest
from notewire.core.folders import (
    BUNDLED_TEMPLATES,
    atomic_write,
    bundled_presets,
    check_name,
    file_name,
    make_folder,
    name_of,
    named_files,
    natural_order,
    replace_file,
    same_name,
    user_file,
    user_folder,
)
from notewire.core.templates import Templates
from notewire.io.config import Settings
from notewire.io.config.entries import MAX_CONFIG_BYTES, Entries, Entry, read_entries
from notewire.io.config.saving import config_text
from notewire.io.text import read_text
from notewire.presets import locate_templates

UNSAVED = "unsaved"  # what /templates calls taught sounds that are in no file
SNAPSHOTS = "snapshots"  # the folder, beside the configs that refer to them
TRASH = "trash"
_DIGEST_LENGTH = 12  # hexadecimal digits
log = logging.getLogger("notewire")


def check_templates_name(name: str, like: Templates) -> str:
    """Raises unless templates such as these can be saved under the name."""
    name = check_name(name, ".npz")
    if (BUNDLED_TEMPLATES / file_name(name.lower(), ".npz")).exists() or name.lower() in ("none", UNSAVED):
        raise NotewireError(f'"{name}" is a name that notewire uses itself: choose another.')
    make_folder(user_folder())
    try:
        there = Templates.load(user_file(name, ".npz"))
    except NotewireError:
        return name
    if there.analysis != like.analysis and (there.names is not None or like.names is not None):
        raise NotewireError(f'"{name}" holds templates of another preset: save under another name.')
    return name


def save_templates(name: str, templates: Templates) -> tuple[Templates, str]:
    """Returns them as a live engine holds them, with their recordings left on disk, and their name."""
    name = check_templates_name(name, templates)
    path = user_folder() / file_name(name, ".npz")
    write_templates(path, templates)
    return replace(templates, notes=(), origin=Templates.load(path).origin), name


def write_templates(path: Path, templates: Templates) -> None:
    """To any path. In the user's folder, the store's rules hold."""
    templates = templates.with_recordings()
    if path.absolute().parent.resolve() != user_folder().resolve():
        templates.save(path)
        return
    if (old := user_file(name_of(path), ".npz")).is_file():
        _detach_scenes(old)
    _write(path, templates.save)


def scene_names() -> list[str]:
    return natural_order(name for name in named_files(".yaml", bundled=False) if name not in bundled_presets())


def find_scene(name: str) -> Path:
    known = named_files(".yaml", bundled=False)
    if (found := same_name(check_name(name, ".yaml"), known)) is None:
        hint = suggest(name, known) if known else "None has been saved yet."
        raise NotewireError(f'There is no saved scene "{name}". {hint}')
    return known[found]


def check_scene_name(name: str) -> str:
    if (name := check_name(name, ".yaml")).lower() in bundled_presets():
        raise NotewireError(f'"{name}" is a bundled preset: choose another name.')
    return name


def save_scene(name: str, settings: Settings) -> None:
    folder = make_folder(user_folder())
    text = config_text(settings, partial(snapshot, folder, SNAPSHOTS))
    _write(folder / file_name(check_scene_name(name), ".yaml"), partial(write_text, text=text))


def rename_scene(old: str, new: str) -> None:
    path, new = find_scene(old), check_scene_name(new)
    if (there := user_file(new, ".yaml")).exists() and there != path:
        raise NotewireError(f'There is a scene "{name_of(there)}" already: delete it, or choose another name.')
    with _explained(f"rename {path}"):
        _rename(path, file_name(new, ".yaml"))


def delete_scene(name: str) -> None:
    path = find_scene(name)
    with _explained(f"delete {path}"):
        _keep_in_trash(path)
        path.unlink()


def snapshot(beside: Path, subfolder: str, templates: Templates, name: str) -> str:
    """Stores a copy for the configs in the folder `beside`, and returns its path from there."""
    content = hashlib.sha256(repr((dict(templates.analysis), templates.names)).encode())
    content.update(repr(templates.origin and templates.origin.checksum).encode())
    for array in (templates.spectra, templates.pitches, templates.stages, templates.layers):
        content.update(array.tobytes())
    relative = f"{subfolder}/{content.hexdigest()[:_DIGEST_LENGTH]}/{file_name(name or UNSAVED, '.npz')}"
    if not (path := beside / relative).is_file():
        make_folder(path.parent)
        templates.with_recordings().save(path)
    return relative


def write_text(path: Path, text: str) -> None:
    with atomic_write(path) as scratch:
        scratch.write_text(text, "utf-8")


def _write(path: Path, write: Callable[[Path], None]) -> None:
    """The file of that name, in any letter case, is replaced only once the new one is whole and it is in the trash."""
    old, new = user_file(name_of(path), path.suffix), path.with_name(f".new.{path.name}")
    try:
        write(new)
        with _explained(f"write {path}"):
            if old.is_file() and not filecmp.cmp(old, new, shallow=False):
                _keep_in_trash(old)
            replace_file(new, old)
            _rename(old, path.name)
    finally:
        new.unlink(missing_ok=True)
    log.info("Saved %s.", path)


def _rename(path: Path, name: str) -> None:
    """Some file systems do nothing about a change of letter case alone, so there it goes by way of another name."""
    if path.name != name:
        path.rename(path.with_name(name))
        if path.name in os.listdir(path.parent):
            path.rename(path.with_name(f"renaming {name}")).rename(path.with_name(name))


def _keep_in_trash(path: Path) -> None:
    trash, stamp = make_folder(path.parent / TRASH), time.strftime("%Y-%m-%d_%H-%M-%S")
    candidates = (trash / f"{path.stem} {stamp}{f'_{n}' * (n > 1)}{path.suffix}" for n in count(1))
    with atomic_write(kept := next(each for each in candidates if not each.exists())) as scratch:
        shutil.copyfile(path, scratch)
    log.info("The old %s is kept as %s.", path.name, kept)


def _detach_scenes(templates_file: Path) -> None:
    """Scenes of formats 1 and 2, and those written by hand, may name templates. They are given a snapshot instead."""
    for scene in named_files(".yaml", bundled=False).values():
        try:
            found = [entry for entry in _references(read_entries(scene)) if _refers_to(entry, templates_file)]
            templates = Templates.load(templates_file) if found else None
        except NotewireError:  # a scene or templates that cannot be loaded cannot change for the worse either
            continue
        if templates is not None:
            kept = snapshot(scene.parent, SNAPSHOTS, templates, name_of(templates_file))
            text = _repointed(read_text(scene, MAX_CONFIG_BYTES), [entry.text for entry in found], kept)
            _write(scene, partial(write_text, text=text))


def _repointed(text: str, values: list[str], path: str) -> str:
    """Edits the text itself, so that a person's comments and layout stay."""
    value = "|".join(map(re.escape, values))
    mention = rf"""((?i:templates) *[:=]\s*)["'“„]?(?:{value})["'”“]?(?= *(?:[,}};#]|$))"""
    quoted = path.replace("'", "''")
    return re.sub(mention, lambda key: f"{key[1]}'{quoted}'", text, flags=re.MULTILINE)


def _references(entries: Entries) -> Iterator[Entry]:
    for key, entry in entries.items():
        if key == "templates":
            yield entry
        for _, section in entry.sections:
            yield from _references(section)


def _refers_to(entry: Entry, path: Path) -> bool:
    with suppress(NotewireError, OSError):
        return locate_templates(entry.file_or_name).samefile(path)
    return False


@contextmanager
def _explained(deed: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise NotewireError(f"Cannot {deed}: {error.strerror or error}.") from None
