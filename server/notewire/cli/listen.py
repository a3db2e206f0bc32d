"""`notewire listen`."""

import math
import time
from dataclasses import astuple
from typing import Annotated

import typer

from notewire.cli.progress import abandon_output, is_closed_pipe, say
from notewire.cli.serve import on_stop
from notewire.core.addresses import PORT, PREFIX, STREAMS
from notewire.core.errors import NotewireError

_ANSWER_TIMEOUT_S = 2.0  # before it says that nobody answers


def listen(
    host: Annotated[str, typer.Option(metavar="H", help="Where the daemon runs.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", help="The daemon's --port.")] = PORT,
    prefix: Annotated[str, typer.Option(metavar="/NAME", help="The daemon's --prefix.")] = PREFIX,
    everything: Annotated[
        bool, typer.Option("--all", help="Print activations, bends, music and every status too.")
    ] = False,
    player: Annotated[str, typer.Option(metavar="NAME", help="Follow this player, and not the whole band.")] = "",
    music: Annotated[bool, typer.Option("--music", help="Print chords, key and beats too.")] = False,
    find: Annotated[bool, typer.Option("--find", help="List the daemons that are announced on this network.")] = False,
) -> None:
    """Subscribe to a running daemon, and print its notes until Ctrl-C."""
    if find:
        from notewire.cli.find import print_daemons

        print_daemons()
        return
    import notewire_client as wire
    from notewire.core.notes import describe_note

    streams = STREAMS if everything else ("notes", "music") if music else ("notes",)
    try:
        client = wire.Client(host, port, streams=streams, prefix=prefix, player=player)
    except wire.ClientError as error:
        raise NotewireError(str(error)) from None
    stops: list[bool] = []
    on_stop(lambda: stops.append(True))
    states: dict[str, str] = {}  # the last one printed, by player
    linked, deadline = False, time.monotonic() + _ANSWER_TIMEOUT_S

    def describe(event: wire.Event) -> str | None:
        nonlocal deadline, linked
        match event:
            case wire.NoteOn():
                return describe_note(event.pitch, event.velocity)
            case wire.NoteOff():
                return describe_note(event.pitch, 0)
            case wire.Link(connected):
                states.clear()
                linked, deadline = connected, math.inf
                return f"connected to {host}:{port}" if connected else "disconnected"
            case wire.Error(_, reason) if player and not linked:
                raise NotewireError(reason)
            case wire.Status() if everything or event.state != states.get(event.player):
                states[event.player] = event.state
                return "status {}, {:.0f} dBFS, load {:.0%}, dropped {}".format(*astuple(event))
            case wire.Activations(values, pitches):
                pairs = zip(pitches, values, strict=True)
                return "activations" + "".join(f" {pitch:g}:{value:.3f}" for pitch, value in pairs if value >= 1e-3)
            case wire.Sounds(names):
                return f"sounds {', '.join(names)}" if names else None
            case wire.Status() | wire.Tuning() | wire.Bleed() if not everything:
                return None
        words = (f"{value:.5g}" if isinstance(value, float) else str(value) for value in astuple(event))
        return " ".join([type(event).__name__.lower(), *words])

    with client:
        while not stops:
            for event in client.events(seconds=0.2):
                if (line := describe(event)) is not None:
                    whose = f"{event.player}: " if event.player and not player else ""
                    _print(f"{time.strftime('%H:%M:%S')} {whose}{line}")
            if time.monotonic() > deadline:
                deadline = math.inf
                say(f"Nothing answers at {host}:{port} yet: check that `notewire serve` runs and allows this machine.")


def _print(line: str) -> None:
    try:
        print(line, flush=True)
    except OSError as error:
        if not is_closed_pipe(error):
            raise
        abandon_output()
        raise typer.Exit from None
