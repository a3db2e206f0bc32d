"""The control panel: where its controls stand, and how they are wired to [notewire]."""

from dataclasses import replace

from lab.patches.canvas import Canvas, subpatch
from lab.patches.faces import WIDTH, Face
from lab.patches.layout import MARGIN
from lab.patches.sockets import HOST
from notewire.core.addresses import PORT
from notewire.core.params import Param
from notewire.instruments.presets import DEFAULT_PRESET, load_preset, preset_names

_ROW = 26
_COLUMN = WIDTH // 2
_NAME = "soundcheck"
_CALIBRATION = {"every-third": "start: every third key", "every-key": "every key"}
_CALIBRATION |= {name: name for name in ("skip", "finish", "cancel")}


def live_parameters() -> list[Param]:
    """Those of every live preset. A range is the default preset's where it has one, and choices are pooled."""
    found: dict[str, Param] = {}
    for name in sorted(preset_names(), key=lambda name: name != DEFAULT_PRESET):
        recipe = load_preset(name)
        for param in recipe.params.table.values() if recipe.live else ():
            first = found.get(param.name, param)
            found[param.name] = replace(first, choices=tuple(dict.fromkeys(first.choices + param.choices)))
    return list(found.values())


def panel(face: Face) -> Canvas:
    parameters = live_parameters()
    _status(face, 12)
    face.piano(76)
    y = _parameters(face, parameters, 260)
    y = _calibration(face, y + 12)
    y = _files(face, y + 12)
    face.text(MARGIN, y + 8, WIDTH, "message")
    return face.finish(subpatch("wiring", _wiring(face, parameters)), y + 8 + _ROW)


def _status(face: Face, y: int) -> None:
    face.lamp(MARGIN, y, "link")
    face.text(46, y, 150, "state")
    face.label(205, y, "level, dB")
    face.slider(280, y, 220, "level", -72, 0)
    for x, width, name, text in (
        (520, 40, "load", "load"),
        (630, 62, "dropped", "dropped"),
        (760, 86, "a4", "heard A4"),
    ):
        face.label(x, y, text)
        face.number(x + width, y, name)
    y += _ROW + 4
    face.label(MARGIN, y, "host")
    face.word(60, y, 16, "host")
    face.label(205, y, "port")
    face.number(245, y, "port")
    face.label(320, y, "Start the daemon with: notewire serve")
    face.button(760, y, "panic")
    face.label(784, y, "end all notes")


def _parameters(face: Face, parameters: list[Param], y: int) -> int:
    face.label(MARGIN, y, "PARAMETERS (grey: not in this preset)")
    numbers = [param for param in parameters if not param.choices]
    rows = (len(numbers) + 1) // 2
    for index, param in enumerate(numbers):
        x, row = MARGIN + _COLUMN * (index // rows), y + _ROW * (1 + index % rows)
        face.text(x, row, 140, f"{param.name}-label", param.name)
        face.slider(x + 142, row, 190, param.name, param.low, param.high)
        face.number(x + 338, row, param.name)
        if param.unit:
            face.label(x + 390, row, param.unit)
    y += _ROW * (rows + 1)
    for param in (param for param in parameters if param.choices):
        face.text(MARGIN, y, 140, f"{param.name}-label", param.name)
        face.text(MARGIN + 142, y, 100, param.name)
        for index, choice in enumerate(param.choices):
            face.button(270 + 105 * index, y, f"{param.name}-{choice}")
            face.label(292 + 105 * index, y, choice)
        y += _ROW
    return y


def _calibration(face: Face, y: int) -> int:
    face.label(
        MARGIN, y, "CALIBRATION: type a name and Enter, start, keep still a moment, then play each key that it asks for"
    )
    y += _ROW
    face.word(MARGIN, y, 18, "name")
    x = 170
    for name, text in _CALIBRATION.items():
        face.button(x, y, name)
        face.label(x + 22, y, text)
        x += 50 + 7 * len(text)
    y += _ROW + 8
    face.text(MARGIN, y, 100, "stage")
    face.label(130, y, "play")
    face.asked_key(170, y)
    face.number(250, y, "done")
    face.label(302, y, "of")
    face.number(328, y, "total")
    face.text(390, y, WIDTH - 370, "reason")
    return y + _ROW


def _files(face: Face, y: int) -> int:
    face.label(MARGIN, y, "BY NAME: type one and Enter")
    fields = {"preset": "preset or config", "templates": "templates", "config": "save config as"}
    for index, (name, text) in enumerate({**fields, "adapted": "save adapted as"}.items()):
        x, row = MARGIN + 320 * (index // 2), y + _ROW * (1 + index % 2)
        face.label(x, row, text)
        face.word(x + 130, row, 22, name)
    face.button(MARGIN + 640, y + 2 * _ROW, "forget")
    face.label(MARGIN + 662, y + 2 * _ROW, "forget what was adapted")
    return y + 3 * _ROW


def _wiring(face: Face, parameters: list[Param]) -> Canvas:
    each = Canvas("One subpatch for each parameter.")
    for index, param in enumerate(parameters):
        each.boxes.append(
            subpatch(param.name, _parameter(face, param)).at(MARGIN + 180 * (index % 4), 50 + 30 * (index // 4))
        )
    return Canvas(
        "A control named x sends to x and shows what comes to show-x. No change goes out before the first link, "
        "so opening the panel changes nothing.",
        """
        commands -> wire=[notewire] -> [s $0-note]
        [r $0-change] -> linked=[spigot] -> wire
        [r $0-show-link] -> [sel 1] -> [1( -> 1:linked
        wire:2 -> [s $0-activations]
        wire:3 -> [s $0-show-link]
        wire:4 -> kind=[route param pitches status learn] -> [s $0-param]
        kind:1 -> [s $0-pitches]
        kind:2 -> status
        kind:3 -> calibration
        kind:4 -> news
        parameters
        """,
        commands=_commands(),
        status=_status_wiring(face),
        calibration=_calibration_wiring(face),
        news=_news(face),
        parameters=each,
    )


def _parameter(face: Face, param: Param) -> Canvas:
    name = param.name
    canvas = Canvas(
        "Shows the value in force, and sends changes.",
        f"""
        [r $0-param] -> value=[route {name}] -> [t b] -> [{face.bright}( -> label=[s $0-show-{name}-label]
        [r $0-dim] -> [{face.dim}( -> label
        """,
    )
    if param.choices:
        canvas.write(f"value -> [list] -> [{face.caption}( -> [s $0-show-{name}]")
        for choice in param.choices:
            canvas.write(f"[r $0-{name}-{choice}] -> [param {name} {choice}( -> [s $0-change]")
    else:
        whole = "[expr floor($f1 + 0.5)] -> " if param.kind is int else ""
        canvas.write(
            f"""
            value -> last=[f] -> [set $1( -> [s $0-show-{name}]
            [r $0-refused] -> last
            [r $0-{name}] -> {whole}[param {name} $1( -> [s $0-change]
            """
        )
    return canvas


def _commands() -> Canvas:
    words = {"preset": "preset load", "templates": "templates load", "config": "config save", "adapted": "adapt save"}
    lines = [f"[r $0-{name}] -> [{message} $1( -> [s $0-command]" for name, message in words.items()]
    presses = {
        "panic": "panic",
        "forget": "adapt reset",
        **{name: f"learn {name}" for name in ("skip", "finish", "cancel")},
    }
    start = f"""
        [r $0-every-third] -> [3( -> start=[pack i s] -> [learn start $2 $1( -> [s $0-command]
        [r $0-every-key] -> [1( -> start
        [r $0-name] -> 1:start
        [loadbang] -> name=[symbol {_NAME}( -> 1:start
        name -> [set $1( -> [s $0-show-name]
        """
    address = f"""
        [r $0-host] -> [host $1( -> [s $0-command]
        [r $0-port] -> [i] -> [port $1( -> [s $0-command]
        load=[loadbang] -> [set {HOST}( -> [s $0-show-host]
        load -> [set {PORT}( -> [s $0-show-port]
        """
    return Canvas(
        "Buttons and names, as messages for the daemon.",
        "[r $0-command] -> [outlet]\nbuttons\nnames\nstart\naddress",
        buttons=Canvas("", "\n".join(f"[r $0-{name}] -> [{text}( -> [s $0-command]" for name, text in presses.items())),
        names=Canvas("", "\n".join(lines)),
        start=Canvas("Calibration starts with a name, and the step from key to key.", start),
        address=Canvas("Which daemon to use.", address),
    )


def _status_wiring(face: Face) -> Canvas:
    return Canvas(
        "State, level, load and dropped blocks in.",
        f"""
        [inlet] -> status=[unpack s f f i] -> say=[{face.caption}( -> [s $0-show-state]
        status:1 -> [set $1( -> [s $0-show-level]
        status:2 -> [set $1( -> [s $0-show-load]
        status:3 -> [set $1( -> [s $0-show-dropped]
        [r $0-show-link] -> [sel 0] -> gone=[t b b] -> [symbol no-daemon( -> say
        gone:1 -> [set -72( -> [s $0-show-level]
        """,
    )


def _calibration_wiring(face: Face) -> Canvas:
    return Canvas(
        "The stage, the key asked for and the count so far, or why a key was refused.",
        f"""
        [inlet] -> kind=[route state rejected] -> state=[unpack s i i i] -> [{face.caption}( -> [s $0-show-stage]
        state:1 -> [change] -> key=[t i b] -> [s $0-asked]
        key:1 -> [symbol -( -> reason=[{face.caption}( -> [s $0-show-reason]
        state:2 -> [set $1( -> [s $0-show-done]
        state:3 -> [set $1( -> [s $0-show-total]
        kind:1 -> [unpack i s]:1 -> reason
        """,
    )


def _news(face: Face) -> Canvas:
    return Canvas(
        "A new preset greys out every parameter until its value comes. An error puts the values in force back.",
        f"""
        [inlet] -> kind=[route tuning templates preset saved error] -> [set $1( -> [s $0-show-a4]
        kind:1 -> templates
        kind:2 -> preset
        kind:2 -> [t b] -> [s $0-dim]
        kind:3 -> [t b] -> [symbol Saved.( -> say=[{face.caption}( -> [s $0-show-message]
        kind:4 -> error=[unpack s s] -> [t b] -> [s $0-refused]
        error:1 -> say
        [r $0-command] -> clear=[t b] -> [symbol -( -> say
        [r $0-change] -> clear
        """,
        templates=_name_in_force("templates"),
        preset=_name_in_force("preset"),
    )


def _name_in_force(field: str) -> Canvas:
    return Canvas(
        "Shows the name, and again if one that was typed is refused.",
        f"""
        [inlet] -> [list] -> order=[t b s] -> name=[pack i s] -> [set $2( -> [s $0-show-{field}]
        order:1 -> 1:name
        [r $0-refused] -> name
        """,
    )
