"""The lamp, which shows the daemon's state as a word on a colour."""

from lab.patches import max_file, pd_file
from lab.patches.canvas import Box, Canvas
from lab.patches.dialects import PD, Dialect

GREEN, AMBER, RED, UNLIT = "#40c878", "#ffb030", "#ff6060", "#e0e0e0"
NO_ANSWER = "no-answer"
_WIDTH = 110
_BESIDE_HEADING = 640
_PATIENCE_MS = 800  # two heartbeats may be lost, and yet a frozen daemon shows within a second


def lamp(d: Dialect, caption: str) -> Canvas:
    """Takes what [notewire]'s last outlet gives. It sends the word and the colour to the name `caption`."""
    return Canvas(
        f"Green while all is well, amber while no sound comes, and red for a fault or {_PATIENCE_MS} ms of no answer.",
        f"""
        [inlet] -> [route status] -> beat=[t {d.anything} b] -> status=[unpack s f] -> state=[t s s]
        beat:1 -> [del {_PATIENCE_MS}] -> gone=[{NO_ANSWER} 0( -> status
        [loadbang] -> gone
        state:0 -> [{d.caption}( -> out=[s {caption}]
        state:1 -> kind=[sel running starting silent] -> [{d.paint(GREEN)}( -> out
        kind:1 -> wary=[{d.paint(AMBER)}( -> out
        kind:2 -> wary
        kind:3 -> [t b] -> [{d.paint(RED)}( -> out
        """,
    )


def add_lamp(canvas: Canvas, d: Dialect, wire: str = "wire", *, place: int = 0, remark: str = "") -> None:
    """Shows the state of the [notewire] named `wire` beside the heading. Lamps stand in a row, from `place` 0."""
    name, x = f"$0-{wire}-lamp", _BESIDE_HEADING + 200 * place
    canvas.write(f"{wire}:4 -> lamp", lamp=lamp(d, name))
    if d is PD:
        canvas.boxes.append(shown := pd_file.tile(_WIDTH, 22, name, RED).at(x, 14))
    else:
        shown = max_file.caption(_WIDTH).at(x, 46)
        canvas.write("receive -> shown", receive=Box("object", f"r {name}").at(x, 12), shown=shown)
    shown.remark = remark
