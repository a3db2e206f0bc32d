"""The example that plays on each note's expression."""

from lab.patches.canvas import Canvas
from lab.patches.dialects import Dialect
from lab.patches.examples.common import add_link
from lab.patches.examples.sound import add_output

_VOICES = 12
_PARTIALS = 6
_HIGHEST_HZ = 10000  # a partial above it is left out
_GAIN = 2.0  # for each root of a millisecond of ringing: a longer ring lets less of the noise through


def resonators(d: Dialect) -> Canvas:
    canvas = Canvas(
        "Resonators: each note of a chord gets a resonator of its own, which is blown as hard as that note is loud, "
        "and is as bright as that note is. Hold a chord, and let one voice swell or darken. Keep the loudspeakers "
        "away from the microphone, or it will hear itself.",
        """
        [loadbang] -> [streams notes expression( -> wire=[notewire] -> bank +1
        wire:4 -> [route expression] -> 1:bank
        interval "interval, semitones" -> 2:bank
        ring "ring, ms" -> 3:bank
        """,
        bank=_bank(d),
        interval=d.dial("interval", -24, 24, 12),
        ring=d.dial("ring", 20, 2000, 120),
    )
    add_link(canvas, d)
    add_output(canvas, d, "bank")
    return canvas


def _bank(d: Dialect) -> Canvas:
    return Canvas(
        'A note takes a free voice, and the table "voices" keeps its number by its pitch. Its expression goes there.',
        f"""
        [inlet] "notes" -> [$1 $2( -> share=[poly {_VOICES} 1] -> note=[pack i i i] -> order=[t l l]
        share:1 -> 1:note
        share:2 -> 2:note
        order:0 -> [{d.one_voice} play $2 $3( -> all=[{d.voices.format(file="notewire-resonator", count=_VOICES)}]
        all -> [outlet~]
        order:1 -> [$3 $2 $1( -> off=[route 0] -> [$1 0( -> voices=[{d.write} $0-voices]
        off:1 -> [$2 $3( -> voices
        [inlet] "expression" -> each=[unpack i f f] -> [{d.read} $0-voices] -> [sel 0]:1 -> sound=[pack i f f]
        each:1 -> 1:sound
        each:2 -> 2:sound
        sound -> [{d.one_voice} blow $2 $3( -> all
        [inlet] "interval" -> [{d.all_voices} shift $1( -> all
        [inlet] "ring" -> [{d.all_voices} ring $1( -> all
        {d.tables("voices")}
        """,
    )


def resonator(d: Dialect) -> Canvas:
    canvas = Canvas(
        "One voice of notewire-resonators: noise through a narrow filter for each partial. Each partial is weaker than "
        "the last by the one ratio that gives the note's own brightness. After its note-off it rings out.",
        f"""
        [{d.voice_in}] -> which=[route play blow shift ring] -> [$2 $1( -> off=[route 0]:1 -> [$2( -> pitch=[+ 0.]
        pitch -> [mtof] -> tuning=[pack f f] -> [s $0-tuning]
        which:2 -> shift=[t b f] -> pitch
        shift:1 -> 1:pitch
        off:0 -> [0( -> [s $0-loudness]
        which:1 -> sound=[unpack f f] +1 -> [s $0-loudness]
        sound:1 -> [expr 1. - pow(2., $f1 / -12.)] +1 -> [s $0-ratio]
        which:3 -> ring=[t b f f] +4 -> tuning
        ring:1 -> 1:tuning
        ring:2 -> [expr {_GAIN} * sqrt($f1)] -> [s $0-gain]
        """,
    )
    canvas.write(f"breath -> partials -> [{d.voice_out}]", breath=_breath(), partials=_partials(d))
    return canvas


def _breath() -> Canvas:
    return Canvas(
        "Noise, as strong as the note is loud.",
        """
        [noise~] -> out=[*~] -> [outlet~]
        [r $0-loudness] -> level=[expr min($f1, 1.) * $f2] -> [$1 15( -> [line~] -> 1:out
        [r $0-gain] -> 1:level
        """,
    )


def _partials(d: Dialect) -> Canvas:
    canvas = Canvas("", "breath=[inlet~]")
    for number in range(1, _PARTIALS + 1):
        target = "out" if number > 1 else "out=[outlet~]"
        canvas.write(f"breath -> partial_{number} -> {target}", **{f"partial_{number}": _partial(d, number)})
    return canvas


def _partial(d: Dialect, number: int) -> Canvas:
    return Canvas(
        "The filter's Q is pi times its frequency times the seconds for which it rings.",
        f"""
        [inlet~] -> filter=[{d.band_pass}] -> out=[*~] -> [outlet~]
        [r $0-tuning] -> tuning=[unpack f f] -> [* {number}.] -> hertz=[t f f f] -> {d.band_pass_hertz}:filter
        hertz:1 -> q=[expr 0.00314 * $f1 * $f2] -> {d.band_pass_hertz + 1}:filter
        tuning:1 -> 1:q
        [r $0-ratio] -> level=[expr pow($f1, {number - 1}.) * sqrt(1. - $f1 * $f1) * ($f2 < {_HIGHEST_HZ})]
        level -> [$1 15( -> [line~] -> 1:out
        hertz:2 -> 1:level
        """,
    )
