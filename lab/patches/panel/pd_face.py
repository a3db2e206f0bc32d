"""The panel's face in Pd."""

from itertools import pairwise
from typing import Self

from lab.patches import pd_file
from lab.patches.canvas import Box, Canvas, subpatch
from lab.patches.dialects import PD, count
from lab.patches.lamp import AMBER, GREEN
from lab.patches.layout import MARGIN, comment
from lab.patches.panel import pd_tabs
from lab.patches.panel.face import KEY_WIDTH, KEYS, LOWEST, WIDTH, Face

_BLACK_KEYS = (1, 3, 6, 8, 10)
_IVORY, _EBONY = "#dcdcd4", "#202020"


class PdFace(Face):
    dialect = PD
    set_list = "[list prepend set] -> [list trim]"
    dim, bright = (f"color #ffffff {colour} {colour}" for colour in (pd_file.FAINT, pd_file.INK))

    def __init__(self) -> None:
        super().__init__()
        self._drawing = Canvas("What only Pd's panel needs to draw itself.")

    def _put(self, box: Box, x: int, y: int) -> None:
        self.canvas.boxes.append(box.at(x, y))

    def label(self, x: int, y: int, text: str) -> None:
        self._put(comment(text, pd_file.METRICS, 120), x, y)

    def text(self, x: int, y: int, width: int, name: str, text: str = "") -> None:
        self._put(pd_file.tile(width, 20, f"$0-show-{name}", label=text or "empty"), x, y)

    def number(self, x: int, y: int, name: str) -> None:
        self._put(pd_file.atom("floatatom", 6, f"$0-{name}", f"$0-show-{name}"), x, y)

    def slider(self, x: int, y: int, width: int, name: str, low: float, high: float) -> None:
        self._put(pd_file.slider(width, low, high, f"$0-{name}", f"$0-show-{name}"), x + 3, y + 1)

    def word(self, x: int, y: int, letters: int, name: str) -> None:
        self._put(pd_file.atom("symbolatom", letters, f"$0-{name}", f"$0-show-{name}"), x, y)

    def button(self, x: int, y: int, name: str) -> None:
        self._put(pd_file.button(f"$0-{name}"), x, y)

    def switch(self, x: int, y: int, name: str) -> None:
        self._put(pd_file.toggle(f"show-{name}", f"$0-{name}"), x, y)

    def menu(self, x: int, y: int, name: str) -> None:
        self.button(x, y, f"{name}-open")
        self._drawing.write(f"[notewire-menu $0-{name}]")

    def tabs(self, x: int, y: int, width: int, name: str) -> None:
        boxes, wiring = pd_tabs.tabs(name, x, y, width)
        self.canvas.boxes += boxes
        self._drawing.write("tabs", tabs=wiring)

    def listing(self, x: int, y: int, letters: int, name: str) -> None:
        self._put(pd_file.atom("listbox", letters, receive=f"$0-show-{name}"), x, y)

    def piano(self, y: int) -> None:
        self._put(pd_file.graph("$0-curve", 4 * KEYS + 1, WIDTH, 104), MARGIN, y)
        whites = [key for key in range(KEYS) if (LOWEST + key) % 12 not in _BLACK_KEYS]
        edges = [0, *((a + b + 1) * KEY_WIDTH // 2 for a, b in pairwise(whites)), WIDTH]
        for key in range(KEYS):
            white = key in whites
            name, colour = f"$0-key-{LOWEST + key}", _IVORY if white else _EBONY
            self._put(pd_file.tile(KEY_WIDTH - 2, 35 + white, name, colour), MARGIN + 1 + key * KEY_WIDTH, y + 109)
            if white:
                left, right = edges[whites.index(key)], edges[whites.index(key) + 1]
                self._put(pd_file.tile(right - left - 2, 22, name, colour), MARGIN + 1 + left, y + 145)
        boxes, pads = pd_tabs.pads(MARGIN, y + 109, WIDTH, 58)
        self.canvas.boxes += boxes
        self._drawing.write("keys\npads\ncurve", keys=_pd_keys(), pads=pads, curve=_pd_curve())

    def asked_key(self, x: int, y: int) -> None:
        self._put(pd_file.tile(70, 30, "$0-asked-name", size=24), x, y - 5)
        name = Canvas(
            "A pitch as its name. 60 is C4.",
            """
            [r $0-asked] -> none=[sel 0] -> [label -( -> out=[s $0-asked-name]
            none:1 -> pitch=[t f f] -> [% 12] -> [get $1 1( -> names=[list store C C# D D# E F F# G G# A A# B]
            names -> both=[list append] -> [label $1$2( -> out
            pitch:1 -> [expr int($f1 / 12) - 1] -> 1:both
            """,
        )
        self._drawing.write("key_name", key_name=name)

    def fold(self, x: int, y: int, title: str, window: Self) -> None:
        self._put(subpatch(title, window.canvas), x, y)
        self._drawing.boxes += window._drawing.boxes

    def finish(self, wiring: Box, y: int) -> Canvas:
        for index, box in enumerate(self._drawing.boxes):
            box.at(MARGIN, 50 + 30 * index)
        self._put(wiring, MARGIN + WIDTH - 160, y)
        self._put(subpatch("drawing", self._drawing), MARGIN + WIDTH - 76, y)
        return self.canvas


def _pd_keys() -> Canvas:
    black = sum(1 << key for key in _BLACK_KEYS)
    return Canvas(
        "A key is white, black, green while it sounds, or orange while calibration asks for it.",
        f"""
        [r $0-note] -> note=[t l l] -> pair=[$1 $2(
        pair -> pick=[expr if($f2 > 0, 2, if($i1 == $f3, 3, ({black} >> ($i1 % 12)) & 1))]
        note:1 -> [$1( -> [makefilename $0-key-%d] -> 1:key=[s]
        pick -> [get $1 1( -> colours=[list store {_IVORY} {_EBONY} {GREEN} {AMBER}]
        colours -> [color $1 {pd_file.INK}( -> key
        [r $0-asked] -> order=[t f f b f] -> 1:before=[f] -> paint=[$1 0( -> note
        order:1 -> paint
        order:2 -> before
        order:3 -> 2:pick
        """,
    )


def _pd_curve() -> Canvas:
    return Canvas(
        "25 times a second, draws each activation as a bar over its key or pad. The square root brings up soft notes.",
        """
        [loadbang] -> [metro 40] -> order=[t b b] -> size=[f] -> count -> index=[t f f]
        index:0 -> place -> bar=[pack f f]
        order:1 -> [const 0( -> curve=[s $0-curve]
        [r $0-pitches] -> pitches=[t l l] -> [list length] -> 1:size
        pitches:1 -> [array set $0-pitch-list]
        index:1 -> [tabread $0-levels] -> [expr min(sqrt($f1), 1)] -> 1:bar -> [$1 $2 $2 $2( -> curve
        [r $0-activations] -> [array set $0-levels]
        [r $0-link] -> [sel 0] -> [const 0( -> [s $0-levels]
        [table $0-pitch-list 256]
        [table $0-levels 256]
        """,
        count=count(),
        place=Canvas(
            "An activation's number in, the first point of its bar out.",
            f"""
            [inlet] -> index=[t f f] -> [tabread $0-pitch-list] -> over_key=[expr ($f1 - {LOWEST}) * 4 + 1]
            over_key -> either=[expr if($f3 > 0, $f2, $f1)]
            index:1 -> over_pad=[expr int(($f1 + 0.5) * $f2 * 4 / {KEY_WIDTH}) - 1] -> 1:either
            [r $0-pad-step] -> 1:over_pad
            [r $0-pads] -> 2:either
            either -> [min {4 * KEYS - 2}] -> [outlet]
            """,
        ),
    )
