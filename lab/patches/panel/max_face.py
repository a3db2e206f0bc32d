"""The panel's face in Max."""

from typing import Self

from lab.patches import max_file
from lab.patches.canvas import Box, Canvas, subpatch
from lab.patches.dialects import MAX
from lab.patches.layout import MARGIN, comment
from lab.patches.panel.face import KEYS, LOWEST, WIDTH, Face


class MaxFace(Face):
    """The face is the presentation. In the patching view each control stands between its [r] and its [s]."""

    dialect = MAX
    set_list = "[prepend set]"
    dim, bright = "textcolor 0.6 0.6 0.6 1.", "textcolor 0. 0. 0. 1."

    def __init__(self) -> None:
        super().__init__()
        self._cells = 0

    def _put(self, box: Box, x: int, y: int, above: tuple[str, ...] = (), below: tuple[str, ...] = ()) -> None:
        max_file.presented(box, x, y)
        box.width, box.height = min(box.width, 200), min(box.height, 24)
        left, top = self._next_cell()
        chain = [*(Box("object", text) for text in above), box, *(Box("object", text) for text in below)]
        parts = {f"b{n}": b.at(left, top + 34 * n) for n, b in enumerate(chain)}
        self.canvas.write(" -> ".join(parts), **parts)

    def label(self, x: int, y: int, text: str) -> None:
        self._put(comment(text, max_file.METRICS, 120), x, y)

    def text(self, x: int, y: int, width: int, name: str, text: str = "") -> None:
        self._put(max_file.caption(width, text), x, y, (f"r $0-show-{name}",))

    def _control(self, box: Box, x: int, y: int, name: str, *below: str) -> None:
        self._put(box, x, y, (f"r $0-show-{name}",), (*below, f"s $0-{name}"))

    def number(self, x: int, y: int, name: str) -> None:
        self._control(max_file.widget("flonum", 50, 22), x, y, name)

    def slider(self, x: int, y: int, width: int, name: str, low: float, high: float) -> None:
        box = max_file.live("live.slider", name, width, 20, low, mmin=low, mmax=high, type=0, initial_enable=0)
        box.details |= {"orientation": 1, "showname": 0, "shownumber": 0}
        self._control(box, x, y, name)

    def word(self, x: int, y: int, letters: int, name: str) -> None:
        self._control(max_file.field(letters), x, y, name, "route text", "prepend symbol")

    def button(self, x: int, y: int, name: str) -> None:
        self._put(max_file.widget("button", 20, 20), x, y, below=(f"s $0-{name}",))

    def switch(self, x: int, y: int, name: str) -> None:
        self._control(max_file.widget("toggle", 20, 20), x, y, name)

    def menu(self, x: int, y: int, name: str) -> None:
        """Only the arrow shows. The name in force has a caption of its own, as it may not be among the items."""
        self._put(max_file.widget("umenu", 20, 22), x, y, (f"r $0-{name}-fill",), (f"s $0-{name}-index",))
        items = Canvas(
            "Fills the menu. A choice is looked up by its number, so that a name with spaces stays whole.",
            f"""
            [r $0-{name}-items] -> none=[route bang]:1 -> order=[t l b l] -> [iter] -> add=[prepend append]
            add -> [s $0-{name}-fill]
            order:1 -> clear=[clear( -> [s $0-{name}-fill]
            none:0 -> clear
            order:2 -> 1:choice=[zl.lookup] -> [s $0-{name}-chosen]
            [r $0-{name}-index] -> choice
            """,
        )
        self.canvas.boxes.append(subpatch(f"{name}-menu", items).at(*self._next_cell()))

    def tabs(self, x: int, y: int, width: int, name: str) -> None:
        self.menu(x, y, name)
        self.text(x + 24, y, 210, name)

    def listing(self, x: int, y: int, letters: int, name: str) -> None:
        self.text(x, y, 7 * letters, name)

    def piano(self, y: int) -> None:
        width = 52 * 16  # a whole number of pixels for each white key
        self._put(max_file.bars(width, 96), MARGIN, y, ("r $0-bars",))
        self._put(max_file.keyboard(width, 70), MARGIN, y + 98, ("r $0-note", "zl.slice 2"))
        bars = Canvas(
            "25 times a second, sets the bar over each key. The square root brings up soft notes.",
            f"""
            [r $0-activations] -> [qlim 40] -> [vexpr sqrt($f1)] -> [listfunnel] -> pair=[unpack i f]
            pair:0 -> pitch=[zl.lookup] -> [- {LOWEST - 1}] -> [split 1 {KEYS}] -> bar=[pack i f]
            bar -> [set $1 $2( -> out=[s $0-bars]
            pair:1 -> 1:bar
            [r $0-pitches] -> pitches=[t l b] -> 1:pitch
            pitches:1 -> every=[uzi {KEYS}]:2 -> [set $1 0.( -> out
            [r $0-link] -> [sel 0] -> every
            """,
        )
        self.canvas.boxes.append(Box("object", "pd bars", inside=bars).at(140, MARGIN))

    def asked_key(self, x: int, y: int) -> None:
        box = max_file.widget("number", 70, 30, format=5, fontsize=18, ignoreclick=1, triangle=0)  # 60 reads C4
        self._put(box, x, y - 5, ("r $0-asked",))

    def fold(self, x: int, y: int, title: str, window: Self) -> None:
        box = subpatch(title, window._shown())
        box.details |= {"presentation": 1, "presentation_rect": [x, y, 7 * len(box.text) + 12, 22]}
        self.canvas.boxes.append(box.at(*self._next_cell()))

    def finish(self, wiring: Box, y: int) -> Canvas:
        self.canvas.boxes.append(wiring.at(MARGIN, MARGIN))
        return self._shown()

    def _shown(self) -> Canvas:
        """The canvas, set to open on its presentation."""
        places = [box.details["presentation_rect"] for box in self.canvas.boxes if "presentation" in box.details]
        window = [60, 80, WIDTH + 2 * MARGIN, max(y + height for _, y, _, height in places) + MARGIN]
        self.canvas.details = {"openinpresentation": 1, "openrect": window}
        return self.canvas

    def _next_cell(self) -> tuple[int, int]:
        """A free place in the patching view."""
        row, column = divmod(self._cells, 7)
        self._cells += 1
        return MARGIN + 270 * column, 60 + 190 * row
