"""Canvases as Max's JSON, the .amxd container, and Max's own widgets."""

import json
import re
import struct
from typing import Any

from py2max.maxref.porttypes import port_counts

from lab.patches.canvas import Box, Canvas
from lab.patches.layout import Metrics, arrange, extent

METRICS = Metrics(letter=7, line=15, port=9)  # Arial 12 averages under 7 pixels a letter
_INK = [0.0, 0.0, 0.0, 1.0]
_PAPER = [0.94, 0.94, 0.94, 1.0]
_FROM_PD = {
    r"\$0-": "#0-",
    r"^pd ": "p ",
    r"^(in|out)let~": r"\1let",
    r"^spigot": "gate 1",
    r"^v \S+$": r"\g<0> 0",  # Max's starts empty, not at 0
    r"^osc~": "cycle~",
    r"^list$": "t l",
}
_PORTS = {  # those that the reference leaves to the arguments or to a loaded file
    "notewire": (1, 5),
    "poly~": (1, 1),
    "s": (1, 0),
    "r": (0, 1),
    "inlet": (0, 1),
    "mc.sig~": (1, 1),
    "mc.slide~": (3, 1),
    "mc.mtof~": (1, 1),
    **dict.fromkeys(("mc.cycle~", "mc.*~", "mc.+~", "mc.mixdown~"), (2, 1)),
}


def max_text(canvas: Canvas) -> str:
    """One box or cord to a line, which keeps the files small and their changes readable."""
    return re.sub(r' ?(\{"(box|patchline)":)', r"\n\1", json.dumps({"patcher": patcher(canvas)})) + "\n"


def midi_effect(canvas: Canvas) -> bytes:
    """An unfrozen device: chunks of a tag, a little-endian length and a body, as Ableton's maxdevtools reads them."""
    text = max_text(canvas).replace("#0-", "---")  # Live gives each copy of a device its own ---
    chunks = {b"ampf": b"mmmm", b"meta": bytes(4), b"ptch": text.encode() + b"\0"}
    return b"".join(tag + struct.pack("<I", len(body)) + body for tag, body in chunks.items())


def patcher(canvas: Canvas) -> dict[str, Any]:
    canvas.cords = [c._replace(inlet=1 - c.inlet) if c.target.name == "spigot" else c for c in canvas.cords]
    for box in canvas.boxes:
        _measure(box)
    arrange(canvas, METRICS)
    names = {box: f"obj-{number}" for number, box in enumerate(canvas.boxes, 1)}
    width, height = extent(canvas.boxes)
    return {
        "fileversion": 1,
        "appversion": {"major": 8, "minor": 1, "revision": 5, "architecture": "x64", "modernui": 1},
        "classnamespace": "box",
        "rect": [60, 80, width + 40, height + 40],
        "default_fontname": "Arial",
        "default_fontsize": 12,
        **canvas.details,
        "boxes": [{"box": {"id": names[box], **_fields(box)}} for box in canvas.boxes],
        "lines": [
            {"patchline": {"source": [names[c.source], c.outlet], "destination": [names[c.target], c.inlet]}}
            for c in canvas.cords
        ],
    }


def _fields(box: Box) -> dict[str, Any]:
    fields: dict[str, Any] = {"numinlets": box.inlets, "numoutlets": box.outlets}
    fields["patching_rect"] = [box.x, box.y, box.width, box.height]
    details = dict(box.details)
    if box.kind == "widget":
        return {"maxclass": box.text, **fields, **details}
    if box.kind == "object" and box.name in ("inlet", "outlet"):
        return {"maxclass": box.name, "comment": box.remark, **fields, **details}
    if box.inside:
        details["patcher"] = patcher(box.inside)
    return {"maxclass": "newobj" if box.kind == "object" else box.kind, "text": box.text, **fields, **details}


def _measure(box: Box) -> None:
    if box.kind == "message":
        box.inlets = 2
    elif box.kind == "object":
        for pattern, replacement in _FROM_PD.items():
            box.text = re.sub(pattern, replacement, box.text)
        box.text = box.text.replace(",", r"\,")
        box.inlets, box.outlets = _count_ports(box)
    else:
        return
    box.width = max(max(len(box.text), box.letters) * METRICS.letter + 12, 16 * max(box.inlets, box.outlets), 32)
    box.height = 22
    if box.name in ("inlet", "outlet"):
        box.width = box.height = 30


def _count_ports(box: Box) -> tuple[int, int]:
    if box.inside:
        return len(box.inside.ports("inlet")), len(box.inside.ports("outlet"))
    if box.name == "pipe":
        count = len(box.text.split()) - 1
        return count, count - 1
    inlets, outlets = _PORTS.get(box.name) or port_counts(box.name, box.text)
    if inlets is None or outlets is None:
        raise ValueError(f"the ports of [{box.text}] are not known")
    return inlets, outlets


def widget(kind: str, width: int, height: int, **details: Any) -> Box:
    inlets, outlets = port_counts(kind)
    return Box("widget", kind, width, height, inlets or 1, outlets or 0, details=details)


def live(kind: str, name: str, width: int, height: int, value: float, **parameter: Any) -> Box:
    """One of the live.* widgets. It sends `value` when the patch opens."""
    settings = {"longname": name, "shortname": name, "initial_enable": 1, "initial": [value], **parameter}
    saved = {"valueof": {f"parameter_{key}": setting for key, setting in settings.items()}}
    return widget(kind, width, height, varname=name, parameter_enable=1, saved_attribute_attributes=saved)


def dial(name: str, low: float, high: float, value: float) -> Box:
    whole = isinstance(value, int)
    stepped = whole and high - low < 256  # the most that an integer parameter can count
    return live("live.numbox", name, 56, 15, value, mmin=low, mmax=high, type=int(stepped), unitstyle=int(not whole))


def field(letters: int, **details: Any) -> Box:
    """On Enter it sends `text`, then what it holds as one symbol."""
    return widget("textedit", 7 * letters + 4, 22, keymode=1, outputmode=1, lines=1, nosymquotes=1, **details)


def caption(width: int, text: str = "") -> Box:
    """A line of text that messages change. They may set either colour, so neither is left to the theme."""
    return Box("comment", text or "-", width, 20, 1, 0, details={"textcolor": _INK, "bgcolor": _PAPER})


def keyboard(width: int = 624, height: int = 53) -> Box:
    return widget("kslider", width, height, mode=1, offset=21, range=88, ignoreclick=1)


def bars(width: int, height: int, count: int = 88) -> Box:
    return widget("multislider", width, height, size=count, setminmax=[0.0, 1.0], setstyle=1, ignoreclick=1)


def presented(box: Box, x: int, y: int) -> Box:
    box.details |= {"presentation": 1, "presentation_rect": [x, y, box.width, box.height]}
    return box
