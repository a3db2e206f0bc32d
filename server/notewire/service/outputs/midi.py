"""Each player's notes to its MIDI ports: plain MIDI, or MPE if its notes bend. Players may share a port."""

import logging
from collections.abc import Iterable, Sequence

from mido import Message

from notewire.core.notes import Bend, NoteEvent
from notewire.io.config.wiring import PORT_KEYS
from notewire.io.midi.encoder import MidiEncoder
from notewire.io.midi.port import MidiPort
from notewire.io.midi.routing import Demand, Routes, demands_of, plan_routes
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension

log = logging.getLogger("notewire")


class _Output:
    """One port, and the one owner of its channels."""

    def __init__(self, name: str, *, virtual: bool) -> None:
        self.port = MidiPort(name, virtual=virtual)
        self.demands: dict[str, Demand] = {}  # of the players that it carries
        self.routes: Routes = {}
        self._encoder = MidiEncoder({})
        self._set_up_for = 0  # the opening of the port that the encoder's setup went to
        self._warning = ""

    def carry(self, demands: dict[str, Demand]) -> None:
        if demands != self.demands:
            self.demands, (self.routes, warning) = demands, plan_routes(demands)
            self.send(message for _, message in self._encoder.reroute(self.routes))
            if warning and warning != self._warning:
                log.warning("%s", warning)
            self._warning = warning

    def play(self, player: str, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        """A player's setup goes with its first note and no sooner, since a new virtual port has no reader yet."""
        if self._set_up_for != self.port.openings:
            self._set_up_for = self.port.openings
            self._encoder.forget_setup()
        self.send(message for _, message in self._encoder.encode(player, events, bends))

    def send(self, messages: Iterable[Message]) -> None:
        if data := b"".join(message.bin() for message in messages):
            self.port.send(data)


class MidiOut(Extension):
    """With `wait`, the daemon starts without a port that is not there yet."""

    def __init__(self, daemon: Daemon, *, wait: bool = False) -> None:
        super().__init__(daemon)
        self._wait = wait
        wanted = dict.fromkeys(port for player in daemon.players for port in self._ports_of(player))
        self.outputs = {(key, name): _Output(name, virtual=key == "virtual_midi") for key, name in wanted}

    def start(self) -> None:
        for output in self.outputs.values():
            output.port.open(wait=self._wait)
        self.changed()

    def played(self, player: str, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        for output in self.outputs.values():
            if player in output.demands:
                output.play(player, events, bends)

    def changed(self) -> None:
        demands = demands_of(self.daemon.band.line_up) if self.outputs else {}
        for port, output in self.outputs.items():
            output.carry({player: demand for player, demand in demands.items() if port in self._ports_of(player)})

    def send_to_all(self, messages: Sequence[Message]) -> None:
        """From any thread."""
        for output in list(self.outputs.values()):
            output.send(messages)

    def close(self) -> None:
        for output in self.outputs.values():
            output.carry({})
            output.port.close()

    def _ports_of(self, player: str) -> list[tuple[str, str]]:
        """Each by its config key and its name. A player's own ports replace the band's."""
        names = self.daemon.ports.get(player) or self.daemon.serve
        return [(key, name) for key in PORT_KEYS if (name := names.get(key))]
