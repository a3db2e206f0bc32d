"""How the monitor, calibration, adaptation, MIDI and recording plug into the daemon."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from notewire.core.arrays import Samples
    from notewire.core.notes import Bend, Frame, NoteEvent
    from notewire.io.osc.hub import Peer
    from notewire.service.daemon import Daemon

Args = Sequence[Any] | Any  # plain values, or an array of floats


@dataclass(frozen=True)
class Request:
    """A command whose address (without the prefix) and arguments fit the table in osc/addresses.py.

    `reply(address, args)` and `refuse(reason)` reach whoever sent it. `sender` is None unless it came over UDP.
    """

    address: str
    args: tuple[Any, ...]
    reply: Callable[[str, Args], None]
    refuse: Callable[[str], None]
    sender: Peer | None = None


Handler = Callable[[Request], None]  # refuses by raising NotewireError


class Extension:
    """Override what you need. Every call comes on the engine's thread, so return well within a millisecond.

    Longer work goes to `Daemon.in_background` or to a thread of your own. An exception is logged, and the show goes on.
    """

    def __init__(self, daemon: Daemon) -> None:
        self.daemon = daemon

    def start(self) -> None:
        """Before the show: open ports, import and run all that may be needed later. NotewireError stops the daemon."""

    def commands(self) -> Mapping[str, Handler]:
        return {}

    def greeting(self) -> Iterable[tuple[str, Args]]:
        """What a new subscriber must be told."""
        return ()

    def sent(self, address: str, args: Args) -> None:
        """Each message that was broadcast."""

    def played(self, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        """Each frame's notes and bends as soon as they have gone out, and the note-offs of a panic or a fault."""

    def heard(self, block: Samples, frames: Sequence[Frame]) -> None:
        """About 10 ms of finite input at `daemon.rate`, before gain, once its frames have gone out. Yours to keep."""

    def interrupted(self) -> None:
        """The next block does not follow on from the last."""

    def changed(self) -> None:
        """`daemon.engine` is a new one (another preset or sample rate), or other templates were loaded by name."""

    def close(self) -> None:
        """After the last note-off. Also called if `start` failed or never ran."""
