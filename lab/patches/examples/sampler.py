"""The example in which taught sounds trigger samples."""

from lab.patches import max_file, pd_file
from lab.patches.canvas import Box, Canvas
from lab.patches.dialects import PD, Dialect
from lab.patches.examples.common import add_link
from lab.patches.examples.samples import STRIKES, file_name
from lab.patches.examples.sound import add_output
from lab.patches.layout import MARGIN

_PADS = dict(enumerate(STRIKES, 36))  # by the pitch that plays each
_PAD_SPACING = 140


def sampler(d: Dialect) -> Canvas:
    pitches = " ".join(map(str, _PADS))
    canvas = Canvas(
        "Sampler: any four sounds that you teach it, such as a knock, a clap or a key click, each play a sample. "
        "Start the daemon with: notewire serve --preset sounds. Then click a message below, and make that pad's "
        "sound four times. A button loads another sample.",
        f"wire=[notewire] -> [$1 $2( -> pad=[route {pitches}] +1",
    )
    canvas["pad"].letters = 80  # so that each outlet stands over its pad
    for index, (pitch, sound) in enumerate(_PADS.items()):
        parts: dict[str, Box | Canvas] = {
            sound: _pd_pad(sound) if d is PD else _max_pad(sound),
            "teach": Box("message", f"sound teach {pitch}-{sound}").at(MARGIN + 20 * index, 96 + 28 * index),
            "load": pd_file.button("empty") if d is PD else max_file.widget("button", 20, 20),
        }
        mix = "mix" if index else "mix=[*~ 1.]"
        x = MARGIN + _PAD_SPACING * index
        canvas.write(f"teach -> wire\npad:{index} -> {sound} @{x} +1 -> {mix}\nload @{x + 50} -> 1:{sound}", **parts)
    prepare, shown = d.readout(48)
    teaching = {"heard": Box("object", "r $0-teaching"), "prepare": prepare, "shown": shown}
    parts = {name: box.at(400, 96 + 34 * row) for row, (name, box) in enumerate(teaching.items())}
    canvas.write("wire:4 -> [route sound] -> [s $0-teaching]\nheard -> prepare -> shown", **parts)
    add_link(canvas, d)
    add_output(canvas, d, "mix")
    return canvas


def _pd_pad(sound: str) -> Canvas:
    return Canvas(
        "A velocity plays the sample, at the rate of its file. A bang on the right asks for another.",
        f"""
        [inlet] -> [sel 0]:1 -> hit=[t b f] -> length=[f] -> run=[pack f f] -> sweep=[0, $1 $2(
        sweep -> [vline~] -> [tabread4~ $0-{sound}] -> out=[*~] -> [outlet~]
        hit:1 -> [/ 127] -> 1:out
        [inlet] -> [openpanel] -> name=[list append $0-{sound}] -> [read -resize $1 $2( -> file=[soundfiler]
        [loadbang] -> [symbol {file_name(sound)}( -> name
        file:0 -> frames=[t f f] -> 1:length
        frames:1 -> time=[expr 1000 * $f1 / max($f2, 1)] -> 1:run
        file:1 -> [$1( -> 1:time
        [table $0-{sound}]
        """,
    )


def _max_pad(sound: str) -> Canvas:
    return Canvas(
        "A velocity plays the sample. A bang on the right asks for another.",
        f"""
        [inlet] -> [sel 0]:1 -> hit=[t b i] -> [start( -> [play~ $0-{sound}] -> out=[*~ 0.] -> [outlet]
        hit:1 -> [/ 127.] -> 1:out
        [inlet] -> [replace( -> [buffer~ $0-{sound} {file_name(sound)}]
        """,
    )
