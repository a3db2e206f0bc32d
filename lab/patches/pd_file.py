"""Canvases as .pd text, and Pd's own widgets."""

import re

from lab.patches.canvas import Box, Canvas
from lab.patches.layout import Metrics, arrange, extent

METRICS = Metrics(letter=7, line=16, port=3)  # at font size 12
PAPER, INK, FAINT = "#fcfcfc", "#000000", "#b0b0b0"
_TWO_INLETS = "f i v spigot del metro timer moses max min + - * / % > == != stripnote +~ -~ *~ osc~ phasor~ line~ lop~"
_PORTS = {  # where they differ from one inlet and one outlet; this only guides the layout
    **dict.fromkeys(_TWO_INLETS.split(), (2, 1)),
    "v": (1, 1),
    "moses": (2, 2),
    "stripnote": (2, 2),
    "until": (2, 1),
    "poly": (2, 3),
    "makenote": (3, 2),
    "noteout": (3, 0),
    "netsend": (1, 2),
    "soundfiler": (1, 2),
    "notewire": (1, 5),
    "vcf~": (3, 2),
    "bp~": (3, 1),
    "list split": (2, 3),
    "list store": (2, 2),
    "list prepend": (2, 1),
    "list append": (2, 1),
}


def pd_text(canvas: Canvas) -> str:
    return "".join(f"{record};\n" for record in _records(canvas, "12"))


def _records(canvas: Canvas, title: str) -> list[str]:
    for box in canvas.boxes:
        _measure(box, canvas)
    arrange(canvas, METRICS)
    width, height = extent(canvas.boxes)
    records = [f"#N canvas 40 40 {width} {height} {title}"]
    for box in canvas.boxes:
        place, text = f"{box.x} {box.y}", _escape(box.text)
        wide = f", f {_letters(box)}" if _letters(box) != max(len(box.text), 3) or len(box.text) > 60 else ""
        if box.inside:
            records += _records(box.inside, f"{_escape(box.text[3:])} 0")
            records += [f"#X restore {place} {text}", f"#X f {_letters(box)}"]
        elif box.kind == "widget":
            records += _escape(box.details["record"]).format(place=place).splitlines()
        elif box.kind == "comment":
            records.append(f"#X text {place} {text}, f {box.letters}")
        else:
            records.append(f"#X {'obj' if box.kind == 'object' else 'msg'} {place} {text}{wide}")
    number = {box: index for index, box in enumerate(canvas.boxes)}
    return records + [f"#X connect {number[c.source]} {c.outlet} {number[c.target]} {c.inlet}" for c in canvas.cords]


def _escape(text: str) -> str:
    return text.replace("$", r"\$").replace(",", r" \,").replace(";", r" \;")


def _letters(box: Box) -> int:
    return max(len(box.text), 3, box.letters, 4 * max(box.inlets, box.outlets) if box.inside else 0)


def _measure(box: Box, canvas: Canvas) -> None:
    if box.kind not in ("object", "message"):
        return
    words = box.text.split()
    if box.inside:
        box.inlets, box.outlets = len(box.inside.ports("inlet")), len(box.inside.ports("outlet"))
    elif box.kind == "object":
        if box.name in ("t", "pack", "unpack"):  # scripts say i where Max needs a whole number
            box.text = re.sub(r"\bi\b", "f", box.text)
        count = len(words) - 1
        if box.name == "expr":
            count = max(map(int, re.findall(r"\$[if](\d)", box.text)))
        by_arguments = {
            "t": (1, count),
            "unpack": (1, count),
            "pack": (count, 1),
            "expr": (count, 1),
            "pipe": (count, count - 1),
        }
        by_arguments |= dict.fromkeys(("route", "sel"), (1 + (count == 1), count + 1))
        box.inlets, box.outlets = by_arguments.get(box.name) or _PORTS.get(
            " ".join(words[:2]), _PORTS.get(box.name, (1, 1))
        )
    box.inlets = max([box.inlets, *(cord.inlet + 1 for cord in canvas.cords if cord.target is box)])
    box.outlets = max([box.outlets, *(cord.outlet + 1 for cord in canvas.cords if cord.source is box)])
    box.width, box.height = _letters(box) * METRICS.letter + (4 if box.kind == "object" else 8), METRICS.line + 5


def _gui(head: str, tail: str, width: int, height: int, send: str, receive: str) -> Box:
    record = f"#X obj {{place}} {head} {send} {receive} empty 0 0 0 12 {tail}"
    return Box("widget", head, width, height, details={"record": record})


def button(send: str, receive: str = "empty") -> Box:
    return _gui("bng 20 250 50 0", f"{PAPER} {INK} {INK}", 20, 20, send, receive)


def toggle(name: str, send: str = "empty") -> Box:
    return _gui("tgl 20 0", f"{PAPER} {INK} {INK} 0 1", 20, 20, send, f"$0-{name}")


def buttons(count: int, size: int, send: str, receive: str) -> Box:
    """A column of buttons that send their numbers, from 0. None is drawn as chosen."""
    return _gui(f"vradio {size} 1 0 {count}", f"{PAPER} {PAPER} {INK} 0", size, size * count, send, receive)


def dial(name: str, low: float, high: float, value: float) -> Box:
    """A number box that sends `value` when the patch opens."""
    return _gui(f"nbx 5 20 {low:g} {high:g} 0 1", f"{PAPER} {INK} {INK} {value:g} 256", 66, 20, "empty", f"$0-{name}")


def slider(width: int, low: float, high: float, send: str, receive: str, *, steady: bool = True) -> Box:
    """Unless it is `steady`, it jumps to a click."""
    return _gui(
        f"hsl {width - 6} 18 {low:g} {high:g} 0 0", f"{PAPER} {INK} {INK} 0 {steady:d}", width, 18, send, receive
    )


def atom(kind: str, letters: int, send: str = "-", receive: str = "-") -> Box:
    """A floatatom, symbolatom or listbox."""
    record = f"#X {kind} {{place}} {letters} 0 0 0 - {receive} {send} 0"
    return Box("widget", kind, letters * METRICS.letter + 4, METRICS.line + 4, details={"record": record})


def tile(width: int, height: int, receive: str, colour: str = "#ffffff", label: str = "empty", size: int = 12) -> Box:
    """A coloured rectangle with a line of text. Both change by message."""
    label = label.replace(" ", r"\ ")
    record = (
        f"#X obj {{place}} cnv 1 {width} {height} empty {receive} {label} 2 {height // 2} 0 {size} {colour} {INK} 0"
    )
    return Box("widget", "cnv", width, height, details={"record": record})


def graph(name: str, points: int, width: int, height: int) -> Box:
    """An array drawn as a line from 0 to 1, with its name hidden."""
    record = (
        "#N canvas 0 50 450 250 (subpatch) 0\n"
        f"#X array {name} {points} float 8\n"
        f"#X coords 0 1 {points - 1} 0 {width} {height} 1 0 0\n"
        "#X restore {place} graph"
    )
    return Box("widget", "graph", width, height, details={"record": record})
