"""How the monitor, calibration, MIDI, recording and the like plug into the daemon.

Every call comes on the engine's thread, so return well within a millisecond. Longer work goes to
`Daemon.in_background` or to a thread of your own. An exception is logged, and the show goes on.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from notewire.core.addresses import Args

if TYPE_CHECKING:
    from notewire.core.arrays import Matrix, Samples
    from notewire.core.notes import Bend, Frame, NoteEvent
    from notewire.io.osc.hub import Peer
    from notewire.service.daemon import Daemon
    from notewire.service.seat import Seat


@dataclass(frozen=True)
class Request:
    """A command whose address (without the prefix and the player) and arguments fit the table in core/addresses.py.

    `reply(address, args)` and `refuse(reason)` reach whoever sent it. `sender` is None unless it came over UDP.
    `player` is the name that it was addressed to, and is empty at the root.
    """

    address: str
    args: tuple[Any, ...]
    reply: Callable[[str, Args], None]
    refuse: Callable[[str], None]
    sender: Peer | None = None
    player: str = ""


Handler = Callable[[Request], None]  # refuses by raising NotewireError


class _Plug:
    def start(self) -> None:
        """Before the show: open ports, import and run all that may be needed later. NotewireError stops the daemon."""

    def commands(self) -> Mapping[str, Handler]:
        return {}

    def greeting(self) -> Iterable[tuple[str, Args]]:
        """What a new subscriber must be told."""
        return ()

    def interrupted(self) -> None:
        """The next block does not follow on from the last."""

    def heartbeat(self) -> None:
        """Four times a second, after /status."""

    def close(self) -> None:
        """After the last note-off. Also called if `start` failed or never ran."""


class Extension(_Plug):
    """One for the whole band. Its commands and its greeting stand at the root and under every player."""

    def __init__(self, daemon: Daemon) -> None:
        self.daemon = daemon

    def asks_for(self, player: str, stream: str) -> bool:
        """Whether it needs a stream that is worked out only on demand. It is asked at every heartbeat."""
        return False

    def sent(self, player: str, address: str, args: Args) -> None:
        """Each message that was broadcast. `player` is empty at the root."""

    def played(self, seat: Seat, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        """Each frame's notes and bends as soon as they have gone out, and the note-offs of a panic or a fault."""

    def captured(self, hop: Matrix) -> None:
        """10 ms of finite input, a row for each of the band's channels, once all have heard it. Yours to keep."""

    def changed(self, seat: Seat) -> None:
        """See `SeatExtension.changed`."""


class SeatExtension(_Plug):
    """One for each player. Its commands and its greeting stand under that player."""

    def __init__(self, seat: Seat) -> None:
        self.seat = seat

    def heard(self, block: Samples, frames: Sequence[Frame]) -> None:
        """10 ms of what the engine read, at `seat.rate` and before gain, once its frames have gone out."""

    def changed(self) -> None:
        """The player has another preset, sample rate or templates, or its notes have begun or ceased to bend."""
