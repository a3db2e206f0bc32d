"""A command, as its handler gets it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from notewire.core.addresses import Args
from notewire.io.osc.hub import Peer

ROOT = ""  # the name of the band as a whole, and of a soloist


@dataclass(frozen=True)
class Request:
    """A command whose address (without the prefix and the player) and arguments fit the table in core/addresses.py.

    `reply(address, args)` and `refuse(reason)` reach whoever sent it. `sender` is None unless it came over UDP.
    `player` is whom it is for, and is empty for the root. `at_root` says that it was sent to the root all the same,
    as a soloist's patch goes on doing once there is a band.
    """

    address: str
    args: tuple[Any, ...]
    reply: Callable[[str, Args], None]
    refuse: Callable[[str], None]
    sender: Peer | None = None
    player: str = ROOT
    at_root: bool = False


Handler = Callable[[Request], None]  # refuses by raising NotewireError


def label(player: str) -> str:
    """What a line about this player begins with in the log."""
    return f"{player}: " if player else ""
