"""A patcher window as boxes and cords, and the notation that describes one.

Each line of a script is a chain of boxes from top to bottom:

    [inlet] -> order=[t b l]:1 -> [set $1( -> 1:store "a comment beside it"

`[...]` is an object and `[...(` a message. `name=` lets later lines refer to a box, `:1` after it picks an outlet and
`1:` before it an inlet. `~>` is a cord between neighbours in one row, as in a counter. `@x` after a box fixes its
column, and `+n` lowers it by n rows. Inlets and outlets are numbered in the order that they are first written.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

_STEP = re.compile(
    r"(?:(?P<inlet>\d+):)?(?:(?P<name>\w+)=)?(?P<box>\[.*[\](]|\w+)(?::(?P<outlet>\d+))?"
    r'(?: @(?P<column>\d+))?(?: \+(?P<drop>\d+))?(?: "(?P<remark>.*)")?'
)


@dataclass(eq=False)
class Box:
    kind: Literal["object", "message", "comment", "widget"]
    text: str
    width: int = 0
    height: int = 0
    inlets: int = 1
    outlets: int = 1
    x: int = 0
    y: int = 0
    fixed: bool = False  # x and y are given, not for the layout to choose
    overlays: bool = False  # it is meant to lie over others
    column: int | None = None
    drop: int = 0
    remark: str = ""
    letters: int = 0  # its width in characters, where that is not its text's
    inside: Canvas | None = None
    details: dict[str, Any] = field(default_factory=dict)  # what only one file format knows

    @property
    def name(self) -> str:
        return self.text.partition(" ")[0]

    def at(self, x: int, y: int) -> Box:
        self.x, self.y, self.fixed = x, y, True
        return self


class Cord(NamedTuple):
    source: Box
    outlet: int
    target: Box
    inlet: int
    sideways: bool = False


class Canvas:
    """`parts` are ready boxes, or canvases to become subpatches, that the script uses by name."""

    def __init__(self, about: str, script: str = "", **parts: Box | Canvas) -> None:
        self.about = about
        self.boxes: list[Box] = []
        self.cords: list[Cord] = []
        self.details: dict[str, Any] = {}
        self.faults: list[str] = []  # what the layout could not avoid
        self._named: dict[str, Box] = {}
        self.write(script, **parts)

    def write(self, script: str, **parts: Box | Canvas) -> None:
        for name, part in parts.items():
            self._named[name] = part if isinstance(part, Box) else subpatch(name.replace("_", "-"), part)
        for line in filter(None, map(str.strip, script.splitlines())):
            steps = re.split(r" ([-~]>) ", line)
            source, _, outlet = self._step(steps[0])
            for arrow, step in zip(steps[1::2], steps[2::2], strict=True):
                target, inlet, onward = self._step(step)
                self.cords.append(Cord(source, outlet, target, inlet, arrow == "~>"))
                source, outlet = target, onward

    def __getitem__(self, name: str) -> Box:
        return self._named[name]

    def ports(self, kind: str) -> list[Box]:
        """The inlet or the outlet boxes, from left to right."""
        return [box for box in self.boxes if box.kind == "object" and box.name.rstrip("~") == kind]

    def _step(self, step: str) -> tuple[Box, int, int]:
        if (match := _STEP.fullmatch(step)) is None:
            raise ValueError(f"cannot read {step!r}")
        text = match["box"]
        if text.startswith("["):
            box = Box("object" if text.endswith("]") else "message", text[1:-1])
        else:
            box = self._named[text]
        if box not in self.boxes:
            self.boxes.append(box)
        if match["name"]:
            self._named[match["name"]] = box
        box.column = int(match["column"]) if match["column"] else box.column
        box.drop = int(match["drop"] or box.drop)
        box.remark = match["remark"] or box.remark
        return box, int(match["inlet"] or 0), int(match["outlet"] or 0)


def subpatch(name: str, inside: Canvas) -> Box:
    return Box("object", f"pd {name}", inside=inside)
