"""`notewire listen --find`."""

from notewire.core.addresses import PORT, PREFIX
from notewire.core.errors import NotewireError
from notewire.io.osc.discovery import Announced, find
from notewire.io.osc.network import show

_SEARCH = 2.0  # seconds. Daemons are asked at once, and again after one


def print_daemons() -> None:
    if not (daemons := find(_SEARCH)):
        raise NotewireError("No daemon is announced on this network. Give `notewire serve` both --announce and --host.")
    print("\n\n".join(map(describe, daemons)))


def describe(daemon: Announced) -> str:
    """With a command and a link for each address, ready to be copied."""
    flags = f" --port {daemon.port}" * (daemon.port != PORT) + f" --prefix {daemon.prefix}" * (daemon.prefix != PREFIX)
    lines = [f"{daemon.name}: {', '.join(daemon.players)}" if daemon.players else daemon.name]
    for address in daemon.addresses:
        lines.append(f"  notewire listen --host {address}{flags}")
        if daemon.page_port is not None:
            lines.append(f"  http://{show((address, daemon.page_port))}/")
    return "\n".join(lines)
