"""The panel's main window, and its two links to the daemon."""

from lab.patches.canvas import Canvas, subpatch
from lab.patches.following import EVERYONE
from lab.patches.layout import MARGIN
from lab.patches.panel import show, soundcheck
from lab.patches.panel.chains import shelf
from lab.patches.panel.face import ROW, WIDTH, Face
from lab.patches.panel.parameters import basics, live_parameters, parameter_wiring, the_rest

_FOLD_SPACING = 44


def panel(face: Face) -> Canvas:
    parameters = live_parameters()
    basic = [param for param in parameters if param.basic]
    on_top = [param for param in parameters if param.basic or param.name == "mute"]
    wiring = {"links": _links(), "messages": _messages(face), "basics": parameter_wiring(face, on_top)}
    for section, y in ((show.status, 12), (show.source, 42), (show.choices, 72), (show.music, 320)):
        wiring[section.__name__] = section(face, y)
    wiring["recording"] = show.recording(face, 320)
    face.piano(136)
    y = basics(face, basic, 360) + 10

    face.label(MARGIN, y, "open")
    folds = {
        "more-parameters": lambda window: the_rest(window, [param for param in parameters if param not in on_top]),
        "calibrate-or-ignore": soundcheck.calibration,
        "teach-sounds": soundcheck.sounds,
        "files": soundcheck.files,
    }
    x = 64
    for title, section_under_it in folds.items():
        wiring[title] = section_under_it(window := type(face)())
        face.fold(x, y, title, window)
        x += 7 * len(title) + _FOLD_SPACING
    face.text(MARGIN, y + ROW + 4, WIDTH, "message", "Start the daemon with: notewire serve")
    about = "A control named x sends to x, and shows what comes to show-x."
    return face.finish(subpatch("wiring", shelf(about, wiring)), y)


def _links() -> Canvas:
    return Canvas(
        "One link follows a player, and one the whole band. With no named players, both reach the same. No change "
        "goes out before the first link, so opening the panel changes nothing.",
        f"""
        [r $0-command] -> wire=[notewire] -> [s $0-note]
        [r $0-change] -> linked=[spigot] -> wire
        [r $0-link] -> [sel 1] -> [1( -> 1:linked
        [r $0-address] -> wire
        [loadbang] -> [player {EVERYONE}, streams notes activations music( -> wire
        wire:2 -> [s $0-activations]
        wire:3 -> [s $0-link]
        wire:4 -> kind=[route param pitches] -> [s $0-param]
        kind:1 -> [s $0-pitches]
        kind:2 -> [s $0-said]
        band
        """,
        band=Canvas(
            "It needs no stream, but to name none would ask for all.",
            f"""
            [r $0-band-command] -> wire=[notewire]:3 -> [s $0-band-link]
            [r $0-address] -> wire
            [loadbang] -> [player {EVERYONE}, streams notes( -> wire
            wire:4 -> [s $0-band-said]
            """,
        ),
    )


def _messages(face: Face) -> Canvas:
    return Canvas(
        "A new preset greys out every parameter until its value comes. An error puts the values in force back.",
        f"""
        [r $0-said] -> new=[route preset] -> [t b] -> [s $0-dim]
        new:1 -> kind=[route saved error removal]
        [r $0-band-said] -> kind
        kind:0 -> [t b] -> [symbol Saved.( -> say=[{face.dialect.caption}( -> shown=[s $0-show-message]
        kind:1 -> error=[unpack s s] -> [t b] -> [s $0-refused]
        error:1 -> say
        kind:2 -> [route bypassed] -> [list] -> say
        [r $0-command] -> clear=[t b] -> [{face.dialect.blank}( -> shown
        [r $0-band-command] -> clear
        [r $0-change] -> clear
        [r $0-link] -> [sel 1] -> clear
        """,
    )
