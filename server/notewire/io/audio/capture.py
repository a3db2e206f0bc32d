"""The capture process: opens one device and sends its blocks to the daemon. With no settings, it lists the devices.

The callback copies each block into a loopback datagram. That never blocks, the socket's buffer is bounded, no thread
stands between it and the engine, and every system can wait on it.

It never closes a stream, since that hangs once JACK has died. After any fault it ends, and the daemon starts another.
"""

import os
import select
import struct
import sys
import time
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import IO, Any

from notewire.core.errors import NotewireError
from notewire.io import children
from notewire.io.audio.devices import WASAPI, Device, NoSuchDeviceError, choose
from notewire.io.osc.network import LOOPBACK, udp_socket

BLOCK = 0.01  # seconds
_RETRY = 0.25  # seconds
# A block is its channels' numbers, and then each channel's samples. It goes in as many datagrams as it needs. Each
# has a stamp: the block's arrival on the system-wide perf_counter, its number, its channels, which piece, of how many.
_STAMP = struct.Struct("<dQHHH2x")
_PIECE = 60_000  # bytes
_NUMBER = struct.Struct("<I")


def request(channels: Sequence[int]) -> bytes:
    """The datagram that makes the capture process send these channels, of those that it has opened."""
    return b"".join(map(_NUMBER.pack, channels))


@lru_cache(maxsize=4)
def _channels_in(numbers: bytes) -> tuple[int, ...]:
    return tuple(number for (number,) in _NUMBER.iter_unpack(numbers))


def datagrams(block: bytes, channels: int, number: int) -> Iterator[bytes]:
    arrival, starts = time.perf_counter(), range(0, len(block), _PIECE)
    for piece, start in enumerate(starts):
        yield _STAMP.pack(arrival, number, channels, piece, len(starts)) + block[start : start + _PIECE]


class Assembler:
    """The daemon's end of `datagrams`. A block that has lost a piece is lost whole."""

    def __init__(self) -> None:
        self._block, self._awaited = bytearray(), (0, 0)

    def add(self, datagram: bytes) -> tuple[float, int, tuple[int, ...], memoryview] | None:
        """The arrival, number, channels and samples of the block that `datagram` completes, if it does."""
        arrival, number, channels, piece, pieces = _STAMP.unpack_from(datagram)
        if piece == 0:
            self._block = bytearray()
        elif (number, piece) != self._awaited:
            return None
        self._block += memoryview(datagram)[_STAMP.size :]
        self._awaited = number, piece + 1
        if piece + 1 < pieces:
            return None
        whole, split = memoryview(self._block), channels * _NUMBER.size
        return arrival, number, _channels_in(bytes(whole[:split])), whole[split:]


def _load_portaudio() -> Any:
    try:
        import sounddevice
    except OSError:
        raise NotewireError("PortAudio is not installed: on Debian or Ubuntu, `apt install libportaudio2`.") from None
    except Exception as error:  # PortAudioError, whose class went with the failed import
        raise NoSuchDeviceError(f"The audio system cannot start: {error}.") from None
    return sounddevice


def _devices(sounddevice: Any) -> list[Device]:
    apis, default = sounddevice.query_hostapis(), sounddevice.default.device[0]
    for api in apis:  # PortAudio's own default is under MME, which has the most delay
        if api["name"] == WASAPI and api["default_input_device"] >= 0:
            default = api["default_input_device"]
    return [
        Device(n, d["name"], apis[d["hostapi"]]["name"], channels, round(d["default_samplerate"]), n == default)
        for n, d in enumerate(sounddevice.query_devices())
        if (channels := d["max_input_channels"])
    ]


def _await_device(sounddevice: Any, wanted: str | None, askers: dict[int, str], parent: IO[bytes]) -> Device:
    while True:
        try:
            return choose(_devices(sounddevice), wanted, askers)
        except NoSuchDeviceError as error:
            children.write(parent, {"error": str(error), "absent": True, "unlisted": True})
        time.sleep(_RETRY)
        sounddevice._terminate()  # PortAudio lists the devices only as it starts
        sounddevice._initialize()


def _capture(sounddevice: Any, device: Device, channels: Sequence[int], port: int, parent: IO[bytes]) -> None:
    """Opens all of the device's channels, so that any can be asked for later with no new stream.

    Asked for fewer, PulseAudio and PipeWire mix the others in, and WASAPI and WDM-KS may refuse.
    """
    link = udp_socket(LOOPBACK)
    link.connect((LOOPBACK, port))
    wanted, count = request(channels), 0

    def copy(data: Any, frames: int, times: Any, status: Any) -> None:
        nonlocal count
        count += 1 + status.input_overflow  # the daemon counts the numbers that it never sees
        interleaved = array("f", bytes(data))
        numbers = [channel for channel in _channels_in(wanted) if channel <= opened]
        rows = [interleaved[channel - 1 :: opened] for channel in numbers]
        with suppress(OSError):
            for datagram in datagrams(b"".join([request(numbers), *rows]), len(rows), count):
                link.send(datagram)

    def open_stream(channels: int) -> Any:
        size = round(device.rate * BLOCK)
        return sounddevice.RawInputStream(device.rate, size, device.number, channels, "float32", "low", callback=copy)

    try:
        try:
            stream = open_stream(opened := device.channels)
        except sounddevice.PortAudioError:  # ALSA's plug-ins claim more channels than the card behind them may take
            stream = open_stream(opened := min(max(channels), device.channels))
        children.write(parent, {"device": device, "channels": opened, "port": link.getsockname()[1]})
        stream.start()
    except sounddevice.PortAudioError as error:
        raise NoSuchDeviceError(f'Cannot open "{device.name}": {error.args[0]}.') from None
    while stream.active:
        with suppress(OSError):
            if select.select([link], [], [], 0.1)[0]:
                wanted = link.recv(2**16)


def main() -> None:
    settings, parent = children.enter()
    if sys.platform == "win32":
        _try(_load_portaudio, parent)
    children.end_with_parent()
    _try(lambda: _serve(settings, parent), parent)
    os._exit(0)


def _serve(settings: Any, parent: IO[bytes]) -> None:
    sounddevice = _load_portaudio()
    if settings is None:
        children.write(parent, {"devices": _devices(sounddevice)})
    else:
        wanted, askers, channels, port = settings
        device = _await_device(sounddevice, wanted, dict(askers), parent)
        _capture(sounddevice, device, channels, port, parent)


def _try(work: Callable[[], object], parent: IO[bytes]) -> None:
    """A failure ends the process without the exit handlers, in which PortAudio would hang."""
    try:
        work()
    except Exception as error:
        try:
            reason = str(error) if isinstance(error, NotewireError) else f"Capture failed: {error}."
            children.write(parent, {"error": reason, "absent": isinstance(error, NoSuchDeviceError)})
        finally:
            os._exit(1)


if __name__ == "__main__":
    main()
