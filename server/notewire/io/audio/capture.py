"""The capture process: opens one device and sends its blocks to the daemon. With no settings, it lists the devices.

The callback copies each block into a loopback datagram. That never blocks, the socket's buffer is bounded, no thread
stands between it and the engine, and every system can wait on it.

It never closes a stream, since that hangs once JACK has died. After any fault it ends, and the daemon starts another.
"""

import os
import struct
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from notewire.core.errors import NotewireError
from notewire.io import children
from notewire.io.audio.devices import Device, NoSuchDeviceError, choose
from notewire.io.osc.network import LOOPBACK, udp_socket

BLOCK = 0.01  # seconds
STAMP = struct.Struct("<dQ")  # before each block's samples: its arrival on the system-wide perf_counter, and its number
_RETRY = 0.25  # seconds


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
    return [
        Device(n, d["name"], apis[d["hostapi"]]["name"], channels, round(d["default_samplerate"]), n == default)
        for n, d in enumerate(sounddevice.query_devices())
        if (channels := d["max_input_channels"])
    ]


def _await_device(sounddevice: Any, wanted: str | None, channel: int, parent: IO[bytes]) -> Device:
    while True:
        try:
            return choose(_devices(sounddevice), wanted, channel)
        except NoSuchDeviceError as error:
            children.write(parent, {"error": str(error), "absent": True, "unlisted": True})
        time.sleep(_RETRY)
        sounddevice._terminate()  # PortAudio lists the devices only as it starts
        sounddevice._initialize()


def _capture(sounddevice: Any, device: Device, channel: int, port: int, parent: IO[bytes]) -> None:
    link = udp_socket(LOOPBACK)
    link.connect((LOOPBACK, port))
    count = 0

    def copy(data: Any, frames: int, times: Any, status: Any) -> None:
        nonlocal count
        count += 1 + status.input_overflow  # the daemon counts the numbers that it never sees
        stamp = STAMP.pack(time.perf_counter(), count)
        with suppress(OSError):
            link.send(stamp + memoryview(data).cast("f")[channel - 1 :: channel].tobytes())  # it opens channels 1 to N

    try:
        stream = sounddevice.RawInputStream(
            device.rate, round(device.rate * BLOCK), device.number, channel, "float32", "low", callback=copy
        )
        children.write(parent, {"device": device, "port": link.getsockname()[1]})
        stream.start()
    except sounddevice.PortAudioError as error:
        raise NoSuchDeviceError(f'Cannot open "{device.name}": {error.args[0]}.') from None
    while stream.active:
        time.sleep(0.1)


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
        wanted, channel, port = settings
        _capture(sounddevice, _await_device(sounddevice, wanted, channel, parent), channel, port, parent)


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
