"""The whole band's beat to other machines and programs, as MIDI clock and over Ableton Link."""

import time

from notewire.band.music import WHOLE_BAND
from notewire.core.addresses import Args
from notewire.core.errors import NotewireError
from notewire.io.link.session import LinkSession
from notewire.io.midi.clock import MidiClock
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension
from notewire.service.outputs.midi import MidiOut


class Sync(Extension):
    """It is added after `MidiOut`, and so closed before it, while the ports can still carry a Stop."""

    def __init__(self, daemon: Daemon) -> None:
        super().__init__(daemon)
        self._midi = daemon.extension(MidiOut)
        self._followers: list[MidiClock | LinkSession] = []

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
        if self._followers and address == "/beat" and player == WHOLE_BAND:
            beat = time.perf_counter() - self.daemon.band.music.lateness(WHOLE_BAND)
            for follower in self._followers:
                follower.follow(beat, args[0])

    def close(self) -> None:
        for follower in self._followers:
            follower.close()
