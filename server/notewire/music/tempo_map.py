"""Where a recording's beats and bars fall, and its key: all that a MIDI file needs to put the notes on a grid."""

from collections.abc import Sequence
from typing import NamedTuple

from notewire.music.labels import Key


class TempoMap(NamedTuple):
    """`lengths` are the seconds of each beat, from the start of the recording. The last one repeats for ever."""

    lengths: Sequence[float]
    meter: int | None = None  # beats in a bar
    pickup: int = 0  # beats before the first whole bar
    key: Key | None = None
