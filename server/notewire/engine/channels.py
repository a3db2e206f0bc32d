"""A MIDI channel for each note that bends."""

from collections import deque

_CHANNELS = range(2, 17)  # MPE keeps channel 1 for messages to all notes


class Channels:
    def __init__(self) -> None:
        self.free = deque(_CHANNELS)

    def take(self) -> int:
        """The one that is longest unused, so that a synthesiser's release tail is left alone."""
        return self.free.popleft()

    def give_back(self, channel: int) -> None:
        if channel in _CHANNELS:
            self.free.append(channel)
