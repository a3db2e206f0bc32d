"""`notewire shortcut`."""

import os
import shlex
import sys
from pathlib import Path

from notewire.cli.progress import say
from notewire.core.errors import NotewireError
from notewire.core.folders import atomic_write, make_folder

_ARGUMENTS = ("-m", "notewire", "serve", "--resume", "--wait", "--open")
_MARK = "Made by notewire shortcut"  # by which a launcher is known to be ours, and so safe to replace
_ICON = Path(__file__).parents[1] / "monitor" / "page" / "icon.svg"


def shortcut() -> None:
    """Put a launcher on the desktop. It starts the last rig, and opens the page."""
    from platformdirs import user_desktop_path

    name, text = launcher(sys.platform, sys.executable, os.environ.get("NOTEWIRE_HOME"))
    path = make_folder(user_desktop_path()) / name
    if path.exists() and _MARK.encode() not in path.read_bytes():
        raise NotewireError(f"{path} is there already, and is not notewire's: move it away first.")
    with atomic_write(path) as scratch:
        scratch.write_bytes(text.encode())
        scratch.chmod(0o755)
    say(f"Wrote {path}. Double-click it to start notewire.")
    if name.endswith(".desktop"):
        say('If your desktop asks, right-click it once and choose "Allow Launching".')


def launcher(system: str, python: str, home: str | None) -> tuple[str, str]:
    """A file's name and text. Each runs in a terminal, whose window shows the log, and stops notewire when closed.

    On macOS that also makes the system ask for the microphone.
    """
    home = home and os.path.abspath(home)
    if system == "win32":
        command = " ".join((f'"{python}"', *_ARGUMENTS))
        lines = ["@echo off", f"rem {_MARK}", "chcp 65001 >nul", *([f'set "NOTEWIRE_HOME={home}"'] if home else [])]
        return "notewire.cmd", "\r\n".join([*lines, f"{command} || pause", ""]).replace("%", "%%")
    words = [*(["env", f"NOTEWIRE_HOME={home}"] if home else []), python, *_ARGUMENTS]
    if system == "darwin":
        return "notewire.command", f"#!/bin/sh\n# {_MARK}\nexec {shlex.join(words)}\n"
    keys = {"Type": "Application", "Name": "notewire", "Comment": _MARK, "Terminal": "true", "Icon": _ICON}
    keys["Exec"] = " ".join(map(_desktop_word, words))
    return "notewire.desktop", "[Desktop Entry]\n" + "".join(f"{key}={value}\n" for key, value in keys.items())


def _desktop_word(word: str) -> str:
    """Quoted as the Desktop Entry Specification has it: once as an argument, and once more as a string."""
    escaped = "".join(f"\\{letter}" if letter in '"`$\\' else letter for letter in word)
    return '"' + escaped.replace("\\", "\\\\").replace("%", "%%") + '"'
