"""The example that plays a bass line in time and in key."""

from lab.patches.canvas import Canvas
from lab.patches.dialects import Dialect
from lab.patches.examples.common import add_link, into_scale
from lab.patches.examples.sound import add_output, fm

_LOW_C = 36
_MAJOR = sum(1 << step for step in (0, 2, 4, 5, 7, 9, 11))  # one bit for each note, counted from the tonic
_MINOR = sum(1 << step for step in (0, 2, 3, 5, 7, 8, 10))
_ANY_NOTE = (1 << 12) - 1
_HELD_SHARE = 0.8  # of a beat


def bass(d: Dialect) -> Canvas:
    canvas = Canvas(
        "Bass: a walking line under whatever you play, one note to a beat, from your chords and in your key. It "
        "joins in after a few bars, and stops when you do. If it has the wrong beat, click tap on four of yours. "
        "With no player named, it follows the whole band.",
        """
        [loadbang] -> [streams music( -> wire=[notewire]:4 -> music=[route beat chord key] -> walk
        [tap( -> wire
        music:1 -> 1:walk
        music:2 -> scale
        walk -> string
        """,
        walk=_walk(),
        scale=_scale(d),
        string=_string(),
    )
    add_link(canvas, d)
    add_output(canvas, d, "string")
    return canvas


def _walk() -> Canvas:
    return Canvas(
        "Beats and chords in, pitch and velocity out. Each chord starts on its bass note. Then come the fifth, the "
        "octave and the step above it. With no chord, it rests.",
        f"""
        [inlet] "beat" -> [unpack f f] -> beat=[t b f] -> playing=[spigot] -> step=[i] -> order=[t i i]
        order:0 -> pitches -> note=[makenote 100 400] -> both=[pack i i] -> out=[t l l] -> [outlet]
        order:1 -> [expr ($i1 + 1) % 4] -> [s $0-step]
        [r $0-step] -> 1:step
        beat:1 -> [expr {_HELD_SHARE} * 60000. / $f1] -> 2:note
        note:1 -> 1:both
        out:1 -> [s $0-played]
        [inlet] "chord" -> chord=[unpack s i i f]:1 -> root=[t i i b] -> [> -1] -> 1:playing
        root:1 -> [s $0-root]
        root:2 -> [0( -> [s $0-step]
        chord:2 -> [s $0-bass]
        """,
        pitches=Canvas(
            "A step of the four in, its pitch out. The fifth and the last are raised into the key.",
            f"""
            [inlet] -> which=[sel 0 2] -> bass=[i] -> low=[+ {_LOW_C}] -> [outlet]
            which:1 -> root=[i] -> [+ 12] -> low
            which:2 -> above=[expr $i2 + 7 * ($i1 == 1) + 13 * ($i1 == 3)] -> into_scale -> low
            [r $0-bass] -> 1:bass
            [r $0-root] -> 1:root
            [r $0-root] -> 1:above
            """,
            into_scale=into_scale(),
        ),
    )


def _scale(d: Dialect) -> Canvas:
    return Canvas(
        "A key in. Its scale is a number with one bit for each of the twelve notes, turned round to the tonic. "
        f"A label that ends in n, letter {ord('n')}, is minor. Until a key comes, every note is in it.",
        f"""
        [inlet] -> key=[unpack s i f] -> order=[t b s] -> last=[i] -> minor=[== {ord("n")}]
        order:1 -> letters -> 1:last
        minor -> [expr {_MAJOR} + $i1 * {_MINOR - _MAJOR}] -> turn=[expr (($i1 * 4097) >> (12 - $i2)) & {_ANY_NOTE}]
        turn -> scale=[s $0-scale]
        key:1 -> 1:turn
        [loadbang] -> [{_ANY_NOTE}( -> scale
        """,
        letters=d.spell(),
    )


def _string() -> Canvas:
    return Canvas(
        "Put your own instrument here: pitch and velocity in.",
        """
        [inlet] -> [$2 $1( -> off=[route 0]:1 -> on=[unpack i i]:1 -> [mtof] -> [sig~] -> fm -> [outlet~]
        on:0 -> [/ 127.] -> [$1 8( -> level=[line~] -> 1:fm
        off:0 -> [0 60( -> level
        """,
        fm=fm(ratio=1, depth=2),
    )
