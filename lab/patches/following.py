"""How a [notewire] that names no player follows the first of a band.

It stays subscribed to the whole band, so it keeps the band's commands, and the band's chord, key and beat.
"""

from lab.patches.canvas import Canvas
from lab.patches.dialects import NOBODY, Dialect
from notewire.core.addresses import MUSIC_ADDRESSES, OF_THE_BAND
from notewire.core.params import MUSIC_PARAMS

EVERYONE = "*"  # in place of a player's name: the whole band, and no player
_FOR_A_PLAYER = ("preset", "templates", "learn", "sound", "sounds", "pitches", "adapt", "channel")


def followed(d: Dialect) -> Canvas:
    """Takes all that the daemon says."""
    left_out = sorted({address.split("/")[1] for address in ("/status", "/midi/port", *OF_THE_BAND, *MUSIC_ADDRESSES)})
    return Canvas(
        "With no player named, what a band's first player says comes out here without the name, but for what the "
        "band itself says too.",
        f"""
        [inlet] -> order=[t {d.anything} {d.anything}] -> own
        own -> [route {" ".join(left_out)}]:{len(left_out)} -> out=[outlet]
        order:1 -> first -> out
        [r $0-first] -> 1:own
        """,
        own=d.after_word(),
        first=_first(d),
    )


def _first(d: Dialect) -> Canvas:
    return Canvas(
        "Notes the band's first player, and says so in the console and at the last outlet.",
        f"""
        [inlet] -> [route players] -> unnamed=[spigot 1] -> none=[route bang]:1 -> [list] -> [unpack s] -> name=[t s s]
        [r $0-named] -> [== 0] -> 1:unnamed
        name:1 -> first=[s $0-first]
        name:0 -> said=[following $1( -> [outlet]
        name:0 -> [follows $1 - the first of the band. Name a player to follow another( -> {d.console}
        none:0 -> nobody=[symbol {NOBODY}( -> first
        [r $0-left] -> nobody
        """,
    )


def is_for_first(d: Dialect) -> Canvas:
    """Takes a message for the daemon."""
    band_parameters = [param.name for param in MUSIC_PARAMS]
    canvas = Canvas(
        "Gives the name of the followed player if a message is for a player, or else a bang.",
        f"""
        [inlet] -> order=[t {d.anything} b] -> kind=[route param {" ".join(_FOR_A_PLAYER)}]
        kind:0 -> [route {" ".join(band_parameters)}]:{len(band_parameters)} -> yes=[t b]
        yes -> name=[pack i s] -> [$2( -> [route {NOBODY}]:1 -> out=[outlet]
        order:1 -> out
        [r $0-first] -> 1:name
        [loadbang] -> [symbol {NOBODY}( -> 1:name
        """,
    )
    for outlet in range(1, len(_FOR_A_PLAYER) + 1):
        canvas.write(f"kind:{outlet} -> yes")
    return canvas
