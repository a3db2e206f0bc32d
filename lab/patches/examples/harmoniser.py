"""The example that doubles every note, and so would feed back through a loudspeaker."""

from lab.patches.canvas import Canvas
from lab.patches.dialects import Dialect
from lab.patches.examples.common import add_link
from lab.patches.examples.sound import add_output
from lab.patches.examples.synthesisers import reeds


def harmoniser(d: Dialect) -> Canvas:
    canvas = Canvas(
        "Harmoniser: a reed doubles each note a fifth up, for as long as you hold it. If the microphone hears the "
        "loudspeakers, it doubles its own notes too, and runs away. So give the daemon their feed on another input: "
        "notewire serve --speakers 2",
        """
        wire=[notewire] -> voices
        interval "interval, semitones" -> 2:voices
        """,
        voices=reeds(d),
        interval=d.dial("interval", -24, 24, 7),
    )
    add_link(canvas, d)
    add_output(canvas, d, "voices")
    return canvas
