import contextlib
import shutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from notewire.core.errors import NotewireError
from notewire.core.folders import BUNDLED_TEMPLATES
from notewire.core.templates import Templates
from notewire.io.config import load_settings
from notewire.io.config.wiring import SERVE_KEYS
from notewire.io.store import save_scene

SEEDED = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
CLEAN = "preset: dessein2010\nbeta: 1.5\ninput: Flügel 2\nloop: yes\nsend:\n  - 127.0.0.1:9000\n  - localhost:9001\n"
SERVE = {"input": "Flügel 2", "loop": True, "send": ["127.0.0.1:9000", "localhost:9001"]}
VARIANTS = {
    "plain": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace("  ", "\t").replace(": ", ":\t").encode(),
    "letter case": CLEAN.replace("preset: d", "Preset: D").replace("beta", "BETA").replace("yes", "TRUE").encode(),
    "decimal comma": CLEAN.replace("1.5", "1,5").encode(),
    "semicolons": (CLEAN.partition("send")[0].replace("\n", ";\n") + "send: 127.0.0.1:9000; localhost:9001").encode(),
    "no space": CLEAN.replace("beta: ", "beta:").replace("loop: ", "loop = ").encode(),
    "hard spaces": CLEAN.replace(": ", ":\u00a0").encode(),
    "curly quotes": CLEAN.replace("Flügel 2", "“Flügel 2”").encode(),
    "params mapping": CLEAN.replace("beta: 1.5", "params:\n  beta: 1.5").encode(),
    "code page in a comment": b"# caf\xe9\n" + CLEAN.encode(),
}


def load(tmp_path, content, **flags):
    (tmp_path / "show.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_settings(config=tmp_path / "show.yaml", **flags)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_config_means_the_same_however_it_was_saved(tmp_path, variant):
    found = load(tmp_path, VARIANTS[variant])
    assert (found.engine_config.preset, found.engine_config.params["beta"], found.serve) == ("dessein2010", 1.5, SERVE)


def test_flags_override_the_config_which_overrides_the_preset(tmp_path):
    found = load(tmp_path, "preset: piano\nbeta: 1\ngain: 6\nlow: 90", preset="dessein2010", assignments=["Beta = 2"])
    assert found.engine_config.preset == "dessein2010"
    assert [found.engine_config.params[name] for name in ("beta", "gain", "low", "tuning")] == [2, 6, 90, 440]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("beta: 1\ntreshold: 0.3", 'line 2: .*no key "treshold". Did you mean "threshold"'),
        ("chanel: 2", 'Did you mean "channel"'),
        ("preset: pianno", 'line 1: .*Did you mean "piano"'),
        ("beta: 3", "line 1: beta must be a number from 0 to 2, not 3"),
        ("port: 70000", "port must be a whole number from 0 to 65535"),
        ("beta: 1\nBeta: 2", "line 2: beta is set twice"),
        ("beta: [1, 2]", "one value, not a list"),
        ("beta: 1\n  gain: 2", "line 2, is not valid YAML"),
        ("- beta", "one `key: value` on each line"),
        ("send: &a [*a]", "a plain value belongs here"),
        ("send: " + "[" * 600, "not valid YAML"),
        ("templates: nowhere.npz", "line 1: Cannot read the templates nowhere.npz"),
        (b"input: Fl\xfcgel", "line 1 .*save the file as UTF-8"),
        (b"\x89PNG\0\1\2\3\4", "not a text file"),
        ("#" * 70000, "over the limit of 64 KB"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_config_is_refused_with_its_line_and_cause(tmp_path, content, message):
    with pytest.raises(NotewireError, match=f"show.yaml.*{message}"):
        load(tmp_path, content)


def test_an_empty_config_changes_nothing(tmp_path):
    assert load(tmp_path, "# later\nsend:\n").serve == {}
    assert dict(load(tmp_path, "").engine_config.params) == dict(load_settings().engine_config.params)


def test_paths_count_from_the_configs_folder(tmp_path):
    shutil.copy(BUNDLED_TEMPLATES / "dessein2010.npz", tmp_path / "hall.npz")
    (tmp_path / "take.wav").touch()
    found = load(tmp_path, "preset: dessein2010\ntemplates: hall.npz\ninput: take.wav\nrecord: shows")
    assert found.engine_config.templates_name == "hall"
    assert found.serve == {"input": str(tmp_path / "take.wav"), "record": str(tmp_path / "shows")}


def test_a_saved_config_loads_by_name_with_templates_from_anywhere(tmp_path):
    templates = Templates.load(BUNDLED_TEMPLATES / "dessein2010.npz")
    templates.spectra[0] *= 0.5
    templates.save(tmp_path / "piano.npz")  # the name of bundled templates, but not them
    settings = load_settings("dessein2010", tmp_path / "piano.npz", None, ["beta=0.7"])
    serve, engine_config = SERVE | {"midi": "no", "wait": True, "monitor": False}, settings.engine_config
    save_scene("tonight", replace(settings, serve=serve))
    found = load_settings(config="tonight")
    assert (dict(found.engine_config.params), found.serve) == (dict(engine_config.params), serve)
    assert np.array_equal(found.engine_config.templates.spectra, templates.spectra)


@SEEDED
@given(
    st.lists(
        st.tuples(
            st.sampled_from(
                [*SERVE_KEYS, "preset", "templates", "params", "players", "beta", "low", "solver", "<<", "? "]
            ),
            st.sampled_from([": ", "=", ":\n\t", ":\n- ", ": !!", ": ~"]),
            st.text() | st.text("[]{}&*!|>'\"\\%@`,:-.~/ 019enaU\n") | st.floats().map(str) | st.just("x" * 5000),
        ).map("".join),
        max_size=3,
    ).map("\n".join)
    | st.binary()
)
def test_any_config_loads_in_range_or_is_refused(tmp_path, content):
    with contextlib.suppress(NotewireError):
        found = load(tmp_path, content, preset="dessein2010")
        assert 0 <= found.engine_config.params["beta"] <= 2
        assert 0 <= found.serve.get("port", 0) <= 65535
