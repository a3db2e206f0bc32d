"""The whole band's beat and bar to other machines and programs, as MIDI clock and over Ableton Link."""

import time

from notewire.band.music import WHOLE_BAND
from notewire.core.addresses import Args
from notewire.core.errors import NotewireError
from notewire.io.link.session import LinkSession
from notewire.io.midi.clock import MidiClock
from notewire.music.steering import Downbeats
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension
from notewire.service.outputs.midi import MidiOut


class Sync(Extension):
    """It is added after `MidiOut`, and so closed before it, while the ports can still carry a Stop."""

    def __init__(self, daemon: Daemon) -> None:
        super().__init__(daemon)
        self._midi = daemon.extension(MidiOut)
        self._followers: list[MidiClock | LinkSession] = []
        self._downbeats = Downbeats()
        self._tempo = 0.0  # of the last /beat, which its /bar follows at once

    def start(self) -> None:
        if self.daemon.serve.get("midi_clock"):
            if not self._midi.outputs:
                raise NotewireError("MIDI clock needs a port to go to: add --midi PORT or --virtual-midi NAME.")
            self._followers.append(MidiClock(self._midi.send_to_all))
        if self.daemon.serve.get("link"):
            self._followers.append(LinkSession())

    def asks_for(self, player: str, stream: str) -> bool:
        return bool(self._followers) and (player, stream) == (WHOLE_BAND, "music")

    def sent(self, player: str, address: str, args: Args) -> None:
        if not self._followers or player != WHOLE_BAND:
            return
        if address == "/beat":
            self._tempo = args[0]
        elif address == "/bar":
            beat = time.perf_counter() - self.daemon.band.music.lateness(WHOLE_BAND)
            meter = self._downbeats.meter_from(beat, self._tempo, *args)
            for follower in self._followers:
                follower.follow(beat, self._tempo, meter)

    def close(self) -> None:
        for follower in self._followers:
            follower.close()
