"""The MIDI process: holds one port, and writes to it what the daemon sends.

RtMidi spins for ever, holding the GIL, once a dead JACK server stops reading. Here that costs only this process. And
if the daemon is killed, this process is still there to end the notes.
"""

import ctypes.util
import faulthandler
import os
import sys
import time
from contextlib import suppress
from typing import IO, Any

from notewire.core.errors import NotewireError
from notewire.io import children

_CLIENT = "notewire"
_PATIENCE = 5.0  # seconds for any call into RtMidi
_NOTE_OFF, _NOTE_ON, _PRESSURE = 0x80, 0x90, 0xD0
_JACK_NO_START_SERVER = 1
_quit = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: os._exit(1))


def _open(wanted: str, virtual: bool) -> tuple[Any, str]:
    """Tries each MIDI system in turn: on Linux, ALSA and then JACK."""
    import rtmidi

    outputs = []
    for api in rtmidi.get_compiled_api():
        with suppress(rtmidi.RtMidiError):
            outputs.append(rtmidi.MidiOut(api, _CLIENT))
    if not outputs:
        raise NotewireError("No MIDI system is running: start JACK, or load ALSA's sequencer with `modprobe snd-seq`.")
    if virtual:
        if sys.platform == "win32":
            raise NotewireError("Windows has no virtual MIDI ports: make one with loopMIDI, and name it with --midi.")
        output, name = outputs[0], wanted
        output.open_virtual_port(name)
    else:
        ports = {name: (output, number) for output in outputs for number, name in enumerate(output.get_ports())}
        name = choose_port(list(ports), wanted)
        output, number = ports[name]
        output.open_port(number, "out")
    if output.get_current_api() == rtmidi.API_UNIX_JACK:
        _end_with_jack()
    return output, name


def choose_port(names: list[str], wanted: str) -> str:
    """By its whole name or a part of it, in any letter case."""
    text = wanted.strip().casefold()
    found = [name for name in names if name.casefold() == text] or [name for name in names if text in name.casefold()]
    if len(found) > 1:
        raise NotewireError(f'"{wanted}" fits several MIDI ports: {"; ".join(found)}.')
    if not found:
        choice = f"choose from {'; '.join(names)}" if names else "there are none, but --virtual-midi makes one"
        raise NotewireError(f'There is no MIDI port "{wanted}": {choice}.')
    return found[0]


def _end_with_jack() -> None:
    """RtMidi takes no notice when the server dies, so an idle client of our own does."""
    with suppress(OSError, AttributeError):
        jack = ctypes.CDLL(ctypes.util.find_library("jack"))
        jack.jack_client_open.restype = ctypes.c_void_p
        if client := jack.jack_client_open(b"notewire-watch", _JACK_NO_START_SERVER, None):
            jack.jack_on_shutdown(ctypes.c_void_p(client), _quit, None)


def _relay(wanted: str, virtual: bool, parent: IO[bytes]) -> None:
    faulthandler.dump_traceback_later(2 * _PATIENCE, exit=True)  # the one timer that needs no GIL
    output, name = _open(wanted, virtual)
    children.write(parent, {"port": name})
    sounding: set[tuple[int, int]] = set()
    while isinstance(data := children.read(sys.stdin.buffer), bytes):
        if not data:  # the daemon's heartbeat
            faulthandler.dump_traceback_later(_PATIENCE, exit=True)
            if not virtual and name not in output.get_ports():
                return
        while data:
            kind, channel = data[0] & 0xF0, data[0] & 0x0F
            size = 2 if kind == _PRESSURE else 3
            output.send_message(data[:size])
            if kind in (_NOTE_ON, _NOTE_OFF):
                (sounding.add if kind == _NOTE_ON else sounding.discard)((channel, data[1]))
            data = data[size:]
    for channel, pitch in sounding:
        output.send_message((_NOTE_OFF | channel, pitch, 64))
    time.sleep(0.2)  # JACK sends in its next cycle
    output.delete()


def main() -> None:
    (wanted, virtual), parent = children.enter()
    try:
        _relay(wanted, virtual, parent)
    except Exception as error:
        reason = str(error) if isinstance(error, NotewireError) else f'Cannot open the MIDI port "{wanted}": {error}'
        children.write(parent, {"error": reason})
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
