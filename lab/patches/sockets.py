"""The two [notewire] abstractions, each with its own way to turn messages into OSC and back."""

from lab.patches.abstraction import abstraction
from lab.patches.canvas import Canvas
from lab.patches.dialects import MAX, PD
from notewire.core.addresses import PORT, PREFIX, STREAMS

HOST = "127.0.0.1"
SETTINGS = ["port", "host", "prefix", "streams"]
_STREAMS = " ".join(STREAMS)
_REQUESTS = "A message begins with its address: two words if it has two, but one if it comes in on the right."


def pd_notewire() -> Canvas:
    arguments = Canvas(
        "[notewire port host prefix], each optional.",
        """
        [loadbang] -> [args( -> [pdcontrol] -> first=[list split 1] -> [port $1( -> out=[outlet]
        first:1 -> second=[list split 1] -> [host $1( -> out
        second:1 -> [list split 1] -> [prefix $1( -> out
        """,
    )
    subscription = Canvas(
        "With no port named, the daemon answers to the socket that asked.",
        f"""
        [inlet] -> [list subscribe( -> streams=[list append {_STREAMS}] -> [outlet]
        [r $0-streams] -> 1:streams
        """,
    )
    requests = Canvas(
        _REQUESTS,
        f"""
        [inlet] -> size=[t a a] -> two=[list split 2] -> order=[t b l] -> arguments=[list append]
        arguments -> format=[oscformat] -> [outlet]
        [inlet] -> one=[list split 1] -> order
        size:1 -> [list length] -> [min 2] -> 1:two
        two:1 -> 1:arguments
        one:1 -> 1:arguments
        order:1 -> prefix=[list prepend {PREFIX}] -> [list prepend set] -> [list trim] -> format
        [r $0-prefix] -> 1:prefix
        """,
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
    depth = Canvas(
        "How many words the prefix has.",
        "[r $0-prefix] -> [list] -> [set $1, bang( -> [oscformat] -> [oscparse] -> [list length] -> [outlet]",
    )
    socket = Canvas(
        "Packets in, the daemon's messages out. Replies come back on the sending socket, so no port is taken.",
        """
        [inlet] -> order=[t l b] -> [list prepend send] -> [list trim] -> udp=[netsend -u -b] -> [v $0-connected]
        order:1 -> connect -> udp
        udp:1 -> [oscparse] -> words=[list split 1]:1 -> [list trim] -> [outlet]
        depth -> 1:words
        """,
        connect=connect,
        depth=depth,
    )
    return abstraction(PD, SETTINGS, arguments=arguments, subscription=subscription, requests=requests, socket=socket)


def max_notewire() -> Canvas:
    arguments = Canvas(
        "@port, @host, @prefix, @streams and @reply, each optional.", "[patcherargs]:1 -> [route done]:1 -> [outlet]"
    )
    subscription = Canvas(
        "[udpsend] cannot hear replies, so name a port for them. Unless @reply fixes it, one is drawn from the clock, "
        "and again after five tries with no answer, in case it was taken.",
        f"""
        [inlet] -> order=[t b b] -> port=[i] -> [subscribe $1( -> streams=[append {_STREAMS}] -> [outlet]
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
        [inlet] -> size=[t l l] -> [append 0] -> two=[zl.slice 2] -> prefix=[prepend {PREFIX}]
        prefix -> [tosymbol @separator /] -> message=[zl.join] -> [zl.ecils 1] -> [outlet]
        [inlet] -> [append 0] -> one=[zl.slice 1] -> prefix
        size:1 -> [zl.len] -> [clip 1 2] -> 1:two
        two:1 -> 1:message
        one:1 -> 1:message
        [r $0-prefix] -> [prepend set] -> prefix
        """,
    )
    socket = Canvas(
        "OSC out, and the daemon's messages in, with the address as words and no prefix.",
        f"""
        [inlet] -> udp=[udpsend {HOST} {PORT}]
        [r $0-port] -> [prepend port] -> udp
        [r $0-host] -> [prepend host] -> udp
        [r $0-listen] -> [prepend port] -> [udpreceive 7772] -> [append 0] -> parts=[zl.slice 1 @zlmaxsize 512]
        parts -> [regexp [^/]+]:2 -> words=[zl.slice 1]:1 -> message=[zl.join @zlmaxsize 512]
        message -> [zl.ecils 1 @zlmaxsize 512] -> [outlet]
        [r $0-prefix] -> [regexp [^/]+]:2 -> [zl.len] -> 1:words
        parts:1 -> 1:message
        """,
    )
    settings = [*SETTINGS, "reply"]
    return abstraction(MAX, settings, arguments=arguments, subscription=subscription, requests=requests, socket=socket)
