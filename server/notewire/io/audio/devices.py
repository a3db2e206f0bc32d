"""Input devices, and which one a name means."""

import threading
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from notewire.core.errors import NotewireError
from notewire.io import children

CAPTURE = "notewire.io.audio.capture"
_LIST_TIMEOUT_S = 15.0
WASAPI, WDM_KS = "Windows WASAPI", "Windows WDM-KS"
_WINDOWS_APIS = (WASAPI, WDM_KS, "Windows DirectSound", "MME")  # the best first


class Device(NamedTuple):
    number: int
    name: str
    api: str
    channels: int
    rate: int
    default: bool = False

    @property
    def label(self) -> str:
        return f"{self.name}, {self.api}"


class NoSuchDeviceError(NotewireError):
    """It may yet appear."""


def list_devices() -> list[Device]:
    """Asks a child process, since a frozen audio server hangs whoever asks."""
    child = children.spawn(CAPTURE, None)
    timer = threading.Timer(_LIST_TIMEOUT_S, child.kill)
    timer.start()
    try:
        report = children.read(child.stdout)
    finally:
        timer.cancel()
        children.dismiss(child)
    if not isinstance(report, dict):
        raise NotewireError("The audio system does not answer: restart its server.")
    if "error" in report:
        raise NotewireError(report["error"])
    return [Device(*device) for device in report["devices"]]


def choose(devices: Sequence[Device], wanted: str | None, askers: Mapping[int, str]) -> Device:
    """`wanted` is a number, a whole name, or some words of a name and its audio system. None is the default input.

    `askers` are the channels that it must have, each with the words for it in a refusal.
    """
    found = _under_best_system(_candidates(devices, wanted))
    if not found and wanted is None:
        raise NoSuchDeviceError("There is no default audio input: name one from `notewire devices`, or try --demo.")
    if not found:
        raise NoSuchDeviceError(f'There is no input device or file "{wanted}". `notewire devices` lists the devices.')
    if len({device.name for device in found}) == 1 and len({device.api for device in found}) == len(found):
        found = found[:1]
    if len({device.label for device in found}) > 1:
        raise NotewireError(f'"{wanted}" fits several devices: {"; ".join(device.label for device in found)}.')
    for channel, asker in askers.items():
        if not 1 <= channel <= (count := found[0].channels):
            raise NotewireError(
                f'"{found[0].name}" has {count} input channel{"s" * (count > 1)}, so {asker} does not exist. '
                "`notewire devices` lists them."
            )
    return found[0]


def _under_best_system(found: list[Device]) -> list[Device]:
    """Windows lists each input under four systems, and not by one name: MME cuts it, and WDM-KS uses the driver's."""
    best = next((api for api in _WINDOWS_APIS if any(device.api == api for device in found)), None)
    kept = [device for device in found if device.api == best or device.api not in _WINDOWS_APIS]
    return [device for device in kept if not device.name.endswith("[Loopback]")] or kept  # WASAPI lists outputs too


def _candidates(devices: Sequence[Device], wanted: str | None) -> list[Device]:
    if wanted is None:
        return [device for device in devices if device.default]
    text = wanted.strip().casefold()
    if text.isdecimal():
        return [device for device in devices if str(device.number) == text]
    exact = [device for device in devices if text in (device.name.casefold(), device.label.casefold())]
    return exact or [device for device in devices if all(word in device.label.casefold() for word in text.split())]
