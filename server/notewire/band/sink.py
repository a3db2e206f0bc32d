"""Where all that a band finds goes. `serve` puts it on the wire, and `transcribe` in a file."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from notewire.core.addresses import Args
from notewire.core.arrays import Matrix, Samples
from notewire.core.notes import Bend, Frame, NoteEvent

if TYPE_CHECKING:
    from notewire.band.player import Player


class Sink:
    """Override what you need. Times are on the band's clock."""

    def send(self, player: str, address: str, args: Args) -> None:
        """A message, as soon as it is known. `player` is empty for a soloist, and for the band as a whole."""

    def played(self, player: Player, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        """Notes and bends that have just been sent."""

    def heard(self, player: Player, samples: Samples, frames: Sequence[Frame]) -> None:
        """What a player's engine has just read, and what it made of that, on the engine's own clock."""

    def captured(self, hop: Matrix) -> None:
        """The input as it came, a row for each of the band's channels, once every player has heard it."""

    def changed(self, player: Player) -> None:
        """It has another engine, or other templates by name, or its notes have begun or ceased to bend."""

    def failed(self, error: Exception) -> None:
        """A bug in one part of the band. If this returns, that part starts afresh and the others go on."""
        raise error
