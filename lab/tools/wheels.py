"""Checks that notewire installs with no compiler.

For each supported system and Python, uv resolves the dependencies in pyproject.toml from wheels alone. pip cannot do
this for another system, since it judges `sys_platform` and its kin by the one that it runs on. It needs the network.
"""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

PROJECT = Path(__file__).resolve().parents[2] / "pyproject.toml"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
_SHOWN = ("numba", "av", "supriya-midi")


class System(NamedTuple):
    title: str
    target: str  # uv's name for it
    macos: int = 12
    pythons: tuple[str, ...] = PYTHONS


SYSTEMS = (
    System("Windows", "x86_64-pc-windows-msvc"),
    System("macOS 12, Apple Silicon", "aarch64-apple-darwin", 12, PYTHONS[:3]),  # PyAV left it before Python 3.14
    System("macOS 13, Apple Silicon", "aarch64-apple-darwin", 13),
    System("macOS 14, Apple Silicon", "aarch64-apple-darwin", 14),
    System("macOS 12, Intel", "x86_64-apple-darwin", 12, PYTHONS[:3]),  # and so did numba
    System("Linux, x86-64", "x86_64-manylinux_2_28"),
    System("Linux, ARM", "aarch64-manylinux_2_28"),
)


def requirements(system: System, extras: list[str]) -> str:
    """Those of pyproject.toml. uv knows no other system's `platform_release`, so that is filled in here."""
    project = tomllib.loads(PROJECT.read_text())["project"]
    lines = project["dependencies"] + [line for extra in extras for line in project["optional-dependencies"][extra]]
    darwin = system.macos + 9
    return "\n".join(lines).replace(f" and '{darwin}.' in platform_release", "")


def resolve(system: System, python: str, extras: list[str], *, wheels_only: bool = True) -> dict[str, str] | str:
    """The version of each package, or uv's reason why there is no answer."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--no-header", "--no-annotate", "--quiet"]
    command += ["--python-platform", system.target, "--python-version", python, "--python", sys.executable]
    command += ["--only-binary=:all:"] * wheels_only
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": f"{system.macos}.0"}
    done = subprocess.run(command, input=requirements(system, extras), capture_output=True, text=True, env=environment)
    if done.returncode:
        return " ".join(done.stderr.split())
    return dict(re.findall(r"^([\w.-]+)==(\S+)", done.stdout, re.MULTILINE))


def has_wheels(system: System, python: str, extras: list[str]) -> tuple[bool, str]:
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
    for system in SYSTEMS:
        for python in system.pythons:
            good, detail = has_wheels(system, python, extra or ["midi", "evaluate", "plot"])
            print(f"{system.title:25}{python:6}{'ok' if good else 'FAILS':7}{detail}", flush=True)
            failed |= not good
    raise typer.Exit(failed)
