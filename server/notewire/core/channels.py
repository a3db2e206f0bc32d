"""MIDI channels, counted from 1, and the allocator that gives each bending note one of its own."""

from collections.abc import Collection

DRUM_CHANNEL = 10  # General MIDI plays drums on it, whatever the program
PITCHED_CHANNELS = tuple(channel for channel in range(1, 17) if channel != DRUM_CHANNEL)
MEMBER_CHANNELS = PITCHED_CHANNELS[1:]  # of MPE's lower zone, which keeps channel 1 for messages to all notes


class ChannelAllocator:
    """Gives out the channel that has been free for longest, so that a synthesiser's release tail is not bent."""

    def __init__(self) -> None:
        self._notes = dict.fromkeys(range(1, 17), 0)  # how many each holds, in the order in which they were last used

    def take(self, among: Collection[int]) -> int:
        """If none of them is free, the one that holds the fewest notes."""
        channel = min((each for each in self._notes if each in among), key=self._notes.__getitem__)
        self._notes[channel] = self._notes.pop(channel) + 1
        return channel

    def give_back(self, channel: int) -> None:
        self._notes[channel] = self._notes.pop(channel) - 1
