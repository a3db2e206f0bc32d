"""The MIDI process: holds one port, and writes to it what the daemon sends. With no port named, it lists them.

RtMidi spins for ever, holding the GIL, once a dead JACK server stops reading. Here that costs only this process. And
if the daemon is killed or stopped, this process is still there to end the notes.
"""

import ctypes.util
import faulthandler
import os
import queue
import re
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import IO, Any

from notewire.core.errors import NotewireError
from notewire.io import children
from notewire.io.installing import install_command

HEARTBEAT = 0.2  # seconds between the daemon's signs of life
_SILENCE = 0.7  # seconds without one, after which the notes are ended
_CLIENT = "notewire"
_NO_SYSTEM = "No MIDI system is running: start JACK, or load ALSA's sequencer with `modprobe snd-seq`."
_CALL_TIMEOUT_S = 5.0  # for any call into RtMidi
_NOTE_OFF, _NOTE_ON, _PRESSURE, _REAL_TIME = 0x80, 0x90, 0xD0, 0xF0
_SONG_POSITION, _START, _CONTINUE, _STOP = 0xF2, 0xFA, 0xFB, 0xFC
_JACK_NO_START_SERVER = 1
_quit = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: os._exit(1))


def _load_jack() -> ctypes.CDLL | None:
    """The system's JACK library, loaded so that RtMidi calls it in place of the copy in its wheel.

    A JACK server talks only to the library of its own version, and PipeWire only to its own.
    """
    if sys.platform == "linux" and (name := ctypes.util.find_library("jack")):
        with suppress(OSError):
            return ctypes.CDLL(name, ctypes.RTLD_GLOBAL)
    return None


def _systems() -> tuple[Any, list[Any]]:
    """RtMidi, and an output for each MIDI system that is running: on Linux, ALSA and then JACK."""
    try:
        import supriya_midi as rtmidi
    except ImportError as error:
        alsa = "libasound" in str(error)
        cure = "install ALSA's library, libasound2" if alsa else f"run `{install_command('supriya-midi')}`"
        raise NotewireError(f"MIDI cannot start ({error}): {cure}.") from None

    outputs = []
    for api in rtmidi.get_compiled_apis():
        if api != rtmidi.RtMidiAPI.RTMIDI_DUMMY:
            with suppress(rtmidi.RtMidiError, RuntimeError):
                output = rtmidi.MidiOut(api, _CLIENT)
                output.get_ports()  # only now does JACK say whether it is running
                outputs.append(output)
    if not outputs:
        raise NotewireError(_NO_SYSTEM)
    return rtmidi, outputs


def _port_names(output: Any) -> list[str]:
    """On Windows, RtMidi adds each port's place in the list to its name, and that changes as others come and go."""
    names = output.get_ports()
    return [name.removesuffix(f" {place}") for place, name in enumerate(names)] if sys.platform == "win32" else names


def _ports(outputs: list[Any]) -> dict[str, tuple[Any, int]]:
    """Each port's output and number, by name. Only their places tell two of one name apart."""
    ports = {}
    for output in outputs:
        for place, name in enumerate(names := _port_names(output)):
            ports[f"{name} {place}" if names.count(name) > 1 else name] = output, place
    return ports


def _open(wanted: str, virtual: bool) -> tuple[Any, str]:
    jack = _load_jack()
    rtmidi, outputs = _systems()
    if virtual:
        if sys.platform == "win32":
            raise NotewireError("Windows has no virtual MIDI ports: make one with loopMIDI, and name it with --midi.")
        output, name = outputs[0], wanted
        output.open_virtual_port(name)
    else:
        ports = _ports(outputs)
        output, number = ports[choose_port(list(ports), wanted)]
        name = _port_names(output)[number]
        output.open_port(number, "out")
    if jack is not None and output.get_current_api() == rtmidi.RtMidiAPI.UNIX_JACK:
        _end_with_jack(jack)
    return output, name


def choose_port(names: list[str], wanted: str) -> str:
    """By its whole name or a part of it, in any letter case. A number that the system added to it may have changed."""
    text = wanted.strip().casefold()
    found = [name for name in names if name.casefold() == text] or [name for name in names if text in name.casefold()]
    if not found:
        added = r" \d+$" if sys.platform == "win32" else r" \d+:\d+$"  # its place, or ALSA's client and port
        found = [name for name in names if re.sub(added, "", text) == re.sub(r" \d+:\d+$", "", name.casefold())]
    if len(found) > 1:
        raise NotewireError(f'"{wanted}" fits several MIDI ports: {"; ".join(found)}.')
    if not found:
        maker = "loopMIDI" if sys.platform == "win32" else "--virtual-midi"
        choice = f"choose from {'; '.join(names)}" if names else f"there are none, but {maker} makes one"
        raise NotewireError(f'There is no MIDI port "{wanted}": {choice}.')
    return found[0]


def _end_with_jack(jack: ctypes.CDLL) -> None:
    """RtMidi takes no notice when the server dies, so an idle client of our own does."""
    jack.jack_client_open.restype = ctypes.c_void_p
    if client := jack.jack_client_open(b"notewire-watch", _JACK_NO_START_SERVER, None):
        jack.jack_on_shutdown(ctypes.c_void_p(client), _quit, None)


class _Writer:
    """Writes to the port, and knows which notes are sounding and whether a MIDI clock is running."""

    def __init__(self, output: Any) -> None:
        self._output = output
        self._sounding: set[tuple[int, int]] = set()  # channel, pitch
        self._ended: set[tuple[int, int]] = set()  # by `end_notes`, so the daemon's own note-off is one too many
        self._clock_runs = False

    def write(self, data: bytes) -> None:
        while data:
            kind = data[0] & 0xF0
            size = 3 if data[0] == _SONG_POSITION else {_PRESSURE: 2, _REAL_TIME: 1}.get(kind, 3)
            note = (data[0] & 0x0F, data[1] if size > 1 else 0)
            if kind != _NOTE_OFF or note not in self._ended:
                self._output.send_message(list(data[:size]))
            if kind in (_NOTE_ON, _NOTE_OFF):
                (self._sounding.add if kind == _NOTE_ON else self._sounding.discard)(note)
                self._ended.discard(note)
            if data[0] in (_START, _CONTINUE, _STOP):
                self._clock_runs = data[0] != _STOP
            data = data[size:]

    def stop_clock(self) -> None:
        if self._clock_runs:
            self.write(bytes([_STOP]))

    def end_notes(self) -> None:
        for channel, pitch in self._sounding:
            self._output.send_message([_NOTE_OFF | channel, pitch, 64])
        self._ended |= self._sounding
        self._sounding.clear()


def _listen(inbox: queue.SimpleQueue[bytes | None]) -> None:
    """On a thread, since Windows cannot wait on a pipe with a time limit. None says that the daemon is gone."""
    with suppress(OSError):
        while isinstance(data := children.read(sys.stdin.buffer), bytes):
            inbox.put(data)
    inbox.put(None)


def _relay(wanted: str, virtual: bool, parent: IO[bytes]) -> None:
    faulthandler.dump_traceback_later(2 * _CALL_TIMEOUT_S, exit=True)  # the one timer that needs no GIL
    output, name = _open(wanted, virtual)
    children.write(parent, {"port": name})
    writer, inbox = _Writer(output), queue.SimpleQueue[bytes | None]()
    threading.Thread(target=_listen, args=(inbox,), daemon=True).start()
    while True:
        try:
            data = inbox.get(timeout=_SILENCE)
        except queue.Empty:  # the port stays open, and so keeps its connections for when the daemon goes on
            writer.end_notes()
            data = b""
        if data is None:
            break
        if not data:  # a heartbeat, or the lack of one
            faulthandler.dump_traceback_later(_CALL_TIMEOUT_S, exit=True)
            if not virtual and name not in _port_names(output):
                break
        writer.write(data)
    with suppress(Exception):  # a port that has gone may refuse them
        writer.stop_clock()
        writer.end_notes()
    time.sleep(0.2)  # JACK sends in its next cycle
    output.delete()


def main() -> None:
    (wanted, virtual), parent = children.enter()
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a service manager sends it to all at once, before the note-offs
    try:
        if wanted is None:
            _load_jack()
            children.write(parent, {"ports": list(_ports(_systems()[1]))})
        else:
            _relay(wanted, virtual, parent)
    except Exception as error:
        reason = str(error) if isinstance(error, NotewireError) else f'Cannot open the MIDI port "{wanted}": {error}'
        children.write(parent, {"error": reason})
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
