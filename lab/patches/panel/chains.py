"""Short chains that all the sections' wiring is made of.

What the player says comes to $0-said, and what the whole band says to $0-band-said. Messages for them go to
$0-command and $0-band-command. A value goes by way of $0-change, which is shut until the first link.
"""

from collections.abc import Mapping

from lab.patches.canvas import Canvas, subpatch
from lab.patches.dialects import Dialect
from lab.patches.layout import MARGIN


def show(name: str) -> str:
    return f"[set $1( -> [s $0-show-{name}]"


def say(d: Dialect, name: str) -> str:
    """Takes a word, and makes it the caption."""
    return f"[list] -> [{d.caption}( -> [s $0-show-{name}]"


def commands(messages: Mapping[str, str], to: str = "command") -> Canvas:
    """Sends the message of each control that is used."""
    return Canvas("", "\n".join(f"[r $0-{name}] -> [{text}( -> [s $0-{to}]" for name, text in messages.items()))


def shelf(about: str, parts: Mapping[str, Canvas]) -> Canvas:
    """Subpatches that need no cords, in rows."""
    canvas = Canvas(about)
    for index, (name, part) in enumerate(parts.items()):
        row, column = divmod(index, 4)
        canvas.boxes.append(subpatch(name, part).at(MARGIN + 190 * column, 60 + 30 * row))
    return canvas
