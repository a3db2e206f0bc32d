"""The sections of the main window: what is watched and used during a show."""

from lab.patches.canvas import Canvas
from lab.patches.following import EVERYONE
from lab.patches.lamp import GREEN, RED, UNLIT, lamp
from lab.patches.layout import MARGIN
from lab.patches.panel.chains import commands, say, shelf, show
from lab.patches.panel.face import WIDTH, Face
from lab.patches.sockets import HOST
from notewire.core.addresses import PORT

_FLOOR_DB = -72
_STEPS = {"scene-previous": "scene previous", "scene-next": "scene next"}
_FLASH_MS = 100
_BLEED_MS = 1000  # it comes with every heartbeat for as long as there is anything to remove


def status(face: Face, y: int) -> Canvas:
    face.text(MARGIN, y, 110, "state")
    face.label(140, y, "level, dB")
    face.slider(212, y, 150, "level", _FLOOR_DB, 0)
    readouts = {"removed": (372, "removed, dB"), "a4": (520, "heard A4"), "load": (648, "load")}
    for name, (x, text) in (readouts | {"dropped": (748, "dropped")}).items():
        face.label(x, y, text)
        face.number(x + 7 * len(text) + 10, y, name)
    return Canvas(
        "The heartbeat, the tuning, and the decibels of loudspeakers and neighbours that are removed.",
        f"""
        [r $0-said] -> lamp
        [r $0-said] -> kind=[route status tuning bleed] -> status=[unpack s f f i]
        status:1 -> {show("level")}
        status:2 -> {show("load")}
        status:3 -> {show("dropped")}
        kind:1 -> {show("a4")}
        kind:2 -> bleed=[t f b] -> removed=[set $1( -> [s $0-show-removed]
        bleed:1 -> [del {_BLEED_MS}] -> [0( -> removed
        [r $0-link] -> [sel 0] -> [set {_FLOOR_DB}( -> [s $0-show-level]
        """,
        lamp=lamp(face.dialect, "$0-show-state"),
    )


def source(face: Face, y: int) -> Canvas:
    face.label(MARGIN, y, "host")
    face.word(60, y, 16, "host")
    face.label(190, y, "port")
    face.number(230, y, "port")
    face.label(296, y, "input")
    face.text(340, y, 290, "input")
    face.label(636, y, "channel")
    face.number(694, y, "channel")
    face.action(770, y, "panic", "end all notes")
    address = Canvas(
        "Which daemon to use.",
        f"""
        [r $0-host] -> [host $1( -> [s $0-address]
        [r $0-port] -> [i] -> [port $1( -> [s $0-address]
        load=[loadbang] -> [set {HOST}( -> [s $0-show-host]
        load -> [set {PORT}( -> [s $0-show-port]
        """,
    )
    return Canvas(
        "The input's name, and the player's channel of it.",
        f"""
        [r $0-band-said] -> [route input] -> [route devices speakers]:2 -> [unpack s i] -> {say(face.dialect, "input")}
        [r $0-said] -> [route channel] -> last=[i] -> {show("channel")}
        [r $0-refused] -> last
        [r $0-channel] -> [i] -> [channel $1( -> [s $0-change]
        [r $0-panic] -> [panic( -> [s $0-band-command]
        address
        """,
        address=address,
    )


def choices(face: Face, y: int) -> Canvas:
    face.label(MARGIN, y, "player")
    face.tabs(MARGIN + 52, y, WIDTH - 130, "player")
    face.switch(MARGIN + WIDTH - 64, y, "mute")
    face.text(MARGIN + WIDTH - 42, y, 42, "mute-label", "mute")
    y += 30
    for name, x, width in (("preset", MARGIN, 130), ("scene", 240, 240)):
        face.label(x, y, name)
        face.menu(x + 52, y, name)
        face.text(x + 76, y, width, name)
    face.action(568, y, "scene-previous", "back")
    face.action(630, y, "scene-next", "next")
    face.label(700, y, "save as")
    face.word(758, y, 19, "config")
    d = face.dialect
    names = Canvas(
        "The names in force, and those on offer.",
        f"""
        [r $0-said] -> [route preset] -> {say(d, "preset")}
        [r $0-band-said] -> kind=[route scene scenes presets] -> {say(d, "scene")}
        kind:1 -> [s $0-scene-items]
        kind:2 -> [s $0-preset-items]
        """,
    )
    return shelf(
        "The menus. A preset or a scene is switched to, which keeps the soundcheck.",
        {
            "player": _player(face),
            "names": names,
            "preset": commands({"preset-chosen": "preset switch $1"}),
            "scene": commands(
                {"scene-chosen": "scene switch $1", "config": "config save $1"} | _STEPS, to="band-command"
            ),
        },
    )


def _player(face: Face) -> Canvas:
    d = face.dialect
    return Canvas(
        "When a band is announced, follows its first player, and then the one that was chosen if they are in it.",
        f"""
        [r $0-band-said] -> [route players] -> [s $0-player-items]
        [r $0-player-items] -> none=[route bang]:1 -> [list] -> order=[t l l]
        order:1 -> first=[unpack s] -> follow=[t s s] -> [player $1( -> command=[s $0-command]
        follow:1 -> caption=[{d.caption}( -> [s $0-show-player]
        order:0 -> find -> name=[pack i s] -> [$2( -> first
        [r $0-player-chosen] -> chosen=[t b s s] -> name
        chosen:1 -> 1:name
        chosen:2 -> 1:find
        none:0 -> nobody=[t b b] -> [player {EVERYONE}( -> command
        nobody:1 -> [symbol -( -> caption
        """,
        find=d.find(),
    )


def music(face: Face, y: int) -> Canvas:
    face.label(MARGIN, y, "chord")
    face.text(64, y, 100, "chord")
    face.label(170, y, "key")
    face.text(200, y, 64, "key")
    face.label(270, y, "beat")
    face.text(308, y, 20, "beat")
    face.number(334, y, "tempo")
    face.action(394, y, "tap", "tap")
    d = face.dialect
    return Canvas(
        "The player's chord, key and beat. The first two come only on a change, so a lost link does not clear them.",
        f"""
        [r $0-said] -> kind=[route chord key beat] -> [unpack s i i f] -> chord=[{d.caption}( -> [s $0-show-chord]
        kind:1 -> [unpack s i f] -> key=[{d.caption}( -> [s $0-show-key]
        kind:2 -> [unpack f f] -> beat=[t f b b] -> [expr int($f1 + 0.5)] -> {show("tempo")}
        beat:1 -> [{d.paint(GREEN)}( -> light=[s $0-show-beat]
        beat:2 -> [del {_FLASH_MS}] -> dark=[{d.paint(UNLIT)}( -> light
        [loadbang] -> dark
        [r $0-player-chosen] -> [t b] -> none=[symbol -( -> chord
        none -> key
        [r $0-tap] -> [tap( -> [s $0-command]
        """,
    )


def recording(face: Face, y: int) -> Canvas:
    face.action(470, y, "record", "record")
    face.action(552, y, "stop", "stop")
    face.text(620, y, MARGIN + WIDTH - 620, "recording")
    d = face.dialect
    return Canvas(
        "Red, with the file's name, while the show is recorded. With no link it is not known, so it asks again after.",
        f"""
        [r $0-band-said] -> [route recording] -> state=[unpack i s] -> on=[sel 1]
        on:0 -> [{d.paint(RED)}( -> light=[s $0-show-recording]
        on:1 -> off=[t b b] -> dark=[{d.paint(UNLIT)}( -> light
        off:1 -> [symbol not-recording( -> name=[{d.caption}( -> light
        state:1 -> name
        [r $0-band-link] -> link=[sel 0 1] -> unknown=[t b b] -> dark
        unknown:1 -> [symbol -( -> name
        link:1 -> [recording( -> [s $0-band-command]
        buttons
        """,
        buttons=commands({"record": "record start", "stop": "record stop"}, to="band-command"),
    )
