"""The windows for a soundcheck, which open from the main one."""

from lab.patches.canvas import Canvas
from lab.patches.layout import MARGIN
from lab.patches.panel.chains import commands, say, shelf, show
from lab.patches.panel.face import ROW, WIDTH, Face

_STEPS = ("skip", "finish", "cancel")


def calibration(face: Face) -> Canvas:
    y = 12
    face.label(MARGIN, y, "CALIBRATE: type a name and Enter, start, keep still a moment, then play each key asked for")
    face.word(MARGIN, y := y + ROW, 18, "name")
    x = 170
    starts = {"every-third": "start: every third key", "every-key": "every key"}
    for name, text in (starts | {step: step for step in _STEPS}).items():
        face.action(x, y, name, text)
        x += 50 + 7 * len(text)
    face.label(MARGIN, y := y + ROW + 8, "IGNORE: let the metronome, the drone or the neighbour sound alone, and start")
    face.number(MARGIN, y := y + ROW, "seconds")
    face.label(74, y, "seconds")
    face.action(170, y, "ignore", "ignore what sounds now")
    face.text(MARGIN, y := y + ROW + 16, 100, "stage")
    face.label(130, y, "play")
    face.asked_key(170, y)
    face.number(250, y, "done")
    face.label(302, y, "of")
    face.number(328, y, "total")
    face.text(MARGIN, y := y + ROW + 4, WIDTH, "reason")
    face.text(MARGIN, y + ROW, WIDTH, "message")
    d = face.dialect
    start = Canvas(
        "Calibration starts with a name, and the step from key to key.",
        """
        [r $0-every-third] -> [3( -> start=[pack i s] -> [learn start $2 $1( -> [s $0-command]
        [r $0-every-key] -> [1( -> start
        [r $0-name] -> 1:start
        [loadbang] -> name=[symbol soundcheck( -> 1:start
        name -> [set $1( -> [s $0-show-name]
        """,
    )
    ignore = Canvas(
        "",
        """
        [r $0-ignore] -> seconds=[f 5.] -> [learn ignore $1( -> [s $0-command]
        [r $0-seconds] -> 1:seconds
        [loadbang] -> [set 5( -> [s $0-show-seconds]
        """,
    )
    progress = Canvas(
        "The stage, the key asked for and the count so far, or why a key was refused.",
        f"""
        [r $0-said] -> [route learn] -> kind=[route state rejected] -> state=[unpack s i i i] -> {say(d, "stage")}
        state:1 -> [change] -> key=[t i b] -> [s $0-asked]
        key:1 -> [{d.blank}( -> reason=[s $0-show-reason]
        state:2 -> {show("done")}
        state:3 -> {show("total")}
        kind:1 -> [unpack i s]:1 -> [{d.caption}( -> reason
        """,
    )
    steps = commands({step: f"learn {step}" for step in _STEPS})
    return shelf("", {"start": start, "steps": steps, "ignore": ignore, "progress": progress})


def sounds(face: Face) -> Canvas:
    y = 12
    face.label(MARGIN, y, "TEACH, in the preset sounds or drums: choose a name or type one and Enter, then play it")
    face.menu(MARGIN, y := y + ROW, "sound")
    face.word(46, y, 22, "sound")
    face.number(216, y, "hits")
    face.label(270, y, "hits")
    for index, name in enumerate(("teach", "finish", "cancel", "remove")):
        face.action(330 + 90 * index, y, f"sound-{name}", name)
    face.text(MARGIN, y := y + ROW + 8, 100, "teaching")
    face.text(130, y, 160, "taught")
    face.number(300, y, "hits-heard")
    face.label(352, y, "of")
    face.number(378, y, "hits-wanted")
    face.text(MARGIN, y := y + ROW, WIDTH, "warning")
    face.label(MARGIN, y := y + ROW + 8, "sounds")
    face.listing(130, y, 108, "sounds")
    face.label(MARGIN, y := y + ROW, "save them as")
    face.word(130, y, 22, "sound-save")
    face.text(MARGIN, y + ROW + 8, WIDTH, "message")
    d = face.dialect
    naming = Canvas(
        "The name is typed, or chosen from the sounds that there are.",
        f"""
        [r $0-sound-teach] -> hits=[i 4] -> teach=[pack i s] -> [sound teach $2 $1( -> command=[s $0-command]
        [r $0-hits] -> 1:hits
        [r $0-sound-remove] -> remove=[pack i s] -> [sound remove $2( -> command
        name=[r $0-sound] -> 1:teach
        name -> 1:remove
        [r $0-sound-chosen] -> chosen=[t s s] -> [s $0-sound]
        chosen:1 -> {show("sound")}
        [loadbang] -> load=[t b b] -> [knock 0( -> [unpack s i] -> chosen
        load:1 -> [set 4( -> [s $0-show-hits]
        """,
    )
    progress = Canvas(
        "How far the teaching is, any warning, and the names.",
        f"""
        [r $0-said] -> which=[route sound sounds] -> kind=[route state warning] -> state=[unpack s s i i]
        state:0 -> {say(d, "teaching")}
        state:1 -> {say(d, "taught")}
        state:2 -> {show("hits-heard")}
        state:3 -> {show("hits-wanted")}
        kind:1 -> [list] -> [{d.caption}( -> warning=[s $0-show-warning]
        [r $0-sound-teach] -> [{d.blank}( -> warning
        which:1 -> [s $0-sound-items]
        [r $0-sound-items] -> none=[route bang]:1 -> {face.set_list} -> shown=[s $0-show-sounds]
        none:0 -> [set none( -> shown
        """,
    )
    steps = commands({"sound-finish": "sound finish", "sound-cancel": "sound cancel", "sound-save": "sound save $1"})
    return shelf("", {"name": naming, "steps": steps, "progress": progress})


def files(face: Face) -> Canvas:
    face.label(MARGIN, y := 12, "BY NAME: type one and Enter")
    fields = {"afresh": "load a preset afresh", "templates": "load templates", "adapted": "save adapted as"}
    for name, text in fields.items():
        face.label(MARGIN, y := y + ROW, text)
        face.word(180, y, 22, name)
    face.action(360, y, "forget", "forget what was adapted")
    scenes = {"whole": "load a scene whole", "rename": "rename this scene to", "delete": "delete a scene"}
    for name, text in scenes.items():
        face.label(MARGIN, y := y + ROW, text)
        face.word(180, y, 22, name)
    face.text(MARGIN, y + ROW + 8, WIDTH, "message")
    renaming = Canvas(
        "The scene in force is the one that is renamed.",
        """
        [r $0-rename] -> names=[pack s s] -> [scene rename $2 $1( -> [s $0-band-command]
        [r $0-band-said] -> [route scene] -> [list] -> [unpack s] -> 1:names
        """,
    )
    messages = {"afresh": "preset load $1", "templates": "templates load $1", "adapted": "adapt save $1"}
    return Canvas(
        "Shows the name of the templates in use, and again if one that was typed is refused.",
        """
        [r $0-said] -> [route templates] -> [list] -> order=[t b s] -> name=[pack i s] -> set=[set $2(
        set -> [s $0-show-templates]
        order:1 -> 1:name
        [r $0-refused] -> name
        names
        scenes
        renaming
        """,
        scenes=commands({"whole": "scene load $1", "delete": "scene delete $1"}, to="band-command"),
        renaming=renaming,
        names=commands(messages | {"forget": "adapt reset"}),
    )
