"""Each player's notes to its MIDI ports: plain MIDI or MPE, and their expression. Players may share a port."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from mido import Message

from notewire.core.addresses import full_address
from notewire.core.notes import Bend, Expression, NoteEvent
from notewire.io.config.wiring import PORT_KEYS
from notewire.io.midi.encoder import MidiEncoder
from notewire.io.midi.port import MidiPort, list_ports
from notewire.io.midi.routing import Demand, Routes, demands_of, plan_routes
from notewire.io.osc.packets import fitting
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension
from notewire.service.request import Handler, Request, label

PortKey = tuple[str, str]  # a config key, and the name that it gives
log = logging.getLogger("notewire")


class _Output:
    """One port, and the one owner of its channels."""

    def __init__(self, port: MidiPort, name: str) -> None:
        self.port, self.name = port, name
        self.demands: dict[str, Demand] = {}  # of the players that it carries
        self.routes: Routes = {}
        self.encoder = MidiEncoder({})
        self._set_up_for = 0  # the opening of the port that the encoder's setup went to
        self._warning = ""

    def carry(self, demands: dict[str, Demand]) -> None:
        if demands != self.demands:
            self.demands, (self.routes, warning) = demands, plan_routes(demands)
            self.send(message for _, message in self.encoder.reroute(self.routes))
            if warning and warning != self._warning:
                log.warning("%s", warning)
            self._warning = warning

    def play(self, player: str, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        """A player's setup goes with its first note and no sooner, since a new virtual port has no reader yet."""
        if self._set_up_for != self.port.openings:
            self._set_up_for = self.port.openings
            self.encoder.forget_setup()
        self.send(message for _, message in self.encoder.encode(player, events, bends))

    def send(self, messages: Iterable[Message]) -> None:
        if data := b"".join(message.bin() for message in messages):
            self.port.send(data)


class MidiOut(Extension):
    """With `wait`, the daemon starts without a port that is not there yet."""

    def __init__(self, daemon: Daemon, *, wait: bool = False) -> None:
        super().__init__(daemon)
        self.outputs: dict[PortKey, _Output] = {}  # two names that fit one port lead to one output
        self._open: list[_Output] = []  # each once
        self._wait = wait

    def start(self) -> None:
        for key in self._keys_in_use():
            self._use(key, self._connect(key, wait=self._wait))
        self.changed()

    def commands(self) -> Mapping[str, Handler]:
        return {"/midi/ports": self._list, "/midi/select": self._select, "/midi/port": self._tell}

    def played(self, player: str, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        for output in self._open:
            if player in output.demands:
                output.play(player, events, bends)

    def expressed(self, player: str, notes: Sequence[Expression]) -> None:
        for output in self._open:
            if player in output.demands:
                output.send(message for _, message in output.encoder.express(player, notes))

    def renamed(self, old: str, new: str) -> None:
        for output in self._open:
            output.encoder.rename(old, new)

    def changed(self) -> None:
        demands = demands_of(self.daemon.band.line_up) if self._open else {}
        reached = {player: [self.outputs[key] for key in self._keys_of(player)] for player in demands}
        for output in self._open:
            output.carry({player: demand for player, demand in demands.items() if output in reached[player]})

    def send_to_all(self, messages: Sequence[Message]) -> None:
        """From any thread."""
        for output in self._open:
            output.send(messages)

    def port_of(self, player: str) -> str:
        """The name of the first port of a player, or of the band."""
        return next((self.outputs[key].name for key in self._keys_of(player)), "none")

    def close(self) -> None:
        for output in self._open:
            output.carry({})
            output.port.close()

    def _keys_of(self, player: str) -> list[PortKey]:
        """A player's own ports replace the band's."""
        names = self.daemon.ports.get(player) or self.daemon.serve
        return [(key, name) for key in PORT_KEYS if (name := names.get(key))]

    def _keys_in_use(self) -> list[PortKey]:
        return list(dict.fromkeys(key for player in self.daemon.router.names for key in self._keys_of(player)))

    def _connect(self, key: PortKey, *, wait: bool) -> _Output:
        """Slow. Gives the output that has the port already, if one has."""
        if key in self.outputs:
            return self.outputs[key]
        port = MidiPort(key[1], virtual=key[0] == "virtual_midi")
        try:
            port.open(wait=wait)
        except BaseException:
            port.close()
            raise
        name = port.first_report().get("port", key[1])
        for (kind, _), output in self.outputs.items():
            if (kind, output.name) == (key[0], name):
                port.close()
                return output
        return _Output(port, name)

    def _use(self, key: PortKey, output: _Output) -> None:
        self.outputs[key] = output
        self._open = list(dict.fromkeys(self.outputs.values()))

    def _list(self, request: Request) -> None:
        address = full_address(self.daemon.hub.prefix, request.player, request.address)

        def work() -> None:
            self.daemon.calls.soon(partial(request.reply, request.address, fitting(address, list_ports())))

        self.daemon.probe(request, work)

    def _tell(self, request: Request) -> None:
        request.reply("/midi/port", (self.port_of(request.player),))

    def _select(self, request: Request) -> None:
        """Notes that are held end on the port that is left. `none` closes a virtual port too."""
        daemon, player = self.daemon, request.player

        def work() -> None:
            off = request.args[0].lower() == "none"
            output = None if off else self._connect(("midi", request.args[0]), wait=False)
            for unused in daemon.between_hops(partial(choose, output)):
                unused.port.close()

        def choose(output: _Output | None) -> list[_Output]:
            ports = dict.fromkeys(PORT_KEYS) if output is None else {"midi": output.name}
            if player:
                daemon.ports[player] = {**daemon.ports.get(player, {}), **ports}
            else:
                daemon.serve.update(ports)
            if output is not None:
                self._use(("midi", output.name), output)
            self.changed()
            before, self.outputs = self._open, {key: self.outputs[key] for key in self._keys_in_use()}
            self._open = list(dict.fromkeys(self.outputs.values()))
            daemon.confirm(request, "/midi/port", (self.port_of(player),))
            log.info("%sThe MIDI port is %s.", label(player), self.port_of(player))
            return [each for each in before if each not in self._open]

        daemon.in_background(request, work, overtakes=True)
