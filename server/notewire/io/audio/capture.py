"""The capture process: opens one device and sends its blocks to the daemon. Or else it lists the devices.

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
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import IO, Any

from notewire.core.errors import NotewireError
from notewire.io import children
from notewire.io.audio.devices import ASIO, WASAPI, Device, NoSuchDeviceError, allows_asio, choose
from notewire.io.osc.network import LOOPBACK, udp_socket

BLOCK = 0.01  # seconds
_RETRY = 0.25  # seconds
_ASIO_RETRY = 2.0  # seconds; each try loads every ASIO driver
_WITH_ASIO = "SD_ENABLE_ASIO"
_RAW_STREAM = 1  # PortAudio's eStreamOptionRaw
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


def _load_portaudio(*, asio: bool = False) -> Any:
    """On Windows, sounddevice has a second PortAudio with ASIO, and chooses between them as it is imported."""
    if asio:
        os.environ[_WITH_ASIO] = "1"
        if (without := sys.modules.pop("sounddevice", None)) is not None:
            without._terminate()
    try:
        import sounddevice
    except OSError:
        raise NotewireError("PortAudio is not installed: on Debian or Ubuntu, `apt install libportaudio2`.") from None
    except Exception as error:  # PortAudioError, whose class went with the failed import
        raise NoSuchDeviceError(f"The audio system cannot start: {error}.") from None
    return sounddevice


def _indices(sounddevice: Any) -> list[int]:
    """PortAudio's index for each of our numbers. ASIO's devices come last, so that loading it changes no number."""
    apis, devices = sounddevice.query_hostapis(), sounddevice.query_devices()
    return sorted(range(len(devices)), key=lambda index: apis[devices[index]["hostapi"]]["name"] == ASIO)


def _devices(sounddevice: Any) -> list[Device]:
    apis, default = sounddevice.query_hostapis(), sounddevice.default.device[0]
    for api in apis:  # PortAudio's own default is under MME, which has the most delay
        if api["name"] == WASAPI and api["default_input_device"] >= 0:
            default = api["default_input_device"]
    listed, devices = sounddevice.query_devices(), []
    for number, index in enumerate(_indices(sounddevice)):
        entry = listed[index]
        if channels := entry["max_input_channels"]:
            api, rate = apis[entry["hostapi"]]["name"], round(entry["default_samplerate"])
            devices.append(Device(number, entry["name"], api, channels, rate, index == default))
    return devices


def _await_device(wanted: str | None, askers: dict[int, str], parent: IO[bytes]) -> tuple[Any, Device]:
    """sounddevice, and the device in it. ASIO is loaded only once the other systems have failed."""
    sounddevice = _load_portaudio()
    asio_is_left = sys.platform == "win32" and allows_asio(wanted)
    while True:
        try:
            return sounddevice, choose(_devices(sounddevice), wanted, askers)
        except NotewireError as error:
            if asio_is_left:
                sounddevice, asio_is_left = _load_portaudio(asio=True), False
                continue
            if not isinstance(error, NoSuchDeviceError):
                raise
            children.write(parent, {"error": str(error), "absent": True, "unlisted": True})
        time.sleep(_ASIO_RETRY if _WITH_ASIO in os.environ else _RETRY)
        sounddevice._terminate()  # PortAudio lists the devices only as it starts
        sounddevice._initialize()


def _raw_settings(sounddevice: Any, device: Device) -> Any:
    """Unless a stream is raw, WASAPI passes it through noise suppression, which takes held notes for noise."""
    if device.api != WASAPI:
        return None
    settings = sounddevice.WasapiSettings()
    settings._streaminfo.streamOption = _RAW_STREAM  # sounddevice has no argument for it
    return settings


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

    def open_stream(channels: int, settings: Any = None) -> Any:
        size, index = round(device.rate * BLOCK), _indices(sounddevice)[device.number]
        return sounddevice.RawInputStream(device.rate, size, index, channels, "float32", "low", settings, callback=copy)

    try:
        try:
            stream = open_stream(opened := device.channels, _raw_settings(sounddevice, device))
        except sounddevice.PortAudioError:  # not every driver has a raw mode
            try:
                stream = open_stream(opened)
            except sounddevice.PortAudioError:  # ALSA's plug-ins claim more channels than the card may take
                stream = open_stream(opened := min(max(channels), device.channels))
        children.write(parent, {"device": device, "channels": opened, "port": link.getsockname()[1]})
        stream.start()
    except sounddevice.PortAudioError as error:
        taken = " Another program may be using its ASIO driver." if device.api == ASIO else ""
        raise NoSuchDeviceError(f'Cannot open "{device.name}": {error.args[0]}.{taken}') from None
    while stream.active:
        with suppress(OSError):
            if select.select([link], [], [], 0.1)[0]:
                wanted = link.recv(2**16)


def main() -> None:
    """It ends without the exit handlers, in which PortAudio would hang."""
    settings, parent = children.enter()
    children.end_with_parent()
    try:
        if isinstance(settings, dict):
            children.write(parent, {"devices": _devices(_load_portaudio(asio=settings["asio"]))})
        else:
            wanted, askers, channels, port = settings
            _capture(*_await_device(wanted, dict(askers), parent), channels, port, parent)
    except Exception as error:
        reason = str(error) if isinstance(error, NotewireError) else f"Capture failed: {error}."
        children.write(parent, {"error": reason, "absent": isinstance(error, NoSuchDeviceError)})
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
