from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from notewire.core.errors import NotewireError
from notewire.core.templates import Templates
from notewire.engines.sounds.names import drum_of
from notewire.engines.sounds.taught import SoundSet, analysis
from notewire.presets import load_preset, with_templates
from support.hits import RATE, mix

FIXTURES = Path(__file__).parents[2] / "fixtures"
HIT = np.ones((18, 256), np.float32)


def with_names(*names, sounds=None):
    sounds = sounds or SoundSet(analysis("sounds"))
    for name in names:
        sounds = sounds.with_sound(name, [HIT])
    return sounds


def numbers(sounds):
    return {sound.name: sound.pitch for sound in sounds.sounds if sound.taught}


def test_numbers_start_from_36_unless_a_name_has_its_own():
    found = numbers(with_names("37 pot", "clap", "808 kick", "2nd lid", "060_bell"))
    assert found == {"37 pot": 37, "clap": 36, "808 kick": 38, "2nd lid": 39, "060_bell": 60}


def test_redoing_or_removing_one_sound_leaves_the_others_their_numbers():
    sounds = with_names("clap", "60 pot", "snap").with_sound("CLAP", [HIT, HIT]).without("pot")
    assert [(sound.name, sound.pitch, len(sound.hits)) for sound in sounds.heard()] == [
        ("clap", 36, 2),
        ("snap", 37, 1),
    ]
    assert numbers(with_names("tap", sounds=sounds.without("36"))) == {"tap": 36, "snap": 37}


@pytest.mark.parametrize(
    ("names", "complaint"),
    [
        (["clap", "36 pot"], '"clap" has it'),
        ([f"s{n}" for n in range(33)], "32 sounds is the limit"),
        ([" "], "a name"),
    ],
)
def test_a_sound_with_no_place_is_refused(names, complaint):
    with pytest.raises(NotewireError, match=complaint):
        with_names(*names)


def test_what_people_call_drums():
    calls = {
        36: ["Kick", "bass drum", "BD", "35"],
        38: ["snare_top", "Side Stick", "040"],
        42: ["HiHat", "hi-hat", "open hat", "hh", "46 open"],
        45: ["Tom1", "floor tom", "toms"],
        49: ["cymbals", "Ride", "crash 2"],
        None: ["cowbell", "bottom", "that", "56"],
    }
    assert {name: drum_of(name) for names in calls.values() for name in names} == {
        name: pitch for pitch, names in calls.items() for name in names
    }


def test_a_taught_drum_stands_in_for_the_bundled_one_until_it_is_removed():
    bundled = SoundSet.of(load_preset("drums").templates)
    taught = with_names("open hat", "closed hat", sounds=bundled)
    assert [len(sound.hits) for sound in taught.heard() if sound.taught] == [2]
    np.testing.assert_array_equal(taught.without("hi-hat").templates().spectra, bundled.templates().spectra)


def test_a_piece_keeps_its_own_number_unless_that_is_a_size_or_taken():
    kit = with_names(
        "cowbell", "46 open hat", "48 tom", "14 snare", "61 ride", sounds=SoundSet.of(load_preset("drums").templates)
    )
    assert numbers(kit) == {"cowbell": 60, "46 open hat": 46, "48 tom": 48, "14 snare": 38, "61 ride": 61}
    assert [sound.drum for sound in kit.heard()] == [36, 38, 42, 45, 42, 45, 49, None, 49]
    with pytest.raises(NotewireError, match='"cowbell" has it'):
        with_names("60 snare", sounds=kit)


def test_names_survive_the_file_and_only_they_need_format_2(tmp_path):
    with_names("cajón grave", "é" * 30).templates().save(tmp_path / "named.npz")
    assert numbers(SoundSet.of(Templates.load(tmp_path / "named.npz"))) == {"cajón grave": 36, "é" * 16: 37}
    Templates.load(FIXTURES / "0.1.0/hall.npz").save(tmp_path / "plain.npz")
    assert [np.load(tmp_path / name)["format_version"] for name in ("plain.npz", "named.npz")] == [1, 2]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"names": ("clap",)}, "one name for each"),
        ({"names": ("a\nb",) * 18}, "plain text"),
        ({"names": None}, "no taught sounds"),
        ({"stages": np.zeros(18, int)}, "damaged"),
        ({"spectra": HIT * 0}, "damaged"),
        ({"spectra": HIT * 1e30}, "damaged"),
        ({"analysis": analysis("drums")}, "another preset"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, change, complaint):
    replace(with_names("clap").templates(), **change).save(tmp_path / "bad.npz")
    with pytest.raises(NotewireError, match=complaint):
        with_templates(load_preset("sounds"), tmp_path / "bad.npz")


def test_stored_sounds_of_format_2_are_still_heard():
    config = with_templates(load_preset("sounds"), FIXTURES / "format-2/kitchen.npz")
    assert config.engine(RATE).names == ("box", "60 pot")
    notes = config.method.transcribe(config, [mix([(0.2, "pot"), (0.7, "box")], 1)], RATE, lambda done: None)
    assert [note.pitch for note in notes] == [60, 36]
