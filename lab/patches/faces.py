"""The panel's face in Pd and in Max.

A control named x sends to $0-x, and shows what comes to $0-show-x. The panel's wiring knows no more of it than that.
"""

from abc import ABC, abstractmethod
from itertools import pairwise

from lab.patches import max_file, pd_file
from lab.patches.canvas import Box, Canvas
from lab.patches.dialects import count
from lab.patches.layout import MARGIN, comment

LOWEST, KEYS, KEY_WIDTH = 21, 88, 10
WIDTH = KEYS * KEY_WIDTH
_BLACK_KEYS = (1, 3, 6, 8, 10)
_IVORY, _EBONY = "#dcdcd4", "#202020"


class Face(ABC):
    caption: str  # the message that sets a caption to $1
    dim: str
    bright: str

    def __init__(self) -> None:
        self.canvas = Canvas("")

    @abstractmethod
    def label(self, x: int, y: int, text: str) -> None: ...

    @abstractmethod
    def text(self, x: int, y: int, width: int, name: str, text: str = "") -> None:
        """A caption that messages change."""

    @abstractmethod
    def number(self, x: int, y: int, name: str) -> None: ...

    @abstractmethod
    def slider(self, x: int, y: int, width: int, name: str, low: float, high: float) -> None: ...

    @abstractmethod
    def word(self, x: int, y: int, letters: int, name: str) -> None:
        """A field that sends its text, as a symbol, on Enter."""

    @abstractmethod
    def button(self, x: int, y: int, name: str) -> None: ...

    @abstractmethod
    def lamp(self, x: int, y: int, name: str) -> None: ...

    @abstractmethod
    def piano(self, y: int) -> None:
        """The activations over a keyboard, 170 high."""

    @abstractmethod
    def asked_key(self, x: int, y: int) -> None: ...

    @abstractmethod
    def finish(self, wiring: Box, y: int) -> Canvas: ...


class PdFace(Face):
    caption = "label $1"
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

    def lamp(self, x: int, y: int, name: str) -> None:
        self._put(pd_file.tile(20, 20, f"$0-lamp-{name}", pd_file.FAINT), x, y)
        self._drawing.write(
            f"""
            [r $0-show-{name}] -> up=[sel 1] -> [color {pd_file.LIT} {pd_file.INK}( -> lamp=[s $0-lamp-{name}]
            up:1 -> [color #d04040 {pd_file.INK}( -> lamp
            """
        )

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
        self._drawing.write("keys\ncurve", keys=_pd_keys(), curve=_pd_curve())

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

    def finish(self, wiring: Box, y: int) -> Canvas:
        self._put(wiring, MARGIN + WIDTH - 160, y)
        self._put(Box("object", "pd drawing", inside=self._drawing), MARGIN + WIDTH - 76, y)
        return self.canvas


def _pd_keys() -> Canvas:
    black = sum(1 << key for key in _BLACK_KEYS)
    return Canvas(
        "A key is white, black, green while it sounds, or orange while calibration asks for it.",
        f"""
        [r $0-note] -> note=[t l l] -> pair=[$1 $2(
        pair -> pick=[expr if($f2 > 0, 2, if($i1 == $f3, 3, ({black} >> ($i1 % 12)) & 1))]
        note:1 -> [$1( -> [makefilename $0-key-%d] -> 1:key=[s]
        pick -> [get $1 1( -> colours=[list store {_IVORY} {_EBONY} {pd_file.LIT} {pd_file.ASKED}]
        colours -> [color $1 {pd_file.INK}( -> key
        [r $0-asked] -> order=[t f f b f] -> 1:before=[f] -> paint=[$1 0( -> note
        order:1 -> paint
        order:2 -> before
        order:3 -> 2:pick
        """,
    )


def _pd_curve() -> Canvas:
    return Canvas(
        "25 times a second, draws each activation as a bar over its key. The square root brings up soft notes.",
        f"""
        [loadbang] -> [metro 40] -> order=[t b b] -> size=[f] -> count -> index=[t f f]
        index:0 -> [tabread $0-pitch-list] -> [expr ($f1 - {LOWEST}) * 4 + 1] -> bar=[pack f f]
        order:1 -> [const 0( -> curve=[s $0-curve]
        [r $0-pitches] -> pitches=[t l l] -> [list length] -> 1:size
        pitches:1 -> [array set $0-pitch-list]
        index:1 -> [tabread $0-levels] -> [expr min(sqrt($f1), 1)] -> 1:bar -> [$1 $2 $2 $2( -> curve
        [r $0-activations] -> [array set $0-levels]
        [r $0-show-link] -> [sel 0] -> [const 0( -> [s $0-levels]
        [table $0-pitch-list 256]
        [table $0-levels 256]
        """,
        count=count(),
    )


class MaxFace(Face):
    """The face is the presentation. In the patching view each control stands between its [r] and its [s]."""

    caption = "set $1"
    dim, bright = "textcolor 0.6 0.6 0.6 1.", "textcolor 0. 0. 0. 1."

    def __init__(self) -> None:
        super().__init__()
        self._cells = 0

    def _put(self, box: Box, x: int, y: int, above: tuple[str, ...] = (), below: tuple[str, ...] = ()) -> None:
        max_file.presented(box, x, y)
        box.width, box.height = min(box.width, 200), min(box.height, 24)
        row, column = divmod(self._cells, 7)
        self._cells += 1
        chain = [*(Box("object", text) for text in above), box, *(Box("object", text) for text in below)]
        parts = {f"b{n}": b.at(MARGIN + 230 * column, 60 + 190 * row + 34 * n) for n, b in enumerate(chain)}
        self.canvas.write(" -> ".join(parts), **parts)

    def label(self, x: int, y: int, text: str) -> None:
        self._put(comment(text, max_file.METRICS, 120), x, y)

    def text(self, x: int, y: int, width: int, name: str, text: str = "") -> None:
        self._put(Box("comment", text or "-", width, 20, 1, 0), x, y, (f"r $0-show-{name}",))

    def _control(self, box: Box, x: int, y: int, name: str, *below: str) -> None:
        self._put(box, x, y, (f"r $0-show-{name}",), (*below, f"s $0-{name}"))

    def number(self, x: int, y: int, name: str) -> None:
        self._control(max_file.widget("flonum", 50, 22), x, y, name)

    def slider(self, x: int, y: int, width: int, name: str, low: float, high: float) -> None:
        box = max_file.live("live.slider", name, width, 20, low, mmin=low, mmax=high, type=0, initial_enable=0)
        box.details |= {"orientation": 1, "showname": 0, "shownumber": 0}
        self._control(box, x, y, name)

    def word(self, x: int, y: int, letters: int, name: str) -> None:
        box = max_file.widget("textedit", 7 * letters + 4, 22, keymode=1, outputmode=1, lines=1, nosymquotes=1)
        self._control(box, x, y, name, "route text", "prepend symbol")

    def button(self, x: int, y: int, name: str) -> None:
        self._put(max_file.widget("button", 20, 20), x, y, below=(f"s $0-{name}",))

    def lamp(self, x: int, y: int, name: str) -> None:
        box = max_file.widget("led", 20, 20, oncolor=[0.13, 0.69, 0.38, 1.0], ignoreclick=1)
        self._put(box, x, y, (f"r $0-show-{name}",))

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
            [r $0-show-link] -> [sel 0] -> every
            """,
        )
        self.canvas.boxes.append(Box("object", "pd bars", inside=bars).at(140, MARGIN))

    def asked_key(self, x: int, y: int) -> None:
        box = max_file.widget("number", 70, 30, format=5, fontsize=18, ignoreclick=1, triangle=0)  # 60 reads C4
        self._put(box, x, y - 5, ("r $0-asked",))

    def finish(self, wiring: Box, y: int) -> Canvas:
        self.canvas.boxes.append(wiring.at(MARGIN, MARGIN))
        self.canvas.details = {"openinpresentation": 1, "openrect": [60, 80, WIDTH + 2 * MARGIN, y + 40]}
        return self.canvas
