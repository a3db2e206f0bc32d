"""The two synthesisers that the examples play, and one voice of each."""

from lab.patches.canvas import Canvas
from lab.patches.dialects import Dialect
from lab.patches.examples.sound import fm

_BELLS, _REEDS = 16, 6


def bells(d: Dialect) -> Canvas:
    return Canvas(
        "Put your own instrument here: pitch and velocity in.",
        f"""
        [inlet] -> share=[poly {_BELLS} 1] -> note=[pack i i i] -> play=[{d.one_voice} play $2 $3(
        share:1 -> 1:note
        share:2 -> 2:note
        play -> [{d.voices.format(file="notewire-answer-voice", count=_BELLS)}] -> [outlet~]
        """,
    )


def bell(d: Dialect) -> Canvas:
    return Canvas(
        "One bell of notewire-answer. It rings on after its note-off.",
        f"""
        [{d.voice_in}] -> [route play] -> [$2 $1( -> [route 0]:1 -> note=[unpack i i]
        note:1 -> [mtof] -> [sig~] -> fm -> [{d.voice_out}]
        note:0 -> [/ 127.] -> [{d.strike}( -> fall=[{d.ramps}] -> curve=[*~] -> 1:fm
        fall -> 1:curve
        """,
        fm=fm(ratio=4, depth=6),
    )


def reeds(d: Dialect) -> Canvas:
    """Notes, bends and an interval in."""
    return Canvas(
        "A note goes to a free voice. A bend goes to all, and the voice with that pitch takes it.",
        f"""
        [inlet] -> [$1 $2( -> share=[poly {_REEDS} 1] -> note=[pack i i i] -> play=[{d.one_voice} play $2 $3(
        share:1 -> 1:note
        share:2 -> 2:note
        play -> all=[{d.voices.format(file="notewire-shadow-voice", count=_REEDS)}] -> [outlet~]
        [inlet] -> [{d.all_voices} move $1 $2 $4( -> all
        [inlet] -> [{d.all_voices} shift $1( -> all
        """,
    )


def reed(d: Dialect) -> Canvas:
    return Canvas(
        "One voice of notewire-shadow. A note-on sets pitch and level, and bends move both from then on.",
        f"""
        [{d.voice_in}] -> which=[route play move shift] -> [$2 $1( -> order=[t l l] -> off=[route 0]
        off:1 -> on=[unpack i i]:1 -> [$1 0( -> pitch=[line~] -> shifted=[+~ 0.] -> [mtof~] -> fm -> [{d.voice_out}]
        on:0 -> [/ 127.] -> [pow 2.] -> loud=[expr sqrt(min($f1, 1.))] -> [$1 25( -> level=[line~] -> 1:fm
        off:0 -> [0 150( -> level
        which:1 -> mine -> bend=[unpack f f] -> [$1 12( -> pitch
        bend:1 -> loud
        order:1 -> 1:mine
        which:2 -> 1:shifted
        """,
        fm=fm(ratio=2, depth=5),
        mine=Canvas(
            "Lets through the bends of the note that this voice holds, as its pitch now and its loudness.",
            """
            [inlet] -> order=[t l l] -> gate=[spigot] -> bend=[unpack f f f] -> sum=[+ 0.] -> out=[pack f f] -> [outlet]
            bend:1 -> 1:sum
            bend:2 -> 1:out
            order:1 -> [$1( -> same=[== 0] -> 1:gate
            [inlet] "velocity pitch" -> [expr ($i1 > 0) * $i2] -> 1:same
            """,
        ),
    )
