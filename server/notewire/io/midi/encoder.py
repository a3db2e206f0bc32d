"""The players' events, bends and expression as MIDI messages, for files and ports alike.

In MPE (MIDI Polyphonic Expression) each note has a channel to itself, so that it can bend alone. We use the lower
zone: channel 1 manages, and the notes take turns on the others. routing.py says which channels each player has.
"""

from collections.abc import Iterable

from mido import Message

from notewire.core.channels import DRUM_CHANNEL, ChannelAllocator
from notewire.core.notes import Bend, Expression, NoteEvent, velocity_of
from notewire.io.midi.routing import Route, Routes

BEND_RANGE = 48  # semitones each way, MPE's default
_PLAIN_BEND_RANGE = 2  # General MIDI's default
_BEND_SENSITIVITY = 0  # a registered parameter number
_ZONE_SIZE = 6  # a registered parameter number, set on the zone's manager channel
_TIMBRE = 74  # MPE's controller for it
_NEUTRAL_TIMBRE = 64
_BRIGHTEST = 36  # semitones of brightness at which the timbre is 127
_MANAGER = 1  # the channel
_WHEEL_END = 8192
_STEALING_FROM = 8  # a player with so many channels ends its oldest note for a new one; with fewer, they share
Addressed = list[tuple[str, Message]]  # each message with the player whose track it belongs in


def _registered(channel: int, parameter: int, value: int) -> list[Message]:
    """Selects the parameter, sets it, and selects none again.

    Controller 38, the fine part, is left out: JUCE would join it to the coarse part, and take 48 semitones for 6144.
    """
    controls = ((101, 0), (100, parameter), (6, value), (101, 127), (100, 127))
    return [Message("control_change", channel=channel - 1, control=control, value=data) for control, data in controls]


class MidiEncoder:
    """Owns the 16 channels of one port or one file. With `programs`, each player's setup names its instrument."""

    def __init__(self, routes: Routes, *, programs: bool = False) -> None:
        self._routes, self._programs = routes, programs
        self._allocator = ChannelAllocator()
        self._notes: dict[tuple[str, int], int] = {}  # the channel of each player's pitch, oldest first
        self._bending: dict[int, tuple[str, int]] = {}  # by channel, the note that its wheel follows
        self._wheels: dict[int, int] = {}  # by channel, as last sent
        self._pressures: dict[int, int] = {}
        self._timbres: dict[int, int] = {}  # by channel, of those that expression has moved
        self._last_timbre: dict[str, int] = {}  # by player. Its next note begins with it
        self._key_pressures: dict[tuple[str, int], int] = {}  # by note
        self._set_up: dict[str, Route] = {}  # as each player's channels were last configured
        self._wide: dict[int, str] = {}  # the channels that have MPE's bend range, and for which player it was set
        self._zone_of: str | None = None  # the player for whom an MPE zone is declared

    def set_up(self, player: str) -> Addressed:
        """What a player's channels need before its first note, unless they have had it."""
        if self._set_up.get(player) == (route := self._routes[player]):
            return []
        self._set_up[player] = route
        messages = []
        if route.zone:
            self._zone_of, messages = player, _registered(_MANAGER, _ZONE_SIZE, route.zone)
        for channel in route.channels:
            if route.mpe:
                self._wide[channel] = player
                messages += _registered(channel, _BEND_SENSITIVITY, BEND_RANGE)
            if self._programs and channel != DRUM_CHANNEL:
                messages.append(Message("program_change", channel=channel - 1, program=route.program - 1))
        return [(player, message) for message in messages]

    def forget_setup(self) -> None:
        """For a receiver that is new, and has had none."""
        self._set_up.clear()

    def reroute(self, routes: Routes) -> Addressed:
        """Held notes go on where they are, unless their player has gone.

        Channels that MPE leaves are put back as a plain player expects them.
        """
        self._routes = routes
        messages = [message for note in list(self._notes) if note[0] not in routes for message in self._end(note)]
        self._set_up = {player: route for player, route in self._set_up.items() if routes.get(player) == route}
        if self._zone_of is not None and not any(route.zone for route in routes.values()):
            messages += [(self._zone_of, message) for message in _registered(_MANAGER, _ZONE_SIZE, 0)]
            self._zone_of = None
        timbred = {channel for route in routes.values() if route.mpe and route.expression for channel in route.channels}
        for channel in sorted(self._timbres.keys() - timbred):
            messages += [(self._wide[channel], message) for message in self._timbre(channel, _NEUTRAL_TIMBRE)]
            del self._timbres[channel]
        in_mpe = {channel for route in routes.values() if route.mpe for channel in route.channels}
        for channel in sorted(self._wide.keys() - in_mpe):
            player = self._wide.pop(channel)
            self._bending.pop(channel, None)
            undone = self._control(channel, 0, 0) + _registered(channel, _BEND_SENSITIVITY, _PLAIN_BEND_RANGE)
            messages += [(player, message) for message in undone]
        return messages

    def rename(self, old: str, new: str) -> None:
        """Its held notes go on. `reroute` must follow."""
        self._notes = {(new if player == old else player, pitch): its for (player, pitch), its in self._notes.items()}
        self._key_pressures = {
            (new if player == old else player, pitch): its for (player, pitch), its in self._key_pressures.items()
        }
        self._bending = {
            its: (new if player == old else player, pitch) for its, (player, pitch) in self._bending.items()
        }

    def encode(self, player: str, events: Iterable[NoteEvent], bends: Iterable[Bend] = ()) -> Addressed:
        """One frame's messages. Every note-on gets exactly one note-off."""
        messages = []
        for event in events:
            messages += self._end((player, event.pitch))
            if event.velocity:
                messages += self.set_up(player) + self._start(player, event)
        for bend in bends:
            channel = self._notes.get(note := (player, bend.pitch))
            if channel is not None and self._bending.get(channel) == note:
                wheel = max(-_WHEEL_END, min(_WHEEL_END - 1, round(float(bend.semitones) / BEND_RANGE * _WHEEL_END)))
                messages += [(player, each) for each in self._control(channel, wheel, velocity_of(bend.loudness))]
        return messages

    def express(self, player: str, notes: Iterable[Expression]) -> Addressed:
        """Only what has changed. Of notes that must share an MPE channel, the latest has it."""
        route, messages = self._routes[player], []
        for pitch, loudness, brightness in notes if route.expression else ():
            if (channel := self._notes.get(note := (player, pitch))) is None:
                continue
            pressure = velocity_of(loudness)
            if not route.mpe and pressure != self._key_pressures.get(note):
                self._key_pressures[note] = pressure
                messages.append(Message("polytouch", channel=channel - 1, note=pitch, value=pressure))
            elif route.mpe and self._bending.get(channel) == note:
                timbre = self._last_timbre[player] = min(round(127 * brightness / _BRIGHTEST), 127)
                messages += self._control(channel, self._wheels[channel], pressure) + self._timbre(channel, timbre)
        return [(player, message) for message in messages]

    def encode_one(self, player: str, item: NoteEvent | Bend | Expression) -> Addressed:
        """For a file, in which each has a time of its own."""
        if isinstance(item, Expression):
            return self.express(player, [item])
        return self.encode(player, [item]) if isinstance(item, NoteEvent) else self.encode(player, [], [item])

    def _start(self, player: str, event: NoteEvent) -> Addressed:
        route, ended, messages = self._routes[player], [], []
        if route.mpe and len(route.channels) >= _STEALING_FROM:
            own = [note for note in self._notes if note[0] == player]
            ended += self._end(own[0]) if len(own) >= len(route.channels) else []
        channel = self._allocator.take(route.channels)
        if route.mpe:  # another player may still hold a note here, from before the routes changed
            for note in [note for note, its in self._notes.items() if its == channel and note[0] != player]:
                ended += self._end(note)
            self._bending[channel] = player, event.pitch
            self._wheels[channel] = self._pressures[channel] = -_WHEEL_END - 1  # no value, so that both are sent
            messages = self._control(channel, 0, event.velocity)
            if route.expression:
                self._timbres.pop(channel, None)
                messages += self._timbre(channel, self._last_timbre.get(player, _NEUTRAL_TIMBRE))
        self._notes[player, event.pitch] = channel
        messages.append(Message("note_on", channel=channel - 1, note=event.pitch, velocity=event.velocity))
        return [*ended, *((player, message) for message in messages)]

    def _end(self, note: tuple[str, int]) -> Addressed:
        if (channel := self._notes.pop(note, None)) is None:
            return []
        self._allocator.give_back(channel)
        if self._bending.get(channel) == note:
            del self._bending[channel]
        messages = [Message("note_off", channel=channel - 1, note=note[1])]
        if self._key_pressures.pop(note, 0):  # some synthesisers would keep it for the key's next note
            messages.insert(0, Message("polytouch", channel=channel - 1, note=note[1], value=0))
        return [(note[0], message) for message in messages]

    def _timbre(self, channel: int, timbre: int) -> list[Message]:
        if timbre == self._timbres.get(channel):
            return []
        self._timbres[channel] = timbre
        return [Message("control_change", channel=channel - 1, control=_TIMBRE, value=timbre)]

    def _control(self, channel: int, wheel: int, pressure: int) -> list[Message]:
        """Those of the two that have changed."""
        messages = []
        if wheel != self._wheels.get(channel, 0):
            messages.append(Message("pitchwheel", channel=channel - 1, pitch=wheel))
        if pressure != self._pressures.get(channel, 0):
            messages.append(Message("aftertouch", channel=channel - 1, value=pressure))
        self._wheels[channel], self._pressures[channel] = wheel, pressure
        return messages
