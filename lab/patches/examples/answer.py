"""The example that answers phrases."""

from lab.patches.canvas import Canvas
from lab.patches.dialects import PD, Dialect, count
from lab.patches.examples.common import add_instrument, add_link, into_scale

_TAIL_MS = 800  # for the last bell to fade before listening again


def answer(d: Dialect) -> Canvas:
    canvas = Canvas(
        "Answer: play a phrase and wait. It comes back with your rhythm and touch, moved by an interval, perhaps "
        "upside down or backward, and on the notes of the scale that you used. It does not listen while it plays, so "
        "that it does not answer itself: on headphones, turn overlap on.",
        """
        wire=[notewire] -> listen -> vary
        pause "pause that ends a phrase, ms" -> 1:listen
        longest "longest phrase, ms" -> 2:listen
        overlap "overlap" -> 3:listen
        interval "interval, semitones" -> 1:vary
        """,
        listen=_listen(d),
        vary=_vary(),
        pause=d.dial("pause", 200, 5000, 1000).at(130, 90),
        longest=d.dial("longest", 1000, 30000, 8000).at(150, 120),
        overlap=d.toggle("overlap").at(170, 150),
        interval=d.dial("interval", -24, 24, 7),
    )
    add_link(canvas, d)
    add_instrument(canvas, d, "vary")
    return canvas


def _listen(d: Dialect) -> Canvas:
    return Canvas(
        "Keeps the note-ons of a phrase. When it ends, gives them all out as pitch, velocity and time.",
        """
        [inlet] -> [$2 $1( -> [route 0]:1 -> [$2 $1( -> ears=[spigot 1] -> order=[t l l b b]
        order:0 -> note=[pack i i f] -> phrase -> [outlet]
        order:1 -> [$1( -> survey
        order:2 -> 1:clock=[timer] -> time=[t f f] -> 2:note
        time:1 -> [s $0-length]
        order:3 -> timing -> clock
        [inlet] -> 1:timing
        [inlet] -> 2:timing
        timing:1 -> over=[t b b b] -> [s $0-forget]
        over:1 -> 1:phrase
        over:2 -> [s $0-answer]
        [inlet] -> turns -> 1:ears
        """,
        phrase=_pd_phrase() if d is PD else _max_phrase(),
        survey=_survey(),
        timing=_timing(),
        turns=Canvas(
            "Stops listening for as long as the answer plays, unless overlap is on.",
            f"""
            [r $0-answer] -> overlap=[i] -> [sel 0] -> order=[t b b] -> [0( -> out=[outlet]
            [inlet] -> 1:overlap
            order:1 -> wait=[del] -> [1( -> out
            [r $0-length] -> [+ {_TAIL_MS}] -> 1:wait
            """,
        ),
    )


def _timing() -> Canvas:
    return Canvas(
        "A bang for each note in. A phrase ends at a pause, or when it has gone on long enough.",
        """
        [inlet] -> order=[t b b] -> scale=[i] -> [sel 0] -> first=[t b b] -> [outlet] "first note"
        [r $0-scale] -> 1:scale
        [inlet] -> 1:pause=[del 1000]
        [inlet] -> 1:longest=[del 8000]
        order:1 -> pause -> out=[outlet] "the end"
        first:1 -> longest -> out
        [r $0-forget] -> stop=[stop( -> pause
        stop -> longest
        """,
    )


def _survey() -> Canvas:
    return Canvas(
        "The phrase's lowest and highest pitch, and its scale: a number with one bit for each of the twelve notes.",
        """
        pitch=[inlet] -> low=[expr min($i1, $i2)] -> lowest=[s $0-low]
        pitch -> high=[expr max($i1, $i2)] -> highest=[s $0-high]
        pitch -> scale=[expr $i2 | (1 << ($i1 % 12))] -> notes=[s $0-scale]
        [r $0-low] -> 1:low
        [r $0-high] -> 1:high
        [r $0-scale] -> 1:scale
        [loadbang] -> [s $0-forget]
        [r $0-forget] -> forget=[t b] -> [127( -> [s $0-low]
        forget -> zero=[0( -> [s $0-high]
        zero -> [s $0-scale]
        """,
    )


def _pd_phrase() -> Canvas:
    return Canvas(
        "Notes in on the left. A bang on the right gives them out and forgets them.",
        """
        [inlet] -> [text insert $0-phrase 1e+06]
        [inlet] -> order=[t b b] -> [clear( -> [text define $0-phrase]
        order:1 -> [text size $0-phrase] -> count -> [text get $0-phrase] -> [outlet]
        """,
        count=count(),
    )


def _max_phrase() -> Canvas:
    return Canvas(
        "Notes in on the left. A bang on the right gives them out and forgets them.",
        """
        [inlet] -> order=[t l b] -> entry=[pack i i f i] -> [$4 $1 $2 $3( -> notes=[coll] -> [outlet]
        order:1 -> [counter] -> 3:entry
        [inlet] -> [dump, clear( -> notes
        """,
    )


def _vary() -> Canvas:
    return Canvas(
        "For each answer, one coin decides whether it is upside down, and another whether it runs backward.",
        """
        [inlet] -> note=[unpack i i f] -> mirror -> move=[+ 7] -> [clip 21 108] -> into_scale -> later=[pipe 0 0 0]
        later -> out=[pack i i] -> [outlet]
        later:1 -> 1:out
        note:1 -> 1:later
        note:2 -> backward -> 2:later
        [inlet] "interval" -> 1:move
        [r $0-answer] -> [random 4] -> [s $0-coins]
        """,
        mirror=Canvas(
            "On heads, the highest pitch becomes the lowest.",
            """
            [inlet] -> turn=[expr $i1 + ($i2 % 2) * ($i3 + $i4 - 2 * $i1)] -> [outlet]
            [r $0-coins] -> 1:turn
            [r $0-low] -> 2:turn
            [r $0-high] -> 3:turn
            """,
        ),
        backward=Canvas(
            "On heads, the last note comes first.",
            """
            [inlet] -> turn=[expr $f1 + ($i2 > 1) * ($f3 - 2 * $f1)] -> [outlet]
            [r $0-coins] -> 1:turn
            [r $0-length] -> 2:turn
            """,
        ),
        into_scale=into_scale(),
    )
