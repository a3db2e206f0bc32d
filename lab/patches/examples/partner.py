"""The example that improvises on what it has heard.

It walks its memory as one walks a factor oracle: mostly straight on, and now and then by a
leap to another moment with the same past. The memory is short, so it finds those moments by a search.
"""

from lab.patches.canvas import Canvas
from lab.patches.dialects import Dialect
from lab.patches.examples.common import add_instrument, add_link

_MEMORY = 512  # notes
_TICKS = 12  # to the beat, so that sixteenths and triplets both fall on one
_DELAY_MS = 45  # by which a note comes after it was played
_CHORD_MS = 300  # within which two notes at one place in the bar are taken for a chord
_LONGEST = 32  # notes in an answer
_TABLES = ("pitch", "velocity", "place", "chord", "before")

# What a moment scores as the end of a leap.
_SAME_PITCH = 3
_SAME_PLACE = 5
_SAME_PITCH_BEFORE = 2
_LUCK = 3  # the dice add less than this
_STRAIGHT_ON = 6  # a leap must score more


def partner(d: Dialect) -> Canvas:
    canvas = Canvas(
        f"Partner: it remembers your last {_MEMORY} notes, and answers in your gaps with new paths through them. Each "
        "note keeps its place in the bar. Play a few bars in time, and rest. It stops when you come in. Use "
        "headphones, or give the daemon the loudspeakers' feed, so that it does not hear itself.",
        """
        [loadbang] -> [streams notes music( -> wire=[notewire] -> remember +7
        [tap( -> wire
        wire:4 -> music=[route phrase beat bar] -> improvise +1
        music:1 -> clock
        music:2 -> 1:clock
        triplets "triplets, not sixteenths" -> 1:remember
        forget "forget" -> 2:remember
        leaps "leaps, % of notes" -> 1:improvise
        """,
        remember=_remember(d),
        clock=_clock(),
        improvise=_improvise(d),
        triplets=d.toggle("triplets"),
        forget=d.button("forget"),
        leaps=d.dial("leaps", 0, 100, 35),
    )
    add_link(canvas, d)
    add_instrument(canvas, d, "improvise")
    return canvas


def _recall(d: Dialect, table: str) -> str:
    """A chain from the number of a note to what that table has of it."""
    return f"[% {_MEMORY}] -> [{d.read} $0-{table}]"


def _clock() -> Canvas:
    return Canvas(
        f"Counts {_TICKS} ticks to the beat, from 0 at the bar line. Each beat sets it right. When the beats stop, it "
        "goes on at the last tempo.",
        f"""
        [inlet] "beat" -> [unpack f f] -> [expr {60000 // _TICKS}. / $f1] -> [s $0-tick-ms]
        [inlet] "bar" -> bar=[unpack i i f] -> order=[t b i] -> [1( -> ticks=[metro 40.] -> next=[i] -> now=[t i i]
        now:0 -> [change -1] -> both=[t i i] -> [s $0-tick]
        both:1 -> [s $0-now]
        now:1 -> on=[expr ($i1 + 1) % $i2] -> [s $0-next]
        order:1 -> [expr ($i1 - 1) * {_TICKS}] -> [s $0-next]
        bar:1 -> [* {_TICKS}] -> [s $0-bar]
        [r $0-tick-ms] -> 1:ticks
        [r $0-next] -> 1:next
        [r $0-bar] -> 1:on
        """,
    )


def _remember(d: Dialect) -> Canvas:
    return Canvas(
        "Once there is a beat, each note-on goes into the tables: its pitch, its velocity, its place in the bar, "
        "whether it makes a chord with the note before, and that note's pitch.",
        f"""
        [inlet] -> [$2 $1( -> [route 0]:1 -> counting=[spigot] -> order=[t b b l]
        order:0 -> [v $0-count] -> [+ 1] -> [v $0-count]
        [r $0-bar] -> [> 0] -> 1:counting
        order:1 -> place -> keep_place
        place:1 -> keep_chord
        order:2 -> note=[unpack i i] -> keep_velocity
        note:1 -> pitch=[t i i b] -> keep_pitch
        pitch:1 -> [v $0-last]
        pitch:2 -> [v $0-last] -> keep_before
        [inlet] -> 1:place
        [inlet] -> forget=[t b b] -> [0( -> [v $0-count]
        forget:1 -> [s $0-stop]
        {d.tables(*_TABLES, size=_MEMORY)}
        """,
        place=_place(),
        **{f"keep_{table}": _keep(d, table) for table in _TABLES},
    )


def _keep(d: Dialect, table: str) -> Canvas:
    return Canvas(
        "",
        f"""
        [inlet] -> order=[t b i] -> [v $0-count] -> [% {_MEMORY}] -> entry=[pack i i] -> [{d.write} $0-{table}]
        order:1 -> 1:entry
        """,
    )


def _place() -> Canvas:
    return Canvas(
        f"A bang for a note in. It was played {_DELAY_MS} ms ago, and its place is the nearest sixteenth or triplet.",
        f"""
        [inlet] -> order=[t b b] -> now=[i] -> then=[expr $i1 + 0.5 - {_DELAY_MS} / $f2]
        then -> near=[expr (int(($f1 + $i3) / ($i2 + 3) + 0.5) * ($i2 + 3)) % $i3]
        near -> place=[t i i i] -> [outlet] "place"
        [r $0-now] -> 1:now
        [r $0-tick-ms] -> 1:then
        [inlet] "triplets" -> 1:near
        [r $0-bar] -> 2:near
        place:2 -> chord=[expr ($i1 == $i2) * ($f3 < {_CHORD_MS})] -> [outlet] "chord"
        place:1 -> 1:chord
        order:1 -> again=[t b b] -> since=[timer] -> 2:chord
        again:1 -> 1:since
        """,
    )


def _improvise(d: Dialect) -> Canvas:
    return Canvas(
        "The end of a phrase starts an answer with as many notes, from the last note heard. The start of one stops it.",
        f"""
        [inlet] -> phrase=[route 0 1] -> [$2( -> start=[t b b i] -> [s $0-choose]
        start:1 -> [v $0-count] -> [- 1] -> [v $0-at]
        start:2 -> [clip 0 {_LONGEST}] -> [v $0-left]
        phrase:1 -> [t b] -> [s $0-stop]
        [inlet] -> choose -> wait -> play -> [outlet]
        """,
        choose=_choose(d),
        wait=_wait(d),
        play=Canvas(
            "Gives the pitch and velocity of the note that was chosen, and asks for another.",
            f"""
            [inlet] -> order=[t b b b] -> [s $0-choose]
            order:1 -> [v $0-left] -> [- 1] -> [v $0-left]
            order:2 -> [v $0-at] -> at=[t i i] -> {_recall(d, "pitch")} -> note=[pack i i] -> [outlet]
            at:1 -> {_recall(d, "velocity")} -> 1:note
            """,
        ),
    )


def _choose(d: Dialect) -> Canvas:
    return Canvas(
        "Moves on by one note, and gives its number. It leaps first if the dice say so, but never inside a chord, and "
        "always at the end of the memory.",
        f"""
        [r $0-choose] -> go=[t b b] -> [v $0-left] -> able=[expr ($i1 > 0) * ($i2 > 1)]
        able -> [sel 1] -> [v $0-at] -> at=[t i i b]
        go:1 -> [v $0-count] -> count=[t i i] -> 1:able
        at:0 -> leaping=[expr ($i1 + 1 >= $i5) || ($i2 == 0) * ($i3 < $i4)] -> which=[sel 1] -> leap
        at:1 -> [+ 1] -> {_recall(d, "chord")} -> 1:leaping
        at:2 -> [random 100] -> 2:leaping
        [inlet] "leaps" -> 3:leaping
        count:1 -> 4:leaping
        leap -> on=[+ 1] -> chosen=[t i i] -> [outlet]
        which:1 -> [t b] -> [v $0-at] -> on
        chosen:1 -> [v $0-at]
        """,
        leap=_leap(d),
    )


def _leap(d: Dialect) -> Canvas:
    return Canvas(
        "A bang in, and out comes the number of the remembered note that is most like the one just played. If none is "
        "much like it, that is the same note, unless the memory ends there.",
        """
        [inlet] -> order=[t b b b] -> [v $0-choice] -> [outlet]
        order:1 -> candidates -> each=[t i i] -> likeness -> better=[expr $i1 * ($i1 > $i2)] -> [sel 0]:1 -> won=[t i b]
        won:0 -> [s $0-best]
        won:1 -> candidate=[i] -> [v $0-choice]
        each:1 -> 1:candidate
        [r $0-best] -> 1:better
        order:2 -> begin
        """,
        candidates=Canvas(
            "A bang in, and out come the notes that are still remembered, but for the last, which leads nowhere.",
            f"""
            [inlet] -> [v $0-count] -> order=[t i i] -> [expr min($i1, {_MEMORY}) - 1] -> numbers
            numbers -> back=[expr $i2 - 2 - $i1] -> [outlet]
            order:1 -> 1:back
            """,
            numbers=d.numbers(),
        ),
        begin=Canvas(
            "The choice so far is to stay, with the score that a leap must beat.",
            f"""
            [inlet] -> order=[t b b] -> [v $0-at] -> at=[t i i i] -> stay=[expr min($i1, $i2 - 2)] -> [v $0-choice]
            at:1 -> score=[expr {_STRAIGHT_ON} * ($i1 + 1 < $i2)] -> [s $0-best]
            at:2 -> [s $0-from]
            order:1 -> [v $0-count] -> count=[t i i] -> 1:stay
            count:1 -> 1:score
            """,
        ),
        likeness=_likeness(d),
    )


def _likeness(d: Dialect) -> Canvas:
    weights = {"pitch": _SAME_PITCH, "place": _SAME_PLACE, "before": _SAME_PITCH_BEFORE}
    return Canvas(
        "A note's number in, its score out: for the same pitch, the same place in the bar and the same pitch before "
        "it, and a little luck. The note itself scores nothing, and nor does one in the middle of a chord.",
        f"""
        [inlet] -> order=[t i i i i b i] -> same_pitch -> sum=[expr ($i1 + $i2 + $i3 + $i4 + 1) * $i5] -> [outlet]
        order:1 -> same_place -> 1:sum
        order:2 -> same_before -> 2:sum
        order:4 -> [random {_LUCK}] -> 3:sum
        order:3 -> open=[expr ($i2 == 0) * ($i1 != $i3)] -> 4:sum
        order:5 -> [+ 1] -> {_recall(d, "chord")} -> 1:open
        [r $0-from] -> 2:open
        """,
        **{
            f"same_{table}": Canvas(
                "",
                f"""
                [inlet] -> {_recall(d, table)} -> same=[expr {weight} * ($i1 == $i2)] -> [outlet]
                [r $0-from] -> {_recall(d, table)} -> 1:same
                """,
            )
            for table, weight in weights.items()
        },
    )


def _wait(d: Dialect) -> Canvas:
    return Canvas(
        "A note's number in. It bangs when the bar comes round to that note's place, or at once inside a chord.",
        f"""
        [inlet] -> order=[t i i] -> {_recall(d, "chord")} -> now=[sel 1] -> [del 0] -> out=[outlet]
        now:1 -> [t b] -> place=[i] -> due=[% {4 * _TICKS}] -> [s $0-due]
        order:1 -> {_recall(d, "place")} -> 1:place
        [r $0-bar] -> 1:due
        [r $0-tick] -> same=[== -1] -> [sel 1] -> come=[t b b] -> out
        [r $0-due] -> 1:same
        come:1 -> never=[-1( -> [s $0-due]
        [r $0-stop] -> stop=[t b b] -> never
        stop:1 -> [0( -> [v $0-left]
        """,
    )
