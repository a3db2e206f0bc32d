"""MIDI ports that need no MIDI system, and a synthesiser that keeps track of what they were sent."""

import mido

from notewire.service.outputs import midi


class Synth:
    """Channels count from 1."""

    def __init__(self, messages):
        self.sounding, self.wheels, self.channels, self.programs = set(), {}, set(), {}
        for message in list(messages):
            if message.type == "note_on":
                self.sounding.add((message.channel + 1, message.note))
                self.channels.add(message.channel + 1)
            elif message.type == "note_off":
                self.sounding.discard((message.channel + 1, message.note))
            elif message.type == "pitchwheel":
                self.wheels[message.channel + 1] = message.pitch
            elif message.type == "program_change":
                self.programs[message.channel + 1] = message.program + 1


def stand_in_ports(monkeypatch):
    """The daemon's ports by name, as it makes them. Each keeps in `got` the messages that it is sent while open."""
    ports = {}

    class Port:
        def __init__(self, name, *, virtual):
            self.got, self.openings, self.ready = ports[name].got if name in ports else [], 0, False
            ports[name], self.name = self, name

        def open(self, *, wait):
            self.ready, self.openings = True, 1

        def first_report(self):
            return {"port": self.name}

        def send(self, data):
            self.got += mido.parse_all(data) if self.ready else []

        def close(self):
            self.ready = False

    monkeypatch.setattr(midi, "MidiPort", Port)
    return ports
