"""Inside braces, YAML alone would cut a value at its comma, and drop a key that has no space after its colon."""

import pytest

from notewire.core.errors import NotewireError
from notewire.io.config import load_settings


def player(tmp_path, braces):
    (path := tmp_path / "band.yaml").write_text(f"players:\n  keys: {braces}\n")
    return load_settings(None, None, str(path), None).players[0]


@pytest.mark.parametrize(
    "braces",
    [
        "{channel: 2, gain: -6,9}",
        "{gain: -6,9, channel: 2}",
        "{gain: -6,9,channel: 2,}",
        "{channel:2, gain:-6,9}",
        "{channel=2, gain = -6.9, preset: }",
        "{channel: 2, gain: '-6,9'}",
        "{channel: 2, params: {gain: -6,9}}",
    ],
)
def test_a_value_is_read_whole(tmp_path, braces):
    keys = player(tmp_path, braces)
    assert (keys.channel, keys.engine_config.params["gain"]) == (2, -6.9)


@pytest.mark.parametrize("braces", ["{channel: 2, gain: -6, 9}", "{channel: 2, midi: IAC, Bus 1}", "{2, violin}"])
def test_what_has_no_key_is_refused(tmp_path, braces):
    with pytest.raises(NotewireError, match=r"line 2: .* has no key"):
        player(tmp_path, braces)
