import io
import os
import socket
import subprocess
import sys
from array import array
from types import SimpleNamespace
from unittest import mock

import pytest

from notewire.core.errors import NotewireError
from notewire.io import children
from notewire.io.audio import capture
from notewire.io.audio.devices import Device, choose
from support.pulse import Pulse

MAC = [
    Device(0, "MacBook Pro Microphone", "Core Audio", 1, 48000, default=True),
    Device(2, "Scarlett 2i2 USB", "Core Audio", 2, 44100),
    Device(3, "Scarlett 18i20 USB", "Core Audio", 18, 96000),
]
WINDOWS = [
    Device(1, "Analogue 1 + 2 (Focusrite USB A", "MME", 2, 44100),
    Device(5, "Analogue 1 + 2 (Focusrite USB Audio)", "Windows DirectSound", 2, 44100),
    Device(9, "Analogue 1 + 2 (Focusrite USB Audio)", "Windows WASAPI", 2, 48000),
    Device(10, "Speakers (Focusrite USB Audio) [Loopback]", "Windows WASAPI", 2, 48000),
    Device(14, "Analogue 1 + 2 (Focusrite wc4800_8214)", "Windows WDM-KS", 2, 44100),
]


@pytest.mark.parametrize(("wanted", "number"), [(None, 0), ("3", 3), ("scarlett 2I2", 2), (MAC[2].label, 3)])
def test_a_device_is_chosen_by_default_number_or_words(wanted, number):
    assert choose(MAC, wanted, {}).number == number


def test_on_windows_one_device_under_four_systems_means_wasapi_unless_another_is_named():
    assert choose(WINDOWS, "focusrite", {}).number == 9
    assert choose(WINDOWS, "focusrite mme", {}).number == 1
    assert choose(WINDOWS, "focusrite wdm", {}).number == 14
    assert choose(WINDOWS, "loopback", {}).number == 10
    with pytest.raises(NotewireError, match="fits several"):
        choose([*WINDOWS, Device(11, "Analogue 3 + 4 (Focusrite USB Audio)", "Windows WASAPI", 2, 48000)], "focus", {})


PAIRS = [
    Device(9, "Analogue 1 + 2 (Focusrite USB Audio)", "Windows WASAPI", 2, 48000, default=True),
    Device(11, "Analogue 3 + 4 (Focusrite USB Audio)", "Windows WASAPI", 2, 48000),
    Device(12, "Microphone (USB Audio Device)", "Windows WASAPI", 1, 48000),
    Device(20, "Focusrite USB ASIO", "ASIO", 18, 48000),
]


@pytest.mark.parametrize(
    ("wanted", "channel", "number"),
    [(None, 2, 9), ("1 + 2", 2, 9), ("focusrite asio", 1, 20), ("focusrite", 4, 20), (None, 3, 20), ("9", 3, 20)],
)
def test_asio_is_chosen_only_when_it_is_named_or_nothing_else_has_the_channel(wanted, channel, number):
    assert choose(PAIRS, wanted, {channel: ""}).number == number


@pytest.mark.parametrize(
    ("devices", "wanted", "advice"),
    [
        (PAIRS, "focusrite wasapi", 'try --input "Focusrite USB ASIO, ASIO"'),
        (PAIRS, "microphone", 'try --input "Focusrite USB ASIO, ASIO"'),
        (PAIRS[:3], "focusrite", "their maker's ASIO driver"),
    ],
)
def test_the_refusal_of_a_channel_names_asio(devices, wanted, advice):
    with pytest.raises(NotewireError, match=f"--channel 4 does not exist.*{advice}"):
        choose(devices, wanted, {4: "--channel 4"})


TWO_PORTAUDIOS = """
import os, types
APIS = ["MME", *["ASIO"] * ("SD_ENABLE_ASIO" in os.environ), "Windows WASAPI"]
default = types.SimpleNamespace(device=(0, 0))
query_hostapis = lambda: [{"name": api, "default_input_device": n} for n, api in enumerate(APIS)]
query_devices = lambda: [
    {"name": "MOTU", "hostapi": n, "max_input_channels": 8 if api == "ASIO" else 2, "default_samplerate": 48000}
    for n, api in enumerate(APIS)
]
_terminate = lambda: None
"""


@pytest.mark.parametrize(
    ("wanted", "channel", "api", "number"),
    [("motu", 2, "Windows WASAPI", 1), ("motu", 3, "ASIO", 2), ("2", 1, "ASIO", 2)],
)
def test_asio_is_loaded_only_for_need_and_changes_no_number(tmp_path, monkeypatch, wanted, channel, api, number):
    (tmp_path / "sounddevice.py").write_text(TWO_PORTAUDIOS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(capture, "sys", SimpleNamespace(platform="win32", modules=sys.modules))
    with mock.patch.dict(os.environ), mock.patch.dict(sys.modules):
        sys.modules.pop("sounddevice", None)
        audio, device = capture._await_device(wanted, {channel: ""}, io.BytesIO())
    assert (device.api, device.number, "ASIO" in audio.APIS) == (api, number, api == "ASIO")
    assert audio.APIS[capture._indices(audio)[number]] == api


class WindowsAudio:
    """Stands in for sounddevice: a stereo input whose WASAPI stream takes no other number of channels."""

    PortAudioError = OSError
    default = SimpleNamespace(device=(0, 0))
    active = False

    def query_hostapis(self):
        return [{"name": "MME", "default_input_device": 0}, {"name": "Windows WASAPI", "default_input_device": 1}]

    def query_devices(self):
        return [{"name": "Mic", "hostapi": n, "max_input_channels": 2, "default_samplerate": 48000} for n in (0, 1)]

    def WasapiSettings(self):
        return SimpleNamespace(_streaminfo=SimpleNamespace(streamOption=0))

    def RawInputStream(self, rate, size, device, channels, dtype, latency, settings, callback):
        self.raw = settings is not None and settings._streaminfo.streamOption == 1
        if channels != 2:
            raise OSError("Invalid number of channels")
        self.start = lambda: callback(array("f", [1, 2] * size), size, None, SimpleNamespace(input_overflow=False))
        return self


def test_on_windows_the_default_input_is_opened_whole_and_raw_under_wasapi_and_sliced():
    audio = WindowsAudio()
    device = choose(capture._devices(audio), None, {})
    assert device.api == "Windows WASAPI"
    with socket.socket(type=socket.SOCK_DGRAM) as link:
        link.bind(("127.0.0.1", 0))
        capture._capture(audio, device, [1], link.getsockname()[1], io.BytesIO())
        *_, channels, samples = capture.Assembler().add(link.recv(2**16))
    assert audio.raw and channels == (1,) and list(samples.cast("f")) == [1] * 480


@pytest.mark.parametrize(
    ("wanted", "channel", "cause"),
    [
        ("scarlett", 1, "several devices: Scarlett 2i2 USB, Core Audio; Scarlett 18i20"),
        ("2i2", 5, "has 2 input channels, so --channel 5 does not exist"),
        ("motu", 1, 'no input device or file "motu"'),
    ],
)
def test_a_wrong_choice_names_its_cause(wanted, channel, cause):
    with pytest.raises(NotewireError, match=cause):
        choose(MAC, wanted, {channel: f"--channel {channel}"})


def test_a_device_that_takes_fewer_channels_than_it_claims_is_opened_with_those_in_use():
    device, parent = Device(0, "default", "ALSA", 128, 48000), io.BytesIO()
    with socket.socket(type=socket.SOCK_DGRAM) as link:
        link.bind(("127.0.0.1", 0))
        capture._capture(WindowsAudio(), device, [2], link.getsockname()[1], parent)
        assert list(capture.Assembler().add(link.recv(2**16))[-1].cast("f")) == [2] * 480
    assert children.read(io.BytesIO(parent.getvalue()))["channels"] == 2


def devices(env):
    command = [sys.executable, "-m", "notewire", "devices"]
    return subprocess.run(command, env=os.environ | env, capture_output=True, text=True)


def test_devices_lists_a_real_device_with_no_chatter():
    with Pulse() as pulse:
        done = devices(pulse.env)
    assert (done.returncode, done.stderr) == (0, "")
    assert any(line.split()[1:5] == ["pulse", "32", "44100", "Hz"] for line in done.stdout.splitlines())


def test_without_portaudio_devices_says_what_to_install(tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    done = devices({"PYTHONPATH": str(tmp_path)})
    assert done.returncode == 1 and "libportaudio2" in done.stderr and done.stderr.count("\n") == 1
