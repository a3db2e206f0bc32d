"""Input devices, and which one a name means."""

import re
import sys
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from notewire.core.errors import NotewireError
from notewire.io import children

CAPTURE = "notewire.io.audio.capture"
_LIST_TIMEOUT_S = 15.0
WASAPI = "Windows WASAPI"
ASIO = "ASIO"
# In order of choice. ASIO is last because many of its drivers serve only one program, which may have to be Max or Live.
_WINDOWS_APIS = (WASAPI, "Windows WDM-KS", "Windows DirectSound", "MME", ASIO)
_COMMON_WORDS = {"asio", "audio", "usb", "driver", "device", "input", "line", "microphone"}  # which name no maker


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


def list_devices(*, asio: bool = True) -> list[Device]:
    """Asks a child process, since a frozen audio server hangs whoever asks. Listing ASIO loads each of its drivers."""
    asio = asio and sys.platform == "win32"
    report = children.ask(CAPTURE, {"asio": asio}, _LIST_TIMEOUT_S)
    if asio and (report is None or "error" in report):  # one bad driver must not hide every other input
        return list_devices(asio=False)
    if report is None:
        raise NotewireError("The audio system does not answer: restart its server.")
    if "error" in report:
        raise NotewireError(report["error"])
    return [Device(*device) for device in report["devices"]]


def allows_asio(wanted: str | None) -> bool:
    """Unless it names another audio system."""
    return not re.search(r"\b(wasapi|wdm|directsound|mme)\b", wanted or "", re.IGNORECASE)


def choose(devices: Sequence[Device], wanted: str | None, askers: Mapping[int, str]) -> Device:
    """`wanted` is a number, a whole name, or some words of a name and its audio system. None is the default input.

    `askers` are the channels that it must have, each with the words for it in a refusal.
    """
    found, highest = _candidates(devices, wanted), max(askers, default=1)
    if not found and wanted is None:
        raise NoSuchDeviceError("There is no default audio input: name one from `notewire devices`, or try --demo.")
    if not found:
        raise NoSuchDeviceError(f'There is no input device or file "{wanted}". `notewire devices` lists the devices.')
    wide_asio = [device for device in devices if device.api == ASIO and device.channels >= highest]
    if found[0].api in _WINDOWS_APIS:  # which often shows an interface as pairs, and whole only under ASIO
        wide = [device for device in found if device.channels >= highest]
        twins = [device for device in wide_asio if allows_asio(wanted) and _of_one_maker(device, found[0])]
        found = _under_best_system(wide or twins or found)
    if len({device.name for device in found}) == 1 and len({device.api for device in found}) == len(found):
        found = found[:1]
    if len({device.label for device in found}) > 1 and any(device.channels >= highest for device in found):
        raise NotewireError(f'"{wanted}" fits several devices: {"; ".join(device.label for device in found)}.')
    widest = max(found, key=lambda device: device.channels)
    for channel, asker in askers.items():
        if not 1 <= channel <= (count := widest.channels):
            raise NotewireError(
                f'"{widest.name}" has {count} input channel{"s" * (count > 1)}, so {asker} does not exist. '
                + _where_else(widest, wide_asio)
            )
    return widest


def _where_else(narrow: Device, wide_asio: Sequence[Device]) -> str:
    if wide_asio:
        return f'ASIO has it: try --input "{wide_asio[0].label}".'
    if narrow.api in _WINDOWS_APIS and narrow.api != ASIO:
        return "Many interfaces show all their channels only through their maker's ASIO driver: see `notewire devices`."
    return "`notewire devices` lists them."


def _of_one_maker(one: Device, other: Device) -> bool:
    """As "Focusrite USB ASIO" and "Analogue 1 + 2 (Focusrite USB Audio)" are."""
    first, second = (set(re.findall(r"[a-z]{3,}", device.name.casefold())) for device in (one, other))
    return bool(first & second - _COMMON_WORDS)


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
