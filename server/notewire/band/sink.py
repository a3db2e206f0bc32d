"""Where all that a band finds goes. `serve` puts it on the wire, and `transcribe` in a file."""

from collections.abc import Sequence

from notewire.core.addresses import Args
from notewire.core.arrays import Matrix, Samples
from notewire.core.notes import Bend, Expression, Frame, NoteEvent


class Sink:
    """Override what you need. A player goes by its name, which is empty for a soloist and for the band as a whole.

    Times are on the band's clock.
    """

    def send(self, player: str, address: str, args: Args) -> None:
        """A message, as soon as it is known."""

    def played(self, player: str, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        """Notes and bends that have just been sent, the note-offs of a panic or a fault among them."""

    def expressed(self, player: str, notes: Sequence[Expression]) -> None:
        """The held notes of a player whose `midi_expression` is on, after each frame's `played`."""

    def heard(self, player: str, samples: Samples, frames: Sequence[Frame]) -> None:
        """The hop that a player's engine has just read, before gain, and what it made of that on its own clock."""

    def captured(self, hop: Matrix) -> None:
        """The input as it came, a row for each of the band's channels, once every player has heard it."""

    def changed(self) -> None:
        """The line-up or the feeds have changed, or some player has another preset, templates, channel or rate."""

    def renamed(self, old: str, new: str) -> None:
        """A soloist has been given a name. The notes that it holds go on."""

    def failed(self, error: Exception) -> None:
        """A bug in one part of the band. If this returns, that part starts afresh and the others go on."""
        raise error
