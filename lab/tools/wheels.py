"""Checks that notewire installs with no compiler.

For each supported system and Python, uv resolves the dependencies in pyproject.toml from wheels alone. pip cannot do
this for another system, since it judges `sys_platform` and its kin by the one that it runs on. It needs the network.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

PROJECT = Path(__file__).resolve().parents[2] / "pyproject.toml"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
SYSTEMS = {  # by uv's name for each
    "x86_64-pc-windows-msvc": "Windows",
    "aarch64-apple-darwin": "macOS, Apple Silicon",
    "x86_64-apple-darwin": "macOS, Intel",
    "x86_64-manylinux_2_28": "Linux, x86-64",
    "aarch64-manylinux_2_28": "Linux, ARM",
}
UNSUPPORTED = {("x86_64-apple-darwin", "3.14")}  # numba dropped Intel Macs before it took up Python 3.14
OLDEST_MACOS = "14.0"
_SHOWN = ("numba", "av", "supriya-midi")


def resolve(system: str, python: str, extras: list[str], *, wheels_only: bool = True) -> dict[str, str] | str:
    """The version of each package, or uv's reason why there is no answer."""
    command = [sys.executable, "-m", "uv", "pip", "compile", str(PROJECT), "--no-header", "--no-annotate", "--quiet"]
    command += ["--python-platform", system, "--python-version", python, "--python", sys.executable]
    command += [f"--extra={extra}" for extra in extras] + ["--only-binary=:all:"] * wheels_only
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    if done.returncode:
        return " ".join(done.stderr.split())
    return dict(re.findall(r"^([\w.-]+)==(\S+)", done.stdout, re.MULTILINE))


def has_wheels(system: str, python: str, extras: list[str]) -> tuple[bool, str]:
    """An installer takes the newest version even if it has no wheel, so an older one that has is not enough."""
    wheels = resolve(system, python, extras)
    if isinstance(wheels, str):
        return False, wheels
    newest = resolve(system, python, extras, wheels_only=False)
    if isinstance(newest, str):
        return False, newest
    if compiled := [f"{name} {version}" for name, version in newest.items() if wheels.get(name) != version]:
        return False, f"a plain install would take {', '.join(compiled)}, and wheels alone would not"
    return True, ", ".join(f"{name} {wheels[name]}" for name in _SHOWN if name in wheels)


def main(extra: Annotated[list[str] | None, typer.Option()] = None) -> None:
    failed = False
    for system, title in SYSTEMS.items():
        for python in PYTHONS:
            if (system, python) not in UNSUPPORTED:
                good, detail = has_wheels(system, python, extra or ["midi", "evaluate", "plot"])
                print(f"{title:22}{python:6}{'ok' if good else 'FAILS':7}{detail}", flush=True)
                failed |= not good
    raise typer.Exit(failed)
