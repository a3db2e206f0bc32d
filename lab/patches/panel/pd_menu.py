"""A menu for Pd, which has none: a small window with a button for each item."""

from lab.patches import pd_file
from lab.patches.canvas import Canvas, subpatch
from lab.patches.dialects import count
from lab.patches.layout import MARGIN, comment

_ROWS, _ROW = 16, 22


def pd_menu() -> Canvas:
    window = Canvas("")
    window.boxes += [
        pd_file.buttons(_ROWS, _ROW, "$0-pick", "$0-buttons").at(MARGIN, MARGIN),
        *(pd_file.tile(340, _ROW, f"$0-row-{row}").at(50, MARGIN + _ROW * row) for row in range(_ROWS)),
        pd_file.button("$0-more").at(MARGIN, 2 * MARGIN + _ROW * _ROWS),
        comment("next page", pd_file.METRICS).at(50, 2 * MARGIN + _ROW * _ROWS),
    ]
    return Canvas(
        "A part of notewire-panel. Its argument is a name. It offers the list last sent to name-items, opens on a "
        "bang to name-open, and sends the choice to name-chosen.",
        """
        [r $0-pick] -> index=[+] -> [get $1 1( -> items=[list store] -> order=[t l b] -> [symbol] -> [s $1-chosen]
        [r $0-first] -> 1:index
        [r $1-items] -> 1:items
        order:1 -> [vis 0( -> show=[s pd-$0-menu]
        [r $1-open] -> [vis 1( -> show
        pages
        window
        """,
        pages=_pages(),
        window=subpatch("$0-menu", window),
    )


def _pages() -> Canvas:
    return Canvas(
        f"Labels the {_ROWS} rows from the item numbered first. After the last page comes the first.",
        f"""
        [r $0-first] -> order=[t b f] -> [{_ROWS}( -> count -> row=[t f f] -> index=[+] -> get=[get $1 1(
        get -> items=[list store] -> [label $1( -> label=[s]
        order:1 -> 1:index
        row:1 -> [makefilename $0-row-%d] -> 1:label
        items:1 -> [label empty( -> label
        [r $0-new] -> 1:items
        [r $1-items] -> [list] -> new=[t b l l] -> [0( -> first=[s $0-first]
        new:1 -> [s $0-new]
        [r $0-more] -> now=[f] -> next=[expr ($f1 + {_ROWS}) * ($f1 + {_ROWS} < $f2)] -> first
        new:2 -> [list length] -> 1:next
        [r $0-first] -> 1:now
        [r $0-first] -> rows=[expr min($f2 - $f1, {_ROWS})] -> [number $1( -> [s $0-buttons]
        new:2 -> [list length] -> 1:rows
        """,
        count=count(),
    )
