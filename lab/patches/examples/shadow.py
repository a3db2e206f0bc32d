"""The example that follows a violin."""

from lab.patches.canvas import Canvas
from lab.patches.dialects import Dialect
from lab.patches.examples.common import add_link
from lab.patches.examples.sound import add_output
from lab.patches.examples.synthesisers import reeds


def shadow(d: Dialect) -> Canvas:
    canvas = Canvas(
        "Shadow: a reed that follows a violin, a wind instrument or a voice, through every slide, vibrato and swell. "
        "Start the daemon with: notewire serve --preset strings",
        """
        wire=[notewire] -> voices +1
        wire:1 -> 1:voices
        interval "interval, semitones" -> 2:voices
        """,
        voices=reeds(d),
        interval=d.dial("interval", -24, 24, -12),
    )
    add_link(canvas, d)
    add_output(canvas, d, "voices")
    return canvas
