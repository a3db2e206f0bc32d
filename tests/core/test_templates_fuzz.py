"""Whatever a template file holds, it is refused with a sentence or it runs."""

import json

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from notewire.core.errors import NotewireError
from notewire.core.notes import NoteSample
from notewire.core.templates import Templates
from notewire.io.config import load_settings
from notewire.learn import learn_templates
from notewire.presets import load_preset
from support.sounds import play, struck

SEEDED = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
AUDIO = play([(0.05, 0.2, 60)], 0.3)


@pytest.fixture(scope="module")
def sound_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "sound.npz"
    engine_config = load_preset("dessein2010", {"low": 60, "high": 61})
    learn_templates([NoteSample(60, struck(60, 0.2), 16000)], engine_config, source="a test").save(path)
    return path


def run_or_refuse(path):
    try:
        Templates.load(path, notes=True)
        engine_config = load_settings("dessein2010", path).engine_config
    except NotewireError as error:
        assert path.name in str(error)
        return False
    for frame in engine_config.engine(16000).process(AUDIO):
        assert np.isfinite(frame.activations).all()
    return True


def test_the_unharmed_file_runs(sound_file):
    assert run_or_refuse(sound_file)


@SEEDED
@given(st.data())
def test_damaged_bytes(sound_file, tmp_path, data):
    content = bytearray(sound_file.read_bytes())
    for place in data.draw(st.lists(st.integers(-900, 900), max_size=4)):  # the headers and the directory
        content[place] = data.draw(st.integers(0, 255))
    (tmp_path / "t.npz").write_bytes(content[: data.draw(st.none() | st.integers(0, len(content)))])
    run_or_refuse(tmp_path / "t.npz")


@SEEDED
@given(st.data())
def test_a_member_that_is_missing_or_holds_anything(sound_file, tmp_path, data):
    members = dict(np.load(sound_file))
    name = data.draw(st.sampled_from(sorted(members)))
    old = members.pop(name)
    anything = arrays.arrays(arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, min_side=0))
    documents = st.recursive(st.none() | st.floats() | st.text(), st.lists).map(json.dumps)
    alike = arrays.arrays(old.dtype, old.shape, fill=arrays.from_dtype(old.dtype))
    if (new := data.draw(st.none() | anything | documents | alike)) is not None:
        members[name] = new
    np.savez(tmp_path / "t.npz", **members)
    run_or_refuse(tmp_path / "t.npz")


@pytest.mark.parametrize("scale", [0, 1e-40, 1e-25, 1e25, 3e38])
def test_spectra_of_any_size(sound_file, tmp_path, scale):
    members = dict(np.load(sound_file))
    np.savez(tmp_path / "t.npz", **members | {"spectra": members["spectra"] * np.float32(scale)})
    run_or_refuse(tmp_path / "t.npz")
