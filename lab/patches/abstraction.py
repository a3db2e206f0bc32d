"""[notewire], but for the OSC and the socket, which Pd and Max do differently."""

from lab.patches.canvas import Canvas
from lab.patches.dialects import PD, Dialect
from lab.patches.following import followed

INLET = "Messages for the daemon, such as param threshold 0.4, or settings, such as player keys"
OUTLETS = (
    "Notes: pitch, velocity (0 is off), channel",
    "Bends: pitch, semitones, channel, loudness",
    "Activations: a number for each pitch, low to high",
    "Link: 1 when the daemon answers, 0 when it stops",
    "All else that the daemon says, by its first word",
)
_RENEW_MS = 1000  # also the longest wait for a restarted daemon
_RENEW_HEARTBEATS = 16  # 4 s
_LINK_MS = 1500  # six heartbeats
_HELD_MS = 900  # three /held may be lost, and yet no note outlives its sound by a second


def abstraction(d: Dialect, settings: list[str], arguments: str, /, **parts: Canvas) -> Canvas:
    """`arguments` is a chain that gives them as messages. `parts` are root, subscription, requests and socket."""
    canvas = Canvas(
        "Notes from a running notewire daemon. Open this object's help for its arguments, messages and outlets.",
        f"""
        [inlet] -> settings -> requests -> socket -> both=[t {d.anything} {d.anything}]
        both:0 -> sort=[route note held bend activations]
        both:1 -> followed -> sort
        {arguments} -> settings
        renewal -> subscription -> 1:requests
        sort:0 -> notes -> [outlet] "notes"
        sort:1 -> 1:notes
        sort:2 -> 2:notes
        notes:1 -> [outlet] "bends"
        sort:3 -> [outlet] +1 "activations"
        sort:4 -> link -> [outlet] "link"
        link:1 -> [outlet] "the rest"
        renewal:1 -> 1:requests
        root
        """,
        settings=_settings(d, settings),
        renewal=_renewal(d),
        followed=followed(d),
        notes=_notes(d),
        link=_link(d),
        **parts,
    )
    for port, text in zip(canvas.ports("inlet") + canvas.ports("outlet"), (INLET, *OUTLETS), strict=True):
        port.details["comment"] = text
    return canvas


def _settings(d: Dialect, names: list[str]) -> Canvas:
    route = f"[route {' '.join(names)}]"
    canvas = Canvas(
        "Settings of this object itself. It leaves the daemon before one changes. Other messages go on.",
        f"""
        [inlet] -> order=[t {d.anything} {d.anything}] -> which={route}
        order:1 -> any={route} -> leave=[t b] -> [s $0-leave]
        """,
    )
    for outlet, name in enumerate(names):
        canvas.write(f"which:{outlet} -> [s $0-{name}]" + (f"\nany:{outlet} -> leave" if outlet else ""))
    canvas.write(f"which:{len(names)} -> [outlet]")
    return canvas


def _renewal(d: Dialect) -> Canvas:
    return Canvas(
        "A subscription lapses after 10 s, and a restarted daemon knows no one: so ask again every second.",
        """
        [loadbang] -> soon -> tick=[t b b] -> [outlet] "subscribe"
        tick:1 -> [1( -> [v $0-subscribed]
        [r $0-leave] -> order=[t b b b] -> soon
        order:1 -> [0( -> after=[t i i] -> [s $0-left]
        after:1 -> [v $0-subscribed]
        order:2 -> [v $0-subscribed] -> [sel 1] -> [unsubscribe( -> [outlet]
        """,
        soon=_pd_pacing() if d is PD else _max_pacing(),
    )


def _pd_pacing() -> Canvas:
    return Canvas(
        "Bangs once all the settings are in, and every second.",
        f"[inlet] -> [del 0] -> [metro {_RENEW_MS}] -> [outlet]",
    )


def _max_pacing() -> Canvas:
    return Canvas(
        "Bangs once all the settings are in, and every second. Live stops the timers with its audio engine, so the "
        "first bang needs none, and the daemon's heartbeats bring more.",
        f"""
        [inlet] -> order=[t b b] -> [deferlow] -> once=[onebang] -> out=[outlet]
        order:1 -> 1:once
        once -> [del {_RENEW_MS}] -> [metro {_RENEW_MS}] -> out
        [r $0-heartbeat] -> [counter 0 {_RENEW_HEARTBEATS}] -> [sel {_RENEW_HEARTBEATS}] -> out
        """,
    )


def _link(d: Dialect) -> Canvas:
    return Canvas(
        "UDP cannot tell whether anyone is there. The link is up while the daemon's heartbeat, status, keeps coming.",
        f"""
        [inlet] -> order=[t {d.anything} {d.anything} {d.anything}]:2 -> kind=[route status] -> state=[route stopped]
        state:0 -> down=[0( -> up=[change -1] -> both=[t i i] -> [outlet] "link"
        state:1 -> beat=[t b b] -> [1( -> up
        beat:1 -> [del {_LINK_MS}] -> down
        [r $0-left] -> down
        {"" if d is PD else "state:1 -> [t b] -> [s $0-heartbeat]"}
        both:1 -> [v $0-linked]
        order:1 -> [route error] -> {d.console}
        order:0 -> [outlet] "the rest"
        """,
    )


def _notes(d: Dialect) -> Canvas:
    return Canvas(
        "Every note-on gets exactly one note-off, whatever is lost on the way. "
        'The table "sounding" holds the channel of each pitch that is on, or else zero.',
        f"""
        [inlet] -> start -> out=[outlet] "pitch velocity channel"
        [inlet] -> repair
        end -> out
        [inlet] -> bend=[t l l] -> known=[spigot] -> [outlet] "bends of sounding notes"
        bend:1 -> [$1( -> [{d.read} $0-sounding] -> [> 0] -> 1:known
        {d.tables("sounding", "listed")}
        """,
        start=_start(d),
        end=_end(d),
        repair=_repair(d),
    )


def _start(d: Dialect) -> Canvas:
    return Canvas(
        "Pitch, velocity, channel and age in. Any note first ends what sounds at its pitch. A note-on goes on.",
        f"""
        [inlet] -> order=[t l l] -> [$2 $1 $3( -> [route 0]:1 -> on=[t l l b] -> [$2 $1 $3( -> [outlet]
        on:1 -> [$2 $3( -> [{d.write} $0-sounding]
        on:2 -> [s $0-started]
        order:1 -> [$1( -> [s $0-end]
        """,
    )


def _end(d: Dialect) -> Canvas:
    return Canvas(
        "Ends a pitch, if it is sounding.",
        f"""
        [r $0-end] -> pitch=[t i i] -> [{d.read} $0-sounding] -> [sel 0]:1 -> note=[pack i i] -> order=[t l l]
        pitch:1 -> 1:note
        order:0 -> [$2 0 $1( -> [outlet]
        order:1 -> [$2 0( -> [{d.write} $0-sounding]
        """,
    )


def _repair(d: Dialect) -> Canvas:
    return Canvas(
        "Four times a second the daemon lists the pitches that it holds. Any other lost its note-off, and ends here. "
        f"With no list for {_HELD_MS} ms, all end.",
        f"""
        [inlet] -> order=[t b {d.anything} b b] -> sweep=[t b] -> every_pitch -> pitch=[t i i]
        pitch:0 -> [{d.read} $0-listed] -> [sel 0] -> stale=[i] -> [s $0-end]
        pitch:1 -> 1:stale
        order:1 -> [route bang]:1 -> each -> [$1 1( -> listed=[{d.write} $0-listed]
        order:2 -> forget=[{d.zero}( -> listed
        order:3 -> watchdog -> late=[t b b] -> sweep
        late:1 -> forget
        """,
        every_pitch=d.every_pitch(),
        each=d.each(),
        watchdog=Canvas(
            "Bangs when the lists stop. A note that comes with no list before it starts the wait too.",
            f"""
            [inlet] -> wait=[t b b] -> [del {_HELD_MS}] -> late=[t b b] -> [outlet]
            [r $0-started] -> [v $0-waiting] -> [sel 0] -> wait
            late:1 -> [0( -> waiting=[v $0-waiting]
            wait:1 -> [1( -> waiting
            """,
        ),
    )
