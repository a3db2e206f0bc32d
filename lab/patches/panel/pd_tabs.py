"""Rows of named tiles for Pd's panel: the players to choose from, and pads in place of the keyboard."""

from lab.patches import pd_file
from lab.patches.canvas import Box, Canvas
from lab.patches.dialects import count
from lab.patches.lamp import GREEN, UNLIT
from notewire.band.lineup import MAX_PLAYERS

_FEWEST_TABS = 6  # fewer names than this get no wider tabs
_MOST_PADS = 32
_GAP = 3  # pixels between two tiles
_WHITE = "#ffffff"


def _row(name: str, slots: int, x: int, y: int, width: int, height: int, fewest: int) -> tuple[list[Box], Canvas]:
    """The tiles, and the wiring that lays them out for the list that comes to its inlet. Spare ones shrink to a dot."""
    tiles = [pd_file.tile(1, 1, f"$0-{name}-{slot}").at(x + 2 * slot, y - 2) for slot in range(slots)]
    return tiles, Canvas(
        "A list of names in. Each gets a tile, and they share the row.",
        f"""
        [inlet] -> [list] -> new=[t b l l] -> [{slots}( -> count -> slot=[t f f f] -> get=[get $1 1(
        get -> names=[list store] -> [label $1( -> tile=[s]
        new:1 -> 1:names
        new:2 -> [list length] -> [clip {fewest} {slots}] -> [expr int({width} / $f1)] -> step=[t f f f]
        slot:1 -> left=[expr {x} + $f1 * $f2] -> both=[pack f f] -> [pos $1 {y}, vis_size $2 {height}( -> tile
        slot:1 -> [label_pos 4 {height // 2}, color {UNLIT} {pd_file.INK}( -> tile
        slot:2 -> [makefilename $0-{name}-%d] -> 1:tile
        step:0 -> 1:left
        step:1 -> [- {_GAP}] -> 1:both
        step:2 -> [s $0-{name}-step]
        names:1 -> [label empty, vis_size 1 1, pos {x} {y - 2}, color {_WHITE} {pd_file.INK}( -> tile
        """,
        count=count(),
    )


def tabs(name: str, x: int, y: int, width: int) -> tuple[list[Box], Canvas]:
    """Tiles take no clicks, so a slider lies hidden under them. The boxes are in the order of drawing."""
    slider = pd_file.slider(width, 0, width - 1, f"$0-{name}-click", "empty", steady=False).at(x + 3, y + 1)
    cover = pd_file.tile(width + 2, 22, "empty").at(x - 1, y - 1)
    tiles, row = _row(f"{name}-tab", MAX_PLAYERS, x, y, width, 20, _FEWEST_TABS)
    for box in (cover, *tiles):
        box.overlays = True
    return [slider, cover, *tiles], Canvas(
        "A tab for each name. A click chooses one, and the one in force is green.",
        f"""
        [r $0-{name}-items] -> [list] -> items=[t l l] -> row
        items:1 -> 1:picked=[list store] -> [symbol] -> [s $0-{name}-chosen]
        [r $0-{name}-click] -> index=[/ 1] -> [i] -> [get $1 1( -> picked
        [r $0-{name}-tab-step] -> 1:index
        light
        """,
        row=row,
        light=Canvas(
            "Colours each tab by whether it has the name that is shown.",
            f"""
            [r $0-show-{name}] -> [route label] -> [list] -> [symbol] -> shown=[t s s]
            shown:0 -> again=[t b] -> [{MAX_PLAYERS}( -> count -> slot=[t f f] -> [get $1 1( -> names=[list store]
            names -> [symbol] -> same=[sel none] -> [color {GREEN} {pd_file.INK}( -> tile=[s]
            same:1 -> [color {UNLIT} {pd_file.INK}( -> tile
            shown:1 -> 1:same
            slot:1 -> [makefilename $0-{name}-tab-%d] -> 1:tile
            [r $0-{name}-items] -> [list] -> new=[t b l] -> [del 0] -> again
            new:1 -> 1:names
            """,
            count=count(),
        ),
    )


def pads(x: int, y: int, width: int, height: int) -> tuple[list[Box], Canvas]:
    """They hide whatever was drawn there before them, for as long as the player has sounds."""
    cover = pd_file.tile(1, 1, "$0-pad-cover").at(x, y - 1)
    tiles, row = _row("pad", _MOST_PADS, x, y, width, height, 1)
    for box in (cover, *tiles):
        box.overlays = True
    return [cover, *tiles], Canvas(
        "Drums and taught sounds have a pad each, in place of the keyboard. It is green while it sounds.",
        f"""
        [r $0-said] -> [route sounds] -> [list] -> names=[t l l] -> row
        names:1 -> [list length] -> number=[t f f] -> any=[sel 0] -> [vis_size 1 1( -> cover=[s $0-pad-cover]
        any:1 -> [vis_size {width} {height + 2}( -> cover
        number:1 -> [s $0-pads]
        light
        """,
        row=row,
        light=Canvas(
            "A note lights the pad that stands where its pitch does in the list of pitches.",
            f"""
            [r $0-note] -> note=[unpack f f] -> order=[t b f] -> pads=[f] -> count -> index=[t f f]
            index:0 -> [tabread $0-pitch-list] -> same=[sel 0] -> on=[f] -> state=[sel 0]
            state:0 -> [color {UNLIT} {pd_file.INK}( -> pad=[s]
            state:1 -> [color {GREEN} {pd_file.INK}( -> pad
            index:1 -> [makefilename $0-pad-%d] -> 1:pad
            order:1 -> 1:same
            note:1 -> 1:on
            [r $0-pads] -> [min {_MOST_PADS}] -> 1:pads
            """,
            count=count(),
        ),
    )
