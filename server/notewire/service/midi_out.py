"""Each player's notes to its MIDI ports: plain MIDI, or MPE if its notes bend. Players may share a port."""

from collections.abc import Sequence
from dataclasses import dataclass

from notewire.core.notes import Bend, NoteEvent
from notewire.io.config.wiring import PORT_KEYS
from notewire.io.midi.encoder import MidiEncoder
from notewire.io.midi.port import MidiPort
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension
from notewire.service.seat import Seat


@dataclass
class _Cable:
    """From one player to one port."""

    port: MidiPort
    encoder: MidiEncoder
    set_up_for: int = 0  # the opening of the port that has had the encoder's setup


class MidiOut(Extension):
    def __init__(self, daemon: Daemon) -> None:
        super().__init__(daemon)
        self.ports: dict[tuple[str, str], MidiPort] = {}  # by key and name
        self._cables: dict[str, list[_Cable]] = {name: [] for name in daemon.seats}
        for seat in daemon.seats.values():
            names = daemon.settings.ports.get(seat.name) or daemon.serve  # its own ports replace the band's
            for key in PORT_KEYS:
                if name := names.get(key):
                    port = self.ports.setdefault((key, name), MidiPort(name, virtual=key == "virtual_midi"))
                    self._cables[seat.name].append(_Cable(port, MidiEncoder(seat.engine_config.mpe)))

    def start(self) -> None:
        for port in self.ports.values():
            port.open()

    def played(self, seat: Seat, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        for cable in self._cables[seat.name]:
            if events and cable.set_up_for != cable.port.openings:  # not sooner: a new virtual port has no reader yet
                cable.set_up_for = cable.port.openings
                cable.port.send(cable.encoder.setup())
            cable.port.send(cable.encoder.encode(events, bends))

    def changed(self, seat: Seat) -> None:
        for cable in self._cables[seat.name]:
            if cable.encoder.mpe != seat.engine_config.mpe:
                cable.encoder, cable.set_up_for = MidiEncoder(seat.engine_config.mpe), 0

    def close(self) -> None:
        for port in self.ports.values():
            port.close()
