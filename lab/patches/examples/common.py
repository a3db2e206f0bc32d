"""Parts that several examples have."""

from lab.patches.canvas import Canvas
from lab.patches.dialects import Dialect
from lab.patches.examples.sound import add_output
from lab.patches.examples.synthesisers import bells
from lab.patches.lamp import add_lamp


def add_link(canvas: Canvas, d: Dialect) -> None:
    """Gives the [notewire] named `wire` a field for the player's name, and a lamp."""
    canvas.write(f'player "player, in a band" -> {d.to_player} -> wire', player=d.name_field("player"))
    add_lamp(canvas, d)


def add_instrument(canvas: Canvas, d: Dialect, source: str) -> None:
    """Plays each pitch and velocity from the box named `source` on bells, and with a switch as MIDI too."""
    canvas.write(
        f"""
        {source} -> length=[makenote 100 400] -> note=[pack i i] -> bells
        length:1 -> 1:note
        note -> midi_out
        midi "MIDI out too" -> 1:midi_out
        """,
        bells=bells(d),
        midi=d.toggle("midi"),
        midi_out=Canvas(
            "The switch stops note-ons only, so that turning it off leaves no note stuck.",
            """
            [inlet] -> order=[t l l] -> gate=[spigot] -> [noteout]
            order:1 -> [$2( -> open=[expr ($i1 == 0) || $i2] -> 1:gate
            [inlet] -> 1:open
            """,
        ),
    )
    add_output(canvas, d, "bells")


def into_scale() -> Canvas:
    """The scale comes to $0-scale, as a number with one bit for each of the twelve notes."""
    return Canvas(
        "Raises a pitch to the next note of the scale. Times 4097 writes the scale's twelve bits twice over, the "
        "shift starts them at this pitch, and the lowest bit that is set tells how far to go.",
        """
    [inlet] -> pitch=[t i i] -> bits=[expr ($i2 * 4097) >> ($i1 % 12)] -> lowest=[expr $i1 & (0 - $i1)]
    lowest -> [expr int(log($f1) / 0.693)] -> sum=[+] -> [outlet]
    [r $0-scale] -> 1:bits
    pitch:1 -> 1:sum
    """,
    )
