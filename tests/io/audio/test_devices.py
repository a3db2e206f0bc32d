import os
import subprocess
import sys

import pytest

from notewire.core.errors import NotewireError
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
]


@pytest.mark.parametrize(("wanted", "number"), [(None, 0), ("3", 3), ("scarlett 2I2", 2), (MAC[2].label, 3)])
def test_a_device_is_chosen_by_default_number_or_words(wanted, number):
    assert choose(MAC, wanted, {}).number == number


def test_on_windows_one_device_under_three_systems_means_wasapi_unless_another_is_named():
    assert choose(WINDOWS, "focusrite", {}).number == 9
    assert choose(WINDOWS, "focusrite mme", {}).number == 1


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
