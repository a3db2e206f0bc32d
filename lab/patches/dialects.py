"""What a script that serves both Pd and Max must say differently in each."""

from collections.abc import Callable
from dataclasses import dataclass

from lab.patches import max_file, pd_file
from lab.patches.canvas import Box, Canvas


@dataclass(frozen=True)
class Dialect:
    anything: str  # the trigger letter that passes any message
    read: str  # index in, value out
    write: str  # takes "index value", or `zero`
    zero: str
    tables: Callable[..., str]  # script lines that make the named tables of 128 numbers
    each: Callable[[], Box | Canvas]  # a list in, its numbers out one by one
    every_pitch: Callable[[], Canvas]  # a bang in, 0 to 127 out
    dial: Callable[[str, float, float, float], Box]
    toggle: Callable[[str], Box]
    voices: str  # copies of the patch {file}, numbered from 1 to {count}
    voice_in: str
    voice_out: str
    one_voice: str  # goes before a message for the voice numbered $1
    all_voices: str
    ramps: str  # an envelope of several segments
    strike: str  # tells it to jump to $1 and die away


def count() -> Canvas:
    return Canvas(
        "n in, 0 to n-1 out.",
        """
        [inlet] -> order=[t f b] -> [until] -> index=[f] -> [outlet]
        index ~> [+ 1] ~> 1:index
        order:1 -> [0( -> 1:index
        """,
    )


def _each() -> Canvas:
    return Canvas(
        "A list in, its numbers out one by one.",
        """
        [inlet] -> order=[t l l] -> [list length] -> count -> [get $1 1( -> store=[list store] -> [outlet]
        order:1 -> 1:store
        """,
        count=count(),
    )


PD = Dialect(
    anything="a",
    read="tabread",
    write="s",
    zero="const 0",
    tables=lambda *names: "\n".join(f"[table $0-{name} 128]" for name in names),
    each=_each,
    every_pitch=lambda: Canvas("", "[inlet] -> [128( -> count -> [outlet]", count=count()),
    dial=pd_file.dial,
    toggle=pd_file.toggle,
    voices="clone -s 1 {file} {count}",
    voice_in="inlet",
    voice_out="outlet~",
    one_voice="$1",
    all_voices="all",
    ramps="vline~",
    strike="$1 3, 0 1800 3",
)
MAX = Dialect(
    anything="l",
    read="table",
    write="table",
    zero="clear",
    tables=lambda *names: "",
    each=lambda: Box("object", "iter"),
    every_pitch=lambda: Canvas("", "[inlet] -> [uzi 128 0]:2 -> [outlet]"),
    dial=max_file.dial,
    toggle=lambda name: max_file.widget("toggle", 22, 22, varname=name),
    voices="poly~ {file} {count}",
    voice_in="in 1",
    voice_out="out~ 1",
    one_voice="target $1,",
    all_voices="target 0,",
    ramps="line~",
    strike="$1 3 0. 1800",
)
