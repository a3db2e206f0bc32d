"""What each release stored must open whole. The files in fixtures/ are never rewritten."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from notewire.core.folders import user_folder
from notewire.core.templates import Templates
from notewire.io.config import load_settings
from notewire.service.state.resuming import find_state
from support.sounds import play

FIRST = Path(__file__).parent / "fixtures" / "0.1.0"
BAND = Path(__file__).parent / "fixtures" / "band-config"


def test_templates_of_0_1_0_open_with_their_recordings():
    templates = Templates.load(FIRST / "hall.npz", notes=True)
    assert (templates.keys.tolist(), templates.source) == ([60, 61, 62, 63, 64], "Isolated notes in fx")
    assert templates.spectra.sum() == pytest.approx(128.82, abs=0.01)
    assert [(note.pitch, note.rate, len(note.audio)) for note in templates.notes] == [
        (60, 16000, 16000),
        (64, 16000, 15999),
    ]
    assert [note.audio.std() for note in templates.notes] == pytest.approx([0.03145, 0.03142], abs=1e-5)


@pytest.mark.parametrize(("preset", "best"), [("piano", False), ("piano", True), ("ewert2015", False)])
def test_templates_of_0_1_0_hear_their_instrument(preset, best):
    engine_config = load_settings(preset, FIRST / "hall.npz", best=best).engine_config
    notes = engine_config.method.transcribe(
        engine_config, [play([(0.3, 0.6, 60), (1.2, 0.6, 63)], 2.2)], 16000, lambda done: None
    )
    assert [note.pitch for note in notes] == [60, 63]


def test_a_config_of_0_1_0_keeps_every_setting():
    settings = load_settings(config=FIRST / "show.yaml")
    assert settings.serve == {
        **{"input": "Scarlett", "channel": 2, "loop": True, "midi": "IAC", "virtual_midi": "notewire"},
        **{"host": "0.0.0.0", "port": 7000, "monitor_port": 8000, "prefix": "/piano", "allow": ["192.168.1.0/24"]},
        "send": ["127.0.0.1:7771", "127.0.0.1:9000"],
    }
    saved = {"threshold": 0.4, "latency": 30, "release_threshold": 0.4, "min_duration": 30, "gain": -3, "tuning": 440}
    saved |= {"low": 21, "high": 108, "beta": 1, "iterations": 6, "sparsity": 0, "solver": "beta", "polyphony": 24}
    assert {name: settings.engine_config.params[name] for name in saved} == saved
    np.testing.assert_array_equal(settings.engine_config.templates.spectra, Templates.load(FIRST / "hall.npz").spectra)


@pytest.mark.parametrize(
    ("name", "threshold", "sounds"),
    [("Opening", 0.4, ("box",)), ("Encore", 0.6, ("box",)), (None, 0.33, ("box", "pot"))],
)
def test_a_bands_scenes_and_its_state_to_resume_keep_every_setting(name, threshold, sounds):
    shutil.copytree(BAND, user_folder())
    settings = load_settings(config=name or find_state(7000))
    wiring = {"input": "Scarlett", "speakers": [4], "port": 7000, "send": ["127.0.0.1:9000"]}
    assert settings.serve == wiring | ({} if name else {"scene": "Encore"})
    assert [(part.name, part.channel, part.engine_config.preset) for part in settings.players] == [
        ("keys", 1, "piano"),
        ("violin", 2, "strings"),
        ("pads", 3, "sounds"),
    ]
    keys, violin, pads = (part.engine_config for part in settings.players)
    assert (keys.params["threshold"], keys.params["gain"], settings.music["tempo_high"]) == (threshold, -3, 150)
    assert (violin.params["tuning"], violin.params["low"], pads.params["midi_channel"]) == (442, 55, 5)
    np.testing.assert_array_equal(keys.templates.spectra, Templates.load(BAND / "Opening-keys-templates.npz").spectra)
    assert pads.engine(16000).names == sounds
