"""What a script that serves both Pd and Max must say differently in each."""

from collections.abc import Callable
from dataclasses import dataclass

from lab.patches import max_file, pd_file
from lab.patches.canvas import Box, Canvas

NOBODY = "-"  # stands where a name is needed, and is no player's


@dataclass(frozen=True)
class Dialect:
    anything: str  # the trigger letter that passes any message
    read: str  # index in, value out
    write: str  # takes "index value", or `zero`
    zero: str
    tables: Callable[..., str]  # script lines that make the named tables, of 128 numbers unless given a `size`
    each: Callable[[], Box | Canvas]  # a list in, its numbers out one by one
    every_pitch: Callable[[], Canvas]  # a bang in, 0 to 127 out
    numbers: Callable[[], Canvas]  # n in, 0 to n-1 out
    find: Callable[[], Canvas]  # a list in, and a bang out if it has the word that came in on the right
    after_word: Callable[[], Canvas]  # a message in, and the rest of it out if it begins with the word on the right
    console: str  # a chain that prints
    spell: Callable[[], Box | Canvas]  # a word in, the codes of its letters out one by one
    player: str  # [notewire] for the player {name}
    caption: str  # the message that sets a caption to $1
    blank: str  # the message that empties a caption
    paint: Callable[[str], str]  # the message that gives a caption's ground a colour, from #rrggbb
    readout: Callable[[int], list[Box]]  # a chain that shows any message, so many letters wide
    name_field: Callable[[str], Box]
    to_player: str  # a chain from that field to the message that chooses a player
    dial: Callable[[str, float, float, float], Box]
    toggle: Callable[[str], Box]
    button: Callable[[str], Box]
    band_pass: str  # a filter whose peak gain is 1
    band_pass_hertz: int  # its inlet for the frequency. The next is for the Q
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


def _max_tables(*names: str, size: int = 0) -> str:
    """Max makes a table of 128 numbers wherever one is named."""
    return "\n".join(f"[loadmess size {size}] -> [table $0-{name}]" for name in names if size)


PD = Dialect(
    anything="a",
    read="tabread",
    write="s",
    zero="const 0",
    tables=lambda *names, size=128: "\n".join(f"[table $0-{name} {size}]" for name in names),
    each=_each,
    every_pitch=lambda: Canvas("", "[inlet] -> [128( -> count -> [outlet]", count=count()),
    numbers=count,
    find=lambda: Canvas("", "[inlet] -> each -> same=[sel none] -> [outlet]\n[inlet] -> 1:same", each=_each()),
    after_word=lambda: Canvas("", f"[inlet] -> word=[route {NOBODY}] -> [outlet]\n[inlet] -> 1:word"),
    console="[print notewire]",
    spell=lambda: Canvas("", "[inlet] -> [list fromsymbol] -> each -> [outlet]", each=_each()),
    player="[notewire {name}]",
    caption="label $1",
    blank="label empty",
    paint=lambda colour: f"color {colour} {pd_file.INK}",
    readout=lambda letters: [Box("object", "list"), pd_file.atom("listbox", letters)],
    name_field=lambda name: pd_file.atom("symbolatom", 12, receive=f"$0-{name}"),
    to_player="[player $1(",
    dial=pd_file.dial,
    toggle=pd_file.toggle,
    button=lambda name: pd_file.button("empty", f"$0-{name}"),
    band_pass="bp~",
    band_pass_hertz=1,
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
    tables=_max_tables,
    each=lambda: Box("object", "iter"),
    every_pitch=lambda: Canvas("", "[inlet] -> [uzi 128 0]:2 -> [outlet]"),
    numbers=lambda: Canvas("", "[inlet] -> [uzi]:2 -> [- 1] -> [outlet]"),
    find=lambda: Canvas(
        "",
        """
        [inlet] -> same=[zl.sub]:1 -> [sel 0]:1 -> [t b] -> [outlet]
        [inlet] -> 1:same
        [loadmess none] -> 1:same
        """,
    ),
    after_word=lambda: Canvas(
        "",
        f"""
        [inlet] -> order=[t l l] -> open=[spigot] -> [zl.slice 1 @zlmaxsize 512]:1 -> [outlet]
        order:1 -> [zl.slice 1] -> same=[zl.sub]:1 -> 1:open
        [inlet] -> 1:same
        [loadmess {NOBODY}] -> 1:same
        """,
    ),
    console="[deferlow] -> [print notewire]",  # off Live's audio thread
    spell=lambda: Box("object", "spell"),
    player="[notewire @player {name}]",
    caption="set $1",
    blank="set",
    paint=lambda colour: "bgcolor " + " ".join(f"{byte / 255:.2f}" for byte in bytes.fromhex(colour[1:])) + " 1.",
    readout=lambda letters: [Box("object", "prepend set"), Box("message", "-", letters=letters)],
    name_field=lambda name: max_file.field(12, varname=name),
    to_player="[route text] -> [prepend player]",
    dial=max_file.dial,
    toggle=lambda name: max_file.widget("toggle", 22, 22, varname=name),
    button=lambda name: max_file.widget("button", 22, 22, varname=name),
    band_pass="reson~ 1. 440. 1.",
    band_pass_hertz=2,
    voices="poly~ {file} {count}",
    voice_in="in 1",
    voice_out="out~ 1",
    one_voice="target $1,",
    all_voices="target 0,",
    ramps="line~",
    strike="$1 3 0. 1800",
)
