"""The example with two players."""

from lab.patches.canvas import Canvas
from lab.patches.dialects import Dialect
from lab.patches.examples.sound import add_output
from lab.patches.examples.synthesisers import bells, reeds
from lab.patches.lamp import add_lamp


def duo(d: Dialect) -> Canvas:
    canvas = Canvas(
        "Duo: two players on one daemon. The piano rings bells, and a reed follows the violin through every slide. "
        "Start the daemon with: notewire serve --player keys:1:piano --player violin:2:strings",
        f"""
        keys={d.player.format(name="keys")} -> [$1 $2( -> bells -> both=[+~]
        violin={d.player.format(name="violin")} -> reeds -> 1:both
        violin:1 -> 1:reeds
        interval "interval, semitones" -> 2:reeds
        """,
        bells=bells(d),
        reeds=reeds(d),
        interval=d.dial("interval", -24, 24, -12),
    )
    for place, player in enumerate(("keys", "violin")):
        add_lamp(canvas, d, player, place=place, remark=player)
    add_output(canvas, d, "both")
    return canvas
