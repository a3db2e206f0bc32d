"""What the musical examples share: a small synthesiser, and the way out to the loudspeakers."""

from lab.patches import max_file
from lab.patches.canvas import Canvas
from lab.patches.dialects import PD, Dialect


def fm(ratio: int, depth: int) -> Canvas:
    return Canvas(
        "Two oscillators. The louder the note, the more one bends the other, and the brighter it sounds.",
        f"""
        hertz=[inlet~] "Hz" -> carrier=[+~] -> [osc~] -> out=[*~] -> [*~ 0.3] -> [outlet~]
        hertz -> [*~ {ratio}] -> [osc~] -> swing=[*~] -> bright=[*~] -> [*~ {depth}] -> 1:carrier
        hertz -> 1:swing
        level=[inlet~] "level" -> 1:bright
        level -> 1:out
        """,
    )


def _pd_echo(milliseconds: int) -> Canvas:
    line = f"$0-echo-{milliseconds} {milliseconds}"
    return Canvas(
        "",
        f"""
        [inlet~] -> sum=[+~] -> [outlet~]
        [delread~ {line}] -> [*~ 0.3] -> 1:sum -> [delwrite~ {line}]
        """,
    )


def add_output(canvas: Canvas, d: Dialect, source: str) -> None:
    """Connects the box named `source` to the loudspeakers, by way of a volume and an echo."""
    about = "Volume, a limit on the level, and a different echo on each side."
    volume = d.dial("volume", -60, 12, -6)
    if d is PD:
        output = Canvas(
            about,
            """
            [inlet~] -> dry=[*~] -> left_echo -> [clip~ -1 1] -> out=[dac~]
            dry -> right_echo -> [clip~ -1 1] -> 1:out
            [inlet] -> [+ 100] -> [dbtorms] -> [$1 30( -> [line~] -> 1:dry
            [inlet] -> [dsp $1( -> [s pd]
            """,
            left_echo=_pd_echo(310),
            right_echo=_pd_echo(430),
        )
        script = f'{source} -> output\nvolume "volume, dB" -> 1:output\nsound "sound on" -> 2:output'
        canvas.write(script, output=output, volume=volume, sound=d.toggle("sound"))
    else:
        output = Canvas(
            about,
            """
            [inlet] -> dry=[*~] -> [comb~ 500 310 1. 0. 0.3] -> [clip~ -1. 1.] -> [outlet]
            dry -> [comb~ 500 430 1. 0. 0.3] -> [clip~ -1. 1.] -> [outlet]
            [inlet] -> [dbtoa] -> [$1 30( -> [line~] -> 1:dry
            """,
        )
        script = f'{source} -> output -> sound "sound on"\noutput:1 -> 1:sound\nvolume "volume, dB" -> 1:output'
        canvas.write(script, output=output, volume=volume, sound=max_file.widget("ezdac~", 45, 45))
