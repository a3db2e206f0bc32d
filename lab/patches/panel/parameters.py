"""The parameters: the basic few on the main window, and the rest under a fold."""

from dataclasses import replace

from lab.patches.canvas import Canvas
from lab.patches.layout import MARGIN
from lab.patches.panel.chains import say, shelf, show
from lab.patches.panel.face import ROW, WIDTH, Face
from notewire.core.params import Param
from notewire.presets import DEFAULT_PRESET, load_preset, preset_names

_SHAPES = {
    "notes": "the notes",
    "activations": "the activations",
    "both": "the activations and the notes",
    "music": "chord, key and beat",
    "wiring": "what goes in and out",
}


def live_parameters() -> list[Param]:
    """Those of every live preset. A range is the default preset's where it has one, and choices are pooled."""
    found: dict[str, Param] = {}
    for name in sorted(preset_names(), key=lambda name: name != DEFAULT_PRESET):
        recipe = load_preset(name)
        for param in recipe.params.table.values() if recipe.live else ():
            first = found.get(param.name, param)
            found[param.name] = replace(first, choices=tuple(dict.fromkeys(first.choices + param.choices)))
    return list(found.values())


def basics(face: Face, parameters: list[Param], y: int) -> int:
    """Returns the height below them."""
    for param in parameters:
        _control(face, param, MARGIN, y)
        face.label(MARGIN + WIDTH // 2, y, f"shapes {_SHAPES[param.shapes]}")
        y += ROW
    return y


def the_rest(face: Face, parameters: list[Param]) -> Canvas:
    face.label(MARGIN, y := 12, f"Grey: not in this preset. The headings are as for the preset {DEFAULT_PRESET}.")
    for shapes, words in _SHAPES.items():
        if not (group := [param for param in parameters if param.shapes == shapes]):
            continue
        face.label(MARGIN, y := y + ROW + 8, f"THESE SHAPE {words.upper()}")
        numbers = [param for param in group if not param.choices]
        rows = (len(numbers) + 1) // 2
        for index, param in enumerate(numbers):
            column, row = divmod(index, rows)
            _control(face, param, MARGIN + column * WIDTH // 2, y + ROW * (1 + row))
        y += ROW * rows
        for param in group:
            if param.choices:
                _control(face, param, MARGIN, y := y + ROW)
    return parameter_wiring(face, parameters)


def parameter_wiring(face: Face, parameters: list[Param]) -> Canvas:
    return shelf("One subpatch for each parameter.", {param.name: _wiring(face, param) for param in parameters})


def _control(face: Face, param: Param, x: int, y: int) -> None:
    face.text(x, y, 140, f"{param.name}-label", param.name)
    if param.choices:
        face.text(x + 142, y, 100, param.name)
        for index, choice in enumerate(param.choices):
            face.action(x + 250 + 105 * index, y, f"{param.name}-{choice}", choice)
    elif (param.kind, param.low, param.high) == (int, 0, 1):
        face.switch(x + 142, y, param.name)
    else:
        face.slider(x + 142, y, 190, param.name, param.low, param.high)
        face.number(x + 338, y, param.name)
        if param.unit:
            face.label(x + 390, y, param.unit)


def _wiring(face: Face, param: Param) -> Canvas:
    name = param.name
    canvas = Canvas(
        "Shows the value in force, and sends changes.",
        f"""
        [r $0-param] -> value=[route {name}] -> [t b] -> [{face.bright}( -> label=[s $0-show-{name}-label]
        [r $0-dim] -> [{face.dim}( -> label
        """,
    )
    if param.choices:
        canvas.write(f"value -> {say(face.dialect, name)}")
        for choice in param.choices:
            canvas.write(f"[r $0-{name}-{choice}] -> [param {name} {choice}( -> [s $0-change]")
    else:
        whole = "[expr floor($f1 + 0.5)] -> " if param.kind is int else ""
        canvas.write(
            f"""
            value -> last=[f] -> {show(name)}
            [r $0-refused] -> last
            [r $0-{name}] -> {whole}[param {name} $1( -> [s $0-change]
            """
        )
    return canvas
