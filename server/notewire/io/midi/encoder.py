"""An engine's events and bends as MIDI messages, for files and ports alike.

In MPE (MIDI Polyphonic Expression) each note has a channel to itself, so that it can bend alone. We use the lower
zone: channel 1 manages, and the notes take turns on the others.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from mido import Message

from notewire.core.notes import Bend, NoteEvent, velocity_of

BEND_RANGE = 48  # semitones each way, MPE's default
_MEMBERS = [channel for channel in range(1, 16) if channel != 9]  # from 0; General MIDI plays drums on the tenth
_BEND_SENSITIVITY, _ZONE_SIZE = 0, 6  # registered parameter numbers


@dataclass
class _Voice:
    channel: int
    wheel: int = 0
    pressure: int = 0


def _registered(channel: int, parameter: int, value: int) -> list[Message]:
    """Selects the parameter, sets it, and selects none again.

    Controller 38, the fine part, is left out: JUCE would join it to the coarse part, and take 48 semitones for 6144.
    """
    controls = ((101, 0), (100, parameter), (6, value), (101, 127), (100, 127))
    return [Message("control_change", channel=channel, control=control, value=data) for control, data in controls]


class MidiEncoder:
    """Plain MIDI on each event's own channel, or MPE with pitch bend and loudness as channel pressure."""

    def __init__(self, mpe: bool = False) -> None:
        self.mpe = mpe
        self._voices: dict[int, _Voice] = {}  # by pitch, oldest first
        self._free = deque(_MEMBERS)  # longest unused first, so that a release tail is not bent by the next note

    def setup(self) -> list[Message]:
        """To be sent once, before any note."""
        if not self.mpe:
            return []
        ranges = (message for channel in _MEMBERS for message in _registered(channel, _BEND_SENSITIVITY, BEND_RANGE))
        return [*_registered(0, _ZONE_SIZE, 15), *ranges]

    def encode(self, events: Iterable[NoteEvent], bends: Iterable[Bend] = ()) -> list[Message]:
        """One frame's messages. Every note-on gets exactly one note-off."""
        messages = []
        for event in events:
            messages += self._end(event.pitch)
            if event.velocity:
                messages += self._start(event)
        for bend in bends if self.mpe else ():
            if (voice := self._voices.get(bend.pitch)) is not None:
                messages += self._move(voice, bend)
        return messages

    def release(self) -> list[Message]:
        """Ends every note."""
        return [message for pitch in list(self._voices) for message in self._end(pitch)]

    def _start(self, event: NoteEvent) -> list[Message]:
        messages = []
        if self.mpe:
            if not self._free:
                messages += self._end(next(iter(self._voices)))
            voice = _Voice(self._free.popleft(), pressure=event.velocity)
            messages.append(Message("pitchwheel", channel=voice.channel, pitch=0))
            messages.append(Message("aftertouch", channel=voice.channel, value=voice.pressure))
        else:
            voice = _Voice((event.channel - 1) % 16)
        self._voices[event.pitch] = voice
        return [*messages, Message("note_on", channel=voice.channel, note=event.pitch, velocity=event.velocity)]

    def _end(self, pitch: int) -> list[Message]:
        if (voice := self._voices.pop(pitch, None)) is None:
            return []
        if self.mpe:
            self._free.append(voice.channel)
        return [Message("note_off", channel=voice.channel, note=pitch)]

    @staticmethod
    def _move(voice: _Voice, bend: Bend) -> list[Message]:
        wheel = max(-8192, min(8191, round(float(bend.semitones) / BEND_RANGE * 8192)))
        pressure = velocity_of(float(bend.loudness))
        messages = []
        if wheel != voice.wheel:
            messages.append(Message("pitchwheel", channel=voice.channel, pitch=wheel))
        if pressure != voice.pressure:
            messages.append(Message("aftertouch", channel=voice.channel, value=pressure))
        voice.wheel, voice.pressure = wheel, pressure
        return messages
