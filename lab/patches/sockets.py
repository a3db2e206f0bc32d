"""The two [notewire] abstractions, each with its own way to turn messages into OSC and back."""

from lab.patches.abstraction import abstraction
from lab.patches.canvas import Canvas
from lab.patches.dialects import MAX, PD
from lab.patches.following import EVERYONE, is_for_first
from notewire.core.addresses import PORT, PREFIX

HOST = "127.0.0.1"
SETTINGS = ["port", "host", "prefix", "streams", "player"]
STREAMS = "notes activations bends"  # music costs the daemon work, so it comes only to those who name it
_ROOT = "What every address begins with: the prefix, then the player if there is one."
_REQUESTS = (
    "A message begins with its address: two words if it has two, but one for channel, or if it comes in on the right."
)


def pd_notewire() -> Canvas:
    arguments = Canvas(
        "[notewire player port host prefix], each optional. A port is a number, so a first word is a player.",
        """
        [loadbang] -> [args( -> [pdcontrol] -> order=[t l l] -> skip=[list split 0]:1 -> first=[list split 1]
        first -> [port $1( -> out=[outlet]
        order:1 -> [list split 1] -> [route symbol] -> named=[t b s] -> [1( -> 1:skip
        named:1 -> [player $1( -> out
        first:1 -> second=[list split 1] -> [host $1( -> out
        second:1 -> [list split 1] -> [prefix $1( -> out
        """,
    )
    root = Canvas(
        f"{_ROOT} The way through OSC and back splits it into words.",
        f"""
        [r $0-prefix] -> new=[t b a] -> player=[list append] -> prefix=[list prepend {PREFIX}] -> order=[t b l]
        new:1 -> 1:prefix
        [r $0-player] -> given=[t a a] -> all=[route {EVERYONE}] -> named=[t b a] -> player
        all:1 -> named
        named:1 -> 1:player
        given:1 -> has_letters -> [s $0-named]
        order:0 -> format=[oscformat] -> [oscparse] -> [s $0-root]
        order:1 -> [list prepend set] -> [list trim] -> format
        """,
        has_letters=Canvas(
            "0 for a bang or an empty word, and otherwise 1.",
            """
            [inlet] -> [list] -> word=[list split 1] -> [list fromsymbol] -> size=[list length] -> [> 0] -> [outlet]
            word:2 -> size
            """,
        ),
    )
    subscription = Canvas(
        "With no port named, the daemon answers to the socket that asked.",
        f"""
        [inlet] -> [list subscribe( -> streams=[list append {STREAMS}] -> [outlet]
        [r $0-streams] -> 1:streams
        """,
    )
    requests = Canvas(
        _REQUESTS,
        f"""
        [inlet] -> size=[t a a a] -> two=[list split 2] -> order=[t b l] -> arguments=[list append]
        arguments -> format=[oscformat] -> [outlet]
        [inlet] -> own=[t a b] -> one=[list split 1] -> order
        size:1 -> short=[route channel]:1 -> [list length] -> [min 2] -> 1:two
        short:0 -> [1( -> 1:two
        two:1 -> 1:arguments
        one:1 -> 1:arguments
        order:1 -> whose=[list prepend] -> prefix=[list prepend {PREFIX}] -> [list prepend set] -> [list trim] -> format
        size:2 -> for_first -> 1:whose
        own:1 -> 1:whose
        [r $0-root] -> 1:prefix
        """,
        for_first=is_for_first(PD),
    )
    connect = Canvas(
        "Connects before the first packet, and again after the address has changed.",
        f"""
        [inlet] -> [v $0-connected] -> [sel 0] -> host=[symbol {HOST}] -> where=[pack s {PORT}]
        where -> [connect $1 $2( -> out=[outlet]
        [r $0-host] -> [list] -> 1:host
        [r $0-port] -> 1:where
        [r $0-left] -> [disconnect( -> out
        """,
    )
    socket = Canvas(
        "Packets in, the daemon's messages out. Replies come back on the sending socket, so no port is taken.",
        """
        [inlet] -> order=[t l b] -> [list prepend send] -> [list trim] -> udp=[netsend -u -b] -> [v $0-connected]
        order:1 -> connect -> udp
        udp:1 -> [oscparse] -> words=[list split 1]:1 -> [list trim] -> [outlet]
        [r $0-root] -> [list length] -> 1:words
        """,
        connect=connect,
    )
    parts = {"root": root, "subscription": subscription, "requests": requests, "socket": socket}
    return abstraction(PD, SETTINGS, "arguments", arguments=arguments, **parts)


def max_notewire() -> Canvas:
    arguments = "[patcherargs]:1 -> [route done]:1"  # inside a subpatcher it would read that subpatcher's
    root = Canvas(
        _ROOT,
        f"""
        [r $0-prefix] -> new=[t b l] -> prefix=[{PREFIX}( -> player=[append] -> [s $0-root]
        new:1 -> [prepend set] -> prefix
        [r $0-player] -> given=[t b l b] -> prefix
        given:2 -> [set( -> player
        given:2 -> [0( -> named=[s $0-named]
        given:1 -> [route 0]:1 -> word=[route bang {EVERYONE}]:2 -> [regexp .+]:2 -> name=[t l b]
        name:0 -> [prepend set] -> player
        word:1 -> yes=[1( -> named
        name:1 -> yes
        """,
    )
    subscription = Canvas(
        "[udpsend] cannot hear replies, so name a port for them. Unless @reply fixes it, one is drawn from the clock, "
        "and again after five tries with no answer, in case it was taken.",
        f"""
        [inlet] -> order=[t b b] -> port=[i] -> [subscribe $1( -> streams=[append {STREAMS}] -> [outlet]
        order:1 -> [v $0-linked] -> [sel 0] -> free=[spigot 1] -> [counter 0 4] -> [sel 0] -> clock=[cpuclock]
        clock -> [expr 20000 + int($f1 * 1000.) % 10000] -> chosen=[t i i] -> 1:port
        chosen:1 -> [s $0-listen]
        [r $0-reply] -> fixed=[t i 0] -> chosen
        fixed:1 -> 1:free
        [r $0-streams] -> [prepend set] -> streams
        """,
    )
    requests = Canvas(
        f"{_REQUESTS} A 0 is added and cut off again, as [zl] cannot hold an empty list.",
        f"""
        [inlet] -> size=[t l l l] -> [append 0] -> two=[zl.slice 2] -> prefix=[prepend {PREFIX}]
        prefix -> [tosymbol @separator /] -> message=[zl.join] -> [zl.ecils 1] -> [outlet]
        [inlet] -> own=[t l b] -> [append 0] -> one=[zl.slice 1] -> prefix
        size:1 -> short=[route channel]:1 -> [zl.len] -> [clip 1 2] -> 1:two
        short:0 -> [t 1] -> 1:two
        two:1 -> 1:message
        one:1 -> 1:message
        size:2 -> for_first -> nobody=[route bang] -> root=[{PREFIX}( -> whose=[prepend set] -> prefix
        nobody:1 -> first=[prepend {PREFIX}] -> whose
        own:1 -> root
        [r $0-root] -> new=[prepend set] -> root
        new -> first
        """,
        for_first=is_for_first(MAX),
    )
    socket = Canvas(
        "OSC out, and the daemon's messages in, with the address as words and no prefix.",
        f"""
        [inlet] -> udp=[udpsend {HOST} {PORT}]
        [r $0-port] -> [prepend port] -> udp
        [r $0-host] -> [prepend host] -> udp
        [r $0-listen] -> [prepend port] -> [udpreceive 7772 @quiet 1] -> [append 0] -> parts=[zl.slice 1 @zlmaxsize 512]
        parts -> [regexp [^/]+]:2 -> words=[zl.slice 1]:1 -> message=[zl.join @zlmaxsize 512]
        message -> [zl.ecils 1 @zlmaxsize 512] -> [outlet]
        [r $0-root] -> [tosymbol @separator /] -> [regexp [^/]+]:2 -> [zl.len] -> 1:words
        parts:1 -> 1:message
        """,
    )
    parts = {"root": root, "subscription": subscription, "requests": requests, "socket": socket}
    return abstraction(MAX, [*SETTINGS, "reply"], arguments, **parts)
