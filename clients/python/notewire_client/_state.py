"""From the daemon's messages to events. No socket and no clock: the caller gives the time, in seconds."""

from collections.abc import Iterator
from typing import Any

from notewire_client import _events as events
from notewire_client._events import Event, Value
from notewire_client._wire import shortest

NOTE_LIFE = 0.9  # a note that no /held confirms for this long is ended, so that even a run of losses sticks nothing
LINK_LIFE = 2.0

_PLAIN: dict[str, tuple[str, type[Event]]] = {
    "/bend": ("ifif", events.Bend),
    "/f0": ("ff", events.F0),
    "/status": ("sffi", events.Status),
    "/tuning": ("f", events.Tuning),
    "/saved": ("ss", events.Saved),
    "/learn/state": ("siii", events.Calibration),
    "/learn/rejected": ("is", events.Rejected),
    "/error": ("ss", events.Error),
    "/chord": ("siif", events.Chord),
    "/key": ("sif", events.Key),
    "/beat": ("ff", events.Beat),
    "/bar": ("iif", events.Bar),
    "/phrase": ("ififf", events.Phrase),
    "/expression": ("iff", events.Expression),
    "/bleed": ("f", events.Bleed),
    "/removal": ("ss", events.Removal),
    "/input": ("si", events.Input),
    "/sound/state": ("ssii", events.Teaching),
    "/sound/warning": ("s", events.SoundWarning),
}
_LISTS = {
    "/players": "s",
    "/presets": "s",
    "/scenes": "s",
    "/scene/list": "s",
    "/pitches": "f",
    "/input/devices": "s",
    "/input/speakers": "i",
    "/midi/ports": "s",
    "/midi/port": "s",
}  # each with the type of its entries


def read(address: str, tags: str, args: tuple[Any, ...]) -> Event | None:
    """The event that one message spells out. Arguments that a later daemon may append are passed over."""
    if address in _PLAIN and tags.startswith(wanted := _PLAIN[address][0]):
        return _PLAIN[address][1](*args[: len(wanted)])
    if address == "/chroma" and tags.startswith("f" * 12):
        return events.Chroma(args[:12])
    if address == "/note" and tags.startswith("iiif"):
        return events.NoteOn(*args[:4]) if args[1] else events.NoteOff(args[0], args[2], args[3])
    if address.startswith("/param/") and tags:
        return events.Param(address.removeprefix("/param/"), shortest(args[0]) if tags[0] == "f" else args[0])
    if address in ("/preset", "/templates", "/scene") and tags.startswith("s"):
        return events.Loaded(address[1:], args[0])
    if address == "/recording" and tags.startswith("is"):
        return events.Recording(bool(args[0]), args[1])
    if address == "/sounds" and not tags.strip("s"):
        return events.Sounds(args)
    if address in _LISTS and not tags.strip(_LISTS[address]):
        return events.Listing(address, args)
    return None


class State:
    """What the daemon has said so far about one player. Each note-on that it yields gets exactly one note-off."""

    def __init__(self) -> None:
        self.connected = False
        self.greeted = False  # a status has come, so the greeting is over and cannot pass for a reply
        self.refusal = ""  # why the daemon will not take the subscription
        self.params: dict[str, Value] = {}
        self.held: dict[int, events.NoteOn] = {}
        self.pitches: tuple[float, ...] = ()
        self.lacks_pitches = False
        self._confirmed: dict[int, float] = {}
        self._heard = 0.0
        self._calibration: Event | None = None

    def take(self, address: str, tags: str, args: tuple[Any, ...], now: float) -> Iterator[Event]:
        event = read(address, tags, args)
        stopped = isinstance(event, events.Status) and event.state == "stopped"
        self._heard = now
        if isinstance(event, events.Error) and not self.connected:  # the subscription itself is refused
            if event.reason != self.refusal:
                self.refusal = event.reason
                yield event
            return
        if not (self.connected or stopped):
            self.connected, self.refusal = True, ""
            yield events.Link(True)
        if isinstance(event, events.Listing):
            if address == "/pitches":
                self.pitches, self.lacks_pitches = args, False
        elif event is not None:
            yield from self._filter(event, now)
        elif address == "/held" and not tags.strip("i"):
            for pitch in list(self.held):
                self._confirmed[pitch] = now
                if pitch not in args:
                    yield self._repair(pitch)
        elif address == "/activations" and not tags.strip("f"):
            self.lacks_pitches = len(args) != len(self.pitches)
            if not self.lacks_pitches:
                yield events.Activations(args, self.pitches)
        if stopped:
            yield from self.disconnect()

    def expire(self, now: float) -> Iterator[Event]:
        for pitch in list(self.held):
            if now - self._confirmed[pitch] > NOTE_LIFE:
                yield self._repair(pitch)
        if now - self._heard > LINK_LIFE:
            self.refusal = ""
            yield from self.disconnect()

    def disconnect(self) -> Iterator[Event]:
        """The next daemon may have other parameters and pitches."""
        for pitch in list(self.held):
            yield self._repair(pitch)
        if self.connected:
            self.connected = self.greeted = False
            self.params, self.pitches, self._calibration = {}, (), None
            yield events.Link(False)

    def _filter(self, event: Event, now: float) -> Iterator[Event]:
        match event:
            case events.NoteOn(pitch):
                if pitch in self.held:
                    yield self._repair(pitch)
                self.held[pitch], self._confirmed[pitch] = event, now
            case events.NoteOff(pitch):
                if self.held.pop(pitch, None) is None:
                    return
            case events.Bend(pitch) if pitch not in self.held:
                return
            case events.Param(name, value):
                if self.params.get(name) == value:
                    return
                self.params[name] = value
            case events.Status():
                self.greeted = self.connected
            case events.Calibration():
                if event == self._calibration:
                    return
                self._calibration = event
        yield event

    def _repair(self, pitch: int) -> Event:
        return events.NoteOff(pitch, self.held.pop(pitch).channel, repaired=True)
