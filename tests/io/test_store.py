"""No save or delete loses anything, and a scene's files never change under it."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from notewire.core.errors import NotewireError
from notewire.core.folders import check_name, find_templates, user_file, user_folder
from notewire.core.notes import NoteSample
from notewire.core.templates import Templates
from notewire.io import store
from notewire.io.config import load_settings
from notewire.presets import load_preset
from support.sounds import struck

BAND = Path(__file__).parents[1] / "fixtures" / "band-config"


def hall(scale, pitch=60):
    piano = load_preset().templates
    return replace(piano, spectra=piano.spectra * np.float32(scale), notes=(NoteSample(pitch, struck(pitch), 16000),))


def trash():
    return sorted((user_folder() / store.TRASH).iterdir())


def spectra_of(scene, player=0):
    return load_settings(config=scene).players[player].engine_config.templates.spectra


def test_a_scene_keeps_its_templates_and_their_recordings_when_their_name_is_used_again():
    store.save_templates("hall", hall(0.5))
    store.save_scene("one", load_settings(templates="hall"))
    store.save_scene("two", load_settings(config="one"))
    store.save_templates("Hall", hall(0.25, 64))
    store.save_scene("one", load_settings(templates="HALL"))
    config = load_settings(config="two", best=True).engine_config
    assert config.templates_name == "hall" and [note.pitch for note in config.templates.notes] == [60]
    assert np.array_equal(spectra_of("two"), hall(0.5).spectra) and np.array_equal(
        spectra_of("one"), hall(0.25).spectra
    )
    assert [path.name.casefold() for path in user_folder().glob("*.npz")] == ["hall.npz"]
    old_hall, old_one = trash()
    assert [note.pitch for note in Templates.load(old_hall, notes=True).notes] == [60]
    old_one.rename(user_folder() / "back.yaml")
    assert np.array_equal(spectra_of("back"), hall(0.5).spectra)


def test_scenes_that_name_their_templates_are_given_a_copy_before_those_are_replaced():
    shutil.copytree(BAND, user_folder())
    by_hand = "# for Friday\nplayers:\n  keys: {Templates: 'opening-keys-templates', channel: 1}  # the grand\n"
    (user_folder() / "Friday.yaml").write_text(by_hand)
    store.save_templates("Opening-keys-templates", hall(0.5))
    for scene in ("Opening", "Encore", "Friday"):
        assert np.array_equal(spectra_of(scene), Templates.load(BAND / "Opening-keys-templates.npz").spectra)
    assert (user_folder() / "Friday.yaml").read_text().count("#") == 2
    assert {by_hand, (BAND / "Encore.yaml").read_text()} <= {p.read_text() for p in trash() if p.suffix == ".yaml"}


def test_taught_sounds_are_not_replaced_by_templates_of_another_kind():
    shutil.copytree(BAND, user_folder())
    with pytest.raises(NotewireError, match="holds templates of another preset"):
        store.save_templates("KITCHEN", hall(1))
    assert find_templates("kitchen").read_bytes() == (BAND / "kitchen.npz").read_bytes()


def test_a_file_written_into_the_folder_by_its_path_is_kept_too():
    user_file("hall", ".npz").write_bytes(b"last night's")
    store.write_templates(user_folder() / "hall.npz", hall(1))
    assert [path.read_bytes() for path in trash()] == [b"last night's"]


def test_saving_the_same_again_fills_no_trash_and_deleting_twice_in_a_second_keeps_both():
    for gain in (1, 2):
        for _ in range(2):
            store.save_scene("show", load_settings(assignments=[f"gain={gain}"]))
        store.delete_scene("Show")
    assert sorted(load_settings(config=path).engine_config.params["gain"] for path in trash()) == [1, 2]


def test_two_files_that_an_earlier_release_told_apart_by_case_both_open():
    user_file("show", ".yaml").write_text("gain: 1")
    (user_folder() / "Show.yaml").write_text("gain: 2")
    if len(store.scene_names()) < 2:
        pytest.skip("this disk ignores case")
    assert [load_settings(config=name).engine_config.params["gain"] for name in ("show", "Show")] == [1, 2]


@pytest.mark.parametrize("title", ["Op. 27: No. 2", "Why?", "Etc.", 'The "Tempest"', "Frühling", "100%"])
def test_a_title_is_a_name_and_its_file_suits_every_system(title):
    store.save_scene(title, load_settings())
    assert store.scene_names() == [title] and not set(store.find_scene(title.upper()).name) & set('<>:"|?*')


@pytest.mark.parametrize("name", ["", "..", ".hidden", "a/b", "a\\b", "NUL", "tab\t", "x" * 65])
def test_a_path_is_no_name(name):
    with pytest.raises(NotewireError, match="is not a name"):
        check_name(name)


def test_a_config_of_a_later_format_says_so(tmp_path):
    (tmp_path / "new.yaml").write_text("format: 9\nwarp: 1")
    with pytest.raises(NotewireError, match="upgrade it"):
        load_settings(config=tmp_path / "new.yaml")
