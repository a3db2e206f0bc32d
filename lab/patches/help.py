"""The help patch, which works as it stands."""

from lab.patches import max_file, pd_file
from lab.patches.canvas import Box, Canvas, subpatch
from lab.patches.dialects import PD, Dialect
from lab.patches.following import EVERYONE
from lab.patches.layout import MARGIN, comment

_EXAMPLES = {
    "param beta 0.5": "lower gives quiet partials more weight",
    "param threshold 0.3": "too low gives notes that no one played",
    "param threshold 0.7": "too high misses soft notes",
    "param release_threshold 0.2": "lower makes notes longer",
    "param latency": "with no value, asks for it",
    "param mute 1": "sends no notes, until it is 0 again",
    "panic": "ends all notes",
    "player keys": "follows one player of a band",
    "player": "follows a soloist, or a band's first player",
    f"player {EVERYONE}": "follows only the band as a whole",
    "port 7770": "where the daemon listens",
}
_RIG = {
    "players add violin 2 strings": "a name, a channel, and perhaps a preset",
    "players remove violin": "",
    "input devices": "asks which there are",
    "input select scarlett": "some words of a device's name",
    "input speakers 3 4": "the loudspeakers' feed, or 0 for none",
    "midi ports": "asks which there are",
    "midi select IAC": "some words of a port's name, or none",
}
_MUSIC = {
    "expression": "pitch loudness brightness, for each held note in turn",
    "phrase": "starts seconds notes pitch velocity",
    "bar": "beat beats confidence",
    "beat": "tempo confidence",
    "key": "label tonic confidence",
    "chord": "label root bass confidence",
}
_REFERENCE = [
    "OUTLETS, from the left",
    "Notes: pitch, velocity (0 is off), channel. Every on gets one off, even if the daemon dies.",
    "Bends: pitch, semitones, channel, loudness. They come from presets such as strings and voice.",
    "Activations: a number for each pitch, low to high, 100 times a second. Fortissimo is about one.",
    "Link: 1 when the daemon answers, 0 when it stops. A restarted daemon has forgotten your settings, "
    "so send them whenever the link comes up.",
    "The rest, by first word: status, param, pitches, tuning, preset, templates, saved, learn, error, "
    "f0, sounds, sound, bleed, players, presets, scene, scenes, recording, input, channel, removal, midi.",
    "With the stream music, the rest has these too: chord LABEL ROOT BASS CONFIDENCE, key LABEL TONIC CONFIDENCE, "
    "beat TEMPO CONFIDENCE, bar BEAT BEATS CONFIDENCE, phrase STARTS SECONDS NOTES PITCH VELOCITY.",
    "With the stream expression: expression PITCH LOUDNESS BRIGHTNESS for each held note, and chroma with 12 levels.",
    "MESSAGES TO THE DAEMON are its OSC addresses with spaces for slashes",
    "param NAME VALUE, panic, tap, channel NUMBER, preset switch NAME, preset load NAME, templates load NAME",
    "config save NAME, scene switch NAME, scene load NAME, scene next, scene previous, record start, record stop",
    "players add NAME CHANNEL PRESET, players remove NAME, input devices, input select WORDS",
    "input speakers CHANNEL..., midi ports, midi port, midi select WORDS",
    "scene list NAME..., scene rename OLD NEW, scene delete NAME",
    "sound teach NAME HITS, sound finish, sound cancel, sound remove NAME, sound save NAME",
    "learn start NAME STEP, learn skip, learn finish, learn cancel, learn ignore SECONDS, adapt reset, adapt save NAME",
    "MESSAGES TO THIS OBJECT",
    "port NUMBER, host ADDRESS, prefix /WORD: which daemon to use",
    "player NAME: which player of a band to follow. With no name it is the first, and the rest has following NAME.",
    "streams, then any of notes, activations, bends, music and expression. The first three come unasked.",
]
_PD_ARGUMENTS = ["ARGUMENTS, all optional: player, port, host, prefix"]
_MAX_ARGUMENTS = [
    "reply NUMBER: the port on which to hear the daemon, for a firewall. Otherwise one is chosen.",
    "ATTRIBUTES: @player, @port, @host, @prefix, @streams and @reply do as those messages do",
]


def help_patch(d: Dialect) -> Canvas:
    canvas = Canvas(
        'notewire: the notes of an acoustic instrument, as they are played. First run "notewire serve" in a terminal. '
        'To try it with no microphone, run "notewire serve --demo --loop".',
        "wire",
        wire=Box("object", "notewire", letters=24).at(MARGIN, 100 + 28 * len(_EXAMPLES)),
    )
    for row, (message, remark) in enumerate(_EXAMPLES.items()):
        example = Box("message", message, remark=remark).at(MARGIN + 16 * row, 76 + 28 * row)
        canvas.write("example -> wire", example=example)
    lines = _REFERENCE + (_PD_ARGUMENTS if d is PD else _MAX_ARGUMENTS)
    y = canvas["wire"].y
    canvas.write(
        "wire:4 -> which\nreference\nrig\nmusic",
        which=Box("object", "route status param").at(MARGIN + 164, y + 40),
        reference=subpatch("reference", _page(d, lines)).at(500, y),
        rig=subpatch("set-up-the-rig", _rig(d)).at(500, y + 30),
        music=subpatch("music-and-expression", _music(d)).at(500, y + 60),
    )
    y += 80
    for source, x, remark, boxes in (
        ("which:1", 240, "name value", d.readout(24)),
        ("which:0", 164, "state dB load dropped", d.readout(32)),
        ("wire:3", 123, "link", [d.toggle("link")]),
        (
            "wire:2",
            82,
            "activations",
            [Box("object", "array set $0-activations") if d is PD else max_file.bars(264, 40)],
        ),
        ("wire:1", 41, "pitch semitones channel loudness", d.readout(24)),
        ("wire:0", 0, "pitch velocity channel", d.readout(12)),
    ):  # a staircase, so that no cord meets a box
        parts = {f"step{n}": box.at(MARGIN + x, y + 30 * n) for n, box in enumerate(boxes)}
        canvas.write(f'{source} -> {" -> ".join(parts)} "{remark}"', **parts)
        y += 30 * (len(boxes) - 1) + max(boxes[-1].height, 22) + 10
    if d is PD:
        canvas.boxes.append(pd_file.graph("$0-activations", 88, 264, 56).at(400, y - 190))
    return canvas


def _rig(d: Dialect) -> Canvas:
    y = 84 + 28 * len(_RIG)
    canvas = Canvas(
        "These change the daemon itself, while it runs.",
        "wire:4 -> answers",
        wire=Box("object", d.player.format(name=EVERYONE)[1:-1], letters=24).at(MARGIN, y),
        answers=Box("object", "route input midi").at(MARGIN + 164, y + 40),
    )
    for row, (message, remark) in enumerate(_RIG.items()):
        canvas.write(
            "example -> wire", example=Box("message", message, remark=remark).at(MARGIN + 16 * row, 60 + 28 * row)
        )
    for outlet, (kinds, x) in enumerate((("devices speakers", MARGIN), ("ports port", 480))):
        canvas.write(f"answers:{outlet} -> kind", kind=Box("object", f"route {kinds}").at(x, y + 100))
        for index, kind in enumerate(kinds.split()):
            boxes = d.readout(16 if index else 30)
            parts = {f"step{n}": box.at(x + 240 * index, y + 150 + 30 * n) for n, box in enumerate(boxes)}
            canvas.write(f"kind:{index} -> {' -> '.join(parts)}", **parts)
            canvas.boxes.append(comment(kind, pd_file.METRICS).at(x + 240 * index, y + 210))
    return canvas


def _music(d: Dialect) -> Canvas:
    canvas = Canvas(
        "These cost the daemon work, so they come only while they are asked for. They leave by the last outlet.",
        f"""
        ask "ask for them" -> asked=[sel 1] -> [streams music expression( -> wire=[notewire]
        asked:1 -> [streams notes( -> wire
        wire:4 -> kind=[route {" ".join(_MUSIC)} chroma]
        """,
        ask=d.toggle("ask"),
    )
    shown = [(remark, d.readout(28)) for remark in _MUSIC.values()]
    chroma = Box("object", "array set $0-chroma") if d is PD else max_file.bars(144, 40, count=12)
    for outlet, (remark, boxes) in enumerate([*shown, ("chroma, from C", [chroma])]):
        parts = {f"step{n}": box for n, box in enumerate(boxes)}
        boxes[0].drop = 2 * (len(shown) - outlet)  # a staircase
        canvas.write(f'kind:{outlet} -> {" -> ".join(parts)} "{remark}"', **parts)
    if d is PD:
        canvas.boxes.append(pd_file.graph("$0-chroma", 12, 144, 56).at(640, 12))
    return canvas


def _page(d: Dialect, lines: list[str]) -> Canvas:
    page, y = Canvas(""), MARGIN
    for line in lines:
        heading = line.split()[0].rstrip(",:").isupper()
        y += 10 * heading
        text = comment(line, pd_file.METRICS if d is PD else max_file.METRICS).at(MARGIN + 20 * (not heading), y)
        page.boxes.append(text)
        y += text.height + 4
    return page
