"""The example that resynthesises the activations."""

from lab.patches.canvas import Canvas
from lab.patches.dialects import PD, Dialect
from lab.patches.examples.common import add_link
from lab.patches.examples.sound import add_output

_VOICES = 128
_FLOOR = 0.02  # activations under this are mostly other notes' partials


def halo(d: Dialect) -> Canvas:
    canvas = Canvas(
        "Halo: one pair of sine waves for each key, as loud as that key's activation. It has no notion of a note, so "
        "it follows the pedal and every decay. Keep the loudspeakers away from the microphone, or it will hear itself.",
        """
        wire=[notewire]:2 -> bank
        wire:3 -> 1:bank
        wire:4 -> [route pitches] -> 2:bank
        interval "interval, semitones" -> 3:bank
        fade "fade, ms" -> 4:bank
        freeze "freeze the chord" -> 5:bank
        """,
        bank=_pd_bank() if d is PD else _max_bank(),
        interval=d.dial("interval", -24, 24, 12).at(330, 80),
        fade=d.dial("fade", 10, 8000, 700).at(350, 110),
        freeze=d.toggle("freeze").at(370, 140),
    )
    add_link(canvas, d)
    add_output(canvas, d, "bank")
    return canvas


def _pd_bank() -> Canvas:
    return Canvas(
        "Activations and pitches go into tables. Every 10 ms, unless frozen, each voice reads its own place in them.",
        f"""
        [inlet] "activations" -> [list prepend 0] -> levels=[s $0-levels]
        [inlet] "link" -> [sel 0] -> clear=[const 0( -> levels
        [inlet] "pitches" -> order=[t l b] -> [list prepend 0] -> [s $0-pitches]
        [inlet] "interval" -> [all shift $1( -> voices=[clone notewire-halo-voice {_VOICES} $0] -> [outlet~]
        [inlet] "fade" -> [expr exp(-10 / $f1)] -> [all decay $1( -> voices
        [inlet] "freeze" -> [== 0] -> clock=[metro 10] -> [all bang( -> voices
        [loadbang] -> clock
        order:1 -> clear
        [table $0-levels {_VOICES}]
        [table $0-pitches {_VOICES}]
        """,
    )


def pd_halo_voice() -> Canvas:
    return Canvas(
        "One key of notewire-halo. It rises at once and fades slowly, and costs nothing while silent.",
        f"""
        [inlet] -> which=[route bang decay shift] -> [f $1] -> key=[t f f] -> [tabread $2-levels] -> heard=[- {_FLOOR}]
        heard -> level=[max] -> order=[t f f f] -> [$1 15( -> [line~] -> out=[*~] -> [*~ 0.2] -> [outlet~]
        order:1 -> [> 0.0001] -> [change -1] -> [switch~]
        order:2 -> fade=[* 0.98] -> [s $0-fading]
        [r $0-fading] -> 1:level
        which:1 -> 1:fade
        key:1 -> [tabread $2-pitches] -> pitch=[+] -> [change] -> hertz=[mtof]
        which:2 -> shift=[t b f] -> pitch
        shift:1 -> 1:pitch
        hertz -> [* 0.998] -> [osc~] -> pair=[+~] -> 1:out
        hertz -> [* 1.002] -> [osc~] -> 1:pair
        """,
    )


def _max_bank() -> Canvas:
    return Canvas(
        "One channel for each key. A level rises in a few milliseconds and falls slowly.",
        f"""
        [inlet] "activations" -> [vexpr max($f1 - {_FLOOR}, 0.)] -> [prepend applyvalues] -> thaw=[spigot 1]
        thaw -> levels=[mc.sig~ @chans {_VOICES}] -> smooth=[mc.slide~ 200. 30000.] -> out=[mc.*~]
        out -> [mc.mixdown~ 1] -> [*~ 0.2] -> [outlet]
        [inlet] "link" -> [sel 0] -> clear=[0.( -> thaw
        [inlet] "pitches" -> order=[t l b] -> [prepend applyvalues] -> [mc.sig~ @chans {_VOICES}] -> pitch=[mc.+~ 0.]
        order:1 -> clear
        pitch -> hertz=[mc.mtof~] -> [mc.*~ 0.998] -> [mc.cycle~] -> pair=[mc.+~] -> 1:out
        hertz -> [mc.*~ 1.002] -> [mc.cycle~] -> 1:pair
        [inlet] "interval" -> 1:pitch
        [inlet] "fade" -> [mstosamps~]:1 -> 2:smooth
        [inlet] "freeze" -> [== 0] -> 1:thaw
        """,
    )
