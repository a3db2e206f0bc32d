"""Places a canvas's boxes so that every cord runs downward and, where it can, past no other box."""

import textwrap
from collections.abc import Iterator
from functools import cache
from itertools import combinations
from typing import NamedTuple

from lab.patches.canvas import Box, Canvas, Cord

MARGIN = 20  # all lengths are pixels
_GAP = 14
_COMMENT_LETTERS = 84
_REMARK_LETTERS = 44

Point = tuple[float, float]
Line = tuple[Point, Point]


class Metrics(NamedTuple):
    letter: int
    line: int
    port: int  # from a box's side to the middle of its outermost port


def comment(text: str, metrics: Metrics, letters: int = _COMMENT_LETTERS) -> Box:
    letters = min(letters, len(text))
    lines = len(textwrap.wrap(text, letters, break_on_hyphens=False))
    return Box("comment", text, letters * metrics.letter + 8, lines * metrics.line + 4, 1, 0, letters=letters)


def arrange(canvas: Canvas, metrics: Metrics) -> None:
    """Gives every measured box its place, and adds the heading and the remarks as comments."""
    heading = [comment(canvas.about, metrics).at(MARGIN, 12)] if canvas.about else []
    remarks = {box: comment(box.remark, metrics, _REMARK_LETTERS) for box in canvas.boxes if box.remark}
    top = max((box.y + box.height for box in canvas.boxes + heading if box.fixed), default=0) + _GAP
    _choose_rows(canvas, top, metrics)
    columns = _Columns(canvas, remarks, metrics)
    columns.choose()
    canvas.faults = list(columns.faults())
    canvas.boxes += heading + [note.at(box.x + box.width + 6, box.y) for box, note in remarks.items()]
    canvas.faults += [f"[{a.text}] overlaps [{b.text}]" for a, b in combinations(canvas.boxes, 2) if _overlap(a, b)]


def _overlap(a: Box, b: Box) -> bool:
    if a.overlays or b.overlays:
        return False
    return a.x < b.x + b.width and b.x < a.x + a.width and a.y < b.y + b.height and b.y < a.y + a.height


def extent(boxes: list[Box]) -> tuple[int, int]:
    width = max(box.x + box.width for box in boxes) + MARGIN
    return max(width, 400), max(box.y + box.height for box in boxes) + MARGIN


def _choose_rows(canvas: Canvas, top: int, metrics: Metrics) -> None:
    down = [cord for cord in canvas.cords if not cord.sideways]
    beside = {cord.target: cord.source for cord in canvas.cords if cord.sideways and cord.inlet == 0}

    def step(box: Box) -> int:
        branches = sum(cord.source is box for cord in down)
        return box.height + _GAP + min(4 * (branches - 1), 24)

    @cache
    def row(box: Box) -> int:
        if box.fixed:
            return box.y
        if box in beside:
            return row(beside[box])
        above = [row(cord.source) + step(cord.source) for cord in down if cord.target is box]
        return max(above, default=top) + 5 * min(len(above[1:]), 4) + box.drop * (metrics.line + 4 + _GAP)

    @cache
    def is_feeder(box: Box) -> bool:
        """Whether it only hands a value to one other box, with nothing but other feeders above it."""
        lone = sum(cord.source is box for cord in canvas.cords) == 1
        return lone and box.name != "inlet" and all(is_feeder(cord.source) for cord in down if cord.target is box)

    for box in canvas.boxes:
        box.y = row(box)
    for cord in sorted(down, key=lambda cord: -cord.source.y):
        if is_feeder(cord.source) and not cord.source.fixed:
            room = 5 * min(sum(other.target is cord.target for other in down) - 1, 4)
            cord.source.y = cord.target.y - step(cord.source) - room


class _Columns:
    """Depth first and left outlet first, each box takes the column that makes the least mess so far."""

    def __init__(self, canvas: Canvas, remarks: dict[Box, Box], metrics: Metrics) -> None:
        self.canvas, self.port = canvas, metrics.port
        self.width = {box: box.width + (remarks[box].width + 6 if box in remarks else 0) for box in canvas.boxes}
        self.height = {box: max(box.height, remarks.get(box, box).height) for box in canvas.boxes}
        self.placed = [box for box in canvas.boxes if box.fixed]

    def choose(self) -> None:
        for box in self.canvas.boxes:
            for link in self._chain_down_from(box):
                self._place(link)
            self._visit(box)
        for _ in range(3):  # now that every cord is known, the boxes in the way can step aside
            for box in self.canvas.boxes:
                if not box.fixed:
                    self._place(box, only_if_messy=True)

    def _chain_down_from(self, box: Box) -> list[Box]:
        """If a plain chain leads from `box` to one that is placed: that chain, lowest box first."""
        chain: list[Box] = []
        while box not in self.placed:
            onward = [cord.target for cord in self.canvas.cords if cord.source is box]
            if len(onward) != 1:
                return []
            chain, box = [box, *chain], onward[0]
        return chain

    def faults(self) -> Iterator[str]:
        for cord in self.canvas.cords:
            if not cord.sideways and cord.target.y < cord.source.y + cord.source.height:
                yield f"a cord runs up to [{cord.target.text}]"
        lines = [self._ends(cord) for cord in self.canvas.cords if not cord.sideways]
        for box in self.canvas.boxes:
            if any(self._covers(box, *line) for line in lines):
                yield f"a cord runs through [{box.text}]"
            if not self._in_order(box, self.canvas.boxes):
                yield f"[{box.text}] is out of order"

    def _visit(self, box: Box) -> None:
        if box not in self.placed:
            self._place(box)
            for cord in sorted((c for c in self.canvas.cords if c.source is box), key=lambda c: c.outlet):
                if cord.inlet == 0 or cord.target.inside:
                    self._visit(cord.target)

    def _place(self, box: Box, only_if_messy: bool = False) -> None:
        others = [other for other in self.placed if other is not box]
        known = {*others, box}
        cords = [cord for cord in self.canvas.cords if cord.source in known and cord.target in known]
        own = [cord for cord in cords if box in (cord.source, cord.target)]
        lines = [self._ends(cord) for cord in cords if cord not in own and not cord.sideways]
        nearby, lines = self._level_with(box, own, others, lines)
        if only_if_messy and self._mess(box, own, nearby, lines) < 10:
            return
        flowing = [other for other in others if not other.fixed]
        right = max((other.x + self.width[other] + _GAP for other in flowing), default=MARGIN)
        aligned = [
            box.x + round((a[0] - b[0]) * (1 if c.target is box else -1)) for c in own for a, b in [self._ends(c)]
        ]
        wish = aligned[0] if own else box.x if only_if_messy else right + 2 * _GAP * bool(flowing)
        columns = {wish, *aligned, right, *range(MARGIN, right + 200, 20)}
        columns |= {other.x + self.width[other] + _GAP for other in flowing}
        best = (float("inf"), right)
        for x in [box.column] if box.column else sorted(columns, key=lambda x: (abs(x - wish), -x)):
            distance = abs(x - wish) / 12
            if distance >= best[0]:
                break
            box.x = x
            if x >= MARGIN:
                best = min(best, (distance + self._mess(box, own, nearby, lines), x))
        box.x = best[1]
        self.placed = [*others, box]

    def _level_with(
        self, box: Box, own: list[Cord], others: list[Box], lines: list[Line]
    ) -> tuple[list[Box], list[Line]]:
        """The boxes and lines that `box` or its cords could meet in some column, and all ports, for their order."""
        heights = [box.y, box.y + self.height[box], *(y for cord in own for _, y in self._ends(cord))]
        top, bottom = min(heights) - _GAP, max(heights) + _GAP
        return (
            [b for b in others if _is_port(b) or (top < b.y + self.height[b] and b.y < bottom)],
            [(start, end) for start, end in lines if top < max(start[1], end[1]) and min(start[1], end[1]) < bottom],
        )

    def _mess(self, box: Box, own: list[Cord], others: list[Box], lines: list[Line]) -> float:
        if any(self._touch(box, other) for other in others) or not self._in_order(box, others):
            return 1e6
        mess = 100.0 * sum(self._covers(box, *line) for line in lines)
        for cord in own:
            line = self._ends(cord)
            if cord.sideways:
                mess += 100 * (cord.inlet == 0 and cord.target.x < cord.source.x)
            else:
                mess += 100 * sum(self._covers(other, *line) for other in [*others, box])
                mess += 12 * sum(_cross(*line, *other) for other in lines)
        return mess

    def _in_order(self, box: Box, others: list[Box]) -> bool:
        """Pd and Max number inlets and outlets from the left."""
        ports = self.canvas.ports(box.name.rstrip("~")) if _is_port(box) else []
        columns = [port.x for port in ports if port is box or port in others]
        return columns == sorted(set(columns))

    def _touch(self, a: Box, b: Box) -> bool:
        beside = a.x >= b.x + self.width[b] + _GAP or b.x >= a.x + self.width[a] + _GAP
        return not (beside or a.y >= b.y + self.height[b] + 6 or b.y >= a.y + self.height[a] + 6)

    def _covers(self, box: Box, start: Point, end: Point) -> bool:
        if end[1] <= box.y or max(start[0], end[0]) < box.x - 3:  # most cords are nowhere near
            return False
        upper, lower = max(start[1], box.y), min(end[1], box.y + self.height[box])
        if upper >= lower:
            return False
        a, b = (start[0] + (end[0] - start[0]) * (y - start[1]) / (end[1] - start[1]) for y in (upper, lower))
        return max(a, b) > box.x - 3 and min(a, b) < box.x + self.width[box] + 3

    def _ends(self, cord: Cord) -> tuple[Point, Point]:
        def port(box: Box, index: int, count: int) -> float:
            return box.x + self.port + (box.width - 2 * self.port) * index / max(count - 1, 1)

        source, target = cord.source, cord.target
        start = port(source, cord.outlet, source.outlets), source.y + self.height[source]
        return start, (port(target, cord.inlet, target.inlets), target.y)


def _is_port(box: Box) -> bool:
    return box.text.startswith(("inlet", "outlet"))


def _cross(a: Point, b: Point, c: Point, d: Point) -> bool:
    def side(p: Point, q: Point, r: Point) -> float:
        return (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])

    return side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0


def windows(canvas: Canvas) -> Iterator[Canvas]:
    """The canvas and every subpatch in it."""
    yield canvas
    for box in canvas.boxes:
        if box.inside:
            yield from windows(box.inside)
