"""Players and speakers, from flags and from configs."""

import pytest

from notewire.core.errors import NotewireError
from notewire.core.folders import recordings_folder
from notewire.io.config import load_settings
from notewire.io.store import save_scene

SHOW = """
input: Scarlett
speakers: [3, 4]
gain: -3
adapt: 1
players:
  Keys:   {channel: 1, preset: piano, templates: guitar, threshold: 0.4}
  first-violin:
    channel: 2
    preset: strings
    gain: 2
    midi: IAC Bus 2
"""


def load(tmp_path, text, **flags):
    (tmp_path / "show.yaml").write_text(text, encoding="utf-8")
    return load_settings(config=tmp_path / "show.yaml", **flags)


def summary(settings):
    parts = [
        (p.name, p.channel, p.engine_config.preset, p.engine_config.templates_name, dict(p.engine_config.params))
        for p in settings.players
    ]
    return parts, settings.serve, settings.ports, dict(settings.music)


def test_keys_at_the_top_are_for_every_player_that_has_them_unless_it_says_otherwise(tmp_path):
    settings = load(tmp_path, SHOW)
    keys, violin = (part.engine_config for part in settings.players)
    assert [(part.name, part.channel) for part in settings.players] == [("Keys", 1), ("first-violin", 2)]
    assert (keys.templates_name, keys.params["threshold"], keys.params["gain"], keys.params["adapt"]) == (
        "guitar",
        0.4,
        -3,
        1,
    )
    assert (violin.preset, violin.params["gain"], settings.speakers) == ("strings", 2, (3, 4))
    assert settings.ports == {"Keys": {}, "first-violin": {"midi": "IAC Bus 2"}}


def test_flags_override_a_players_config_and_a_named_flag_overrides_the_others(tmp_path):
    flags = {"players": ["Keys:5", "new:6:guitar"], "assignments": ["new.threshold=0.2", "threshold=0.3"]}
    keys, new = load(tmp_path, SHOW, speakers="1", **flags).players
    assert (keys.channel, keys.engine_config.templates_name, keys.engine_config.params["threshold"]) == (
        5,
        "guitar",
        0.3,
    )
    assert (new.engine_config.preset, new.engine_config.params["threshold"]) == ("guitar", 0.2)


def test_a_saved_band_loads_as_it_was(tmp_path):
    settings = load(tmp_path, SHOW + "tempo_low: 70\nvirtual_midi: band", assignments=["Keys.virtual_midi=no"])
    save_scene("saved", settings)
    assert summary(load_settings(config="saved")) == summary(settings)


def test_what_musicians_type_is_understood(tmp_path, caplog):
    settings = load(tmp_path, "speakers: 3-4\nplayers:\n  Zoë: {channel: 1, preset: Cello, high: Bb5}")
    (zoe,) = settings.players
    assert (zoe.name, settings.speakers) == ("Zoë", (3, 4))
    assert [zoe.engine_config.params[name] for name in ("low", "high")] == [36, 82]
    assert not caplog.text
    load(tmp_path, "# nothing yet")
    assert "sets nothing" in caplog.text


def test_with_speakers_a_soloist_hears_the_first_channel_that_is_no_speaker():
    assert [load_settings(speakers=given).players[0].channel for given in ("2", "1,2", None)] == [1, 3, None]


def test_a_config_saved_on_stage_opens_with_best(tmp_path):
    assert load(tmp_path, "latency: 30\nadapt: 0\ngain: 3", best=True).engine_config.params["gain"] == 3


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"players": ["keys:1", "Keys:2"]}, '"Keys" is used twice'),
        ({"players": ["panic:1"]}, "/panic is an OSC address"),
        ({"players": ["2nd:1"]}, "begin with a letter"),
        ({"players": ["my keys:1"]}, "cannot name a player"),
        ({"players": ["keys"]}, "NAME:CHANNEL"),
        ({"players": ["keys:piano"]}, "keys's channel must be a whole number"),
        ({"players": ["keys:0"]}, "from 1 to"),
        ({"players": [f"p{n}:1" for n in range(17)]}, "up to 16 players"),
        ({"players": ["keys:1"], "channel": 2}, "--channel is for one instrument"),
        ({"players": ["keys:1"], "speakers": "1"}, "both keys's microphone and one of --speakers"),
        ({"speakers": "2,2"}, "channel 2 twice"),
        ({"speakers": "left"}, "speakers must be a whole number"),
        ({"players": ["keys:1"], "assignments": ["kyes.gain=1"]}, 'no player "kyes". Did you mean "keys"'),
        ({"players": ["v:1:strings"], "assignments": ["v.adapt=1"]}, 'strings has no parameter "adapt"'),
        ({"assignments": ["latency=30"], "best": True}, "--best has no use for latency"),
        ({"players": ["v:1:strings"], "templates": "piano"}, "no player has the preset piano"),
    ],
)
def test_a_wrong_line_up_is_refused_with_its_cause(flags, cause):
    with pytest.raises(NotewireError, match=cause):
        load_settings(**flags)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("players:\n  a: {channel: 1}\n  a: {channel: 2}", '"a" is used twice'),
        ("players:\n  a: {preset: piano}", "a has no channel"),
        ("players:\n  a: {channel: 1, port: 9000}", 'line 2: .*no key "port"'),
        ("players:\n  - keys", "give each a line with its name and no dash"),
        ("midi: yes", "takes a name"),
    ],
)
def test_a_wrong_config_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(NotewireError, match=cause):
        load(tmp_path, text)


@pytest.mark.parametrize("word", ["no", "Off", "false", "none"])
def test_no_turns_a_key_off_and_names_nothing(tmp_path, word):
    keys = ("record", "record_folder", "midi", "virtual_midi", "templates", "input", "send", "speakers")
    settings = load(tmp_path, "".join(f"{key}: {word}\n" for key in keys))
    assert settings.serve == {"send": [], "speakers": []} and settings.engine_config.templates_name == "piano"


@pytest.mark.parametrize(
    ("line", "key", "value"),
    [
        ("input: Scarlett 2i2 USB: Audio (hw:1,0)  # the red one", "input", "Scarlett 2i2 USB: Audio (hw:1,0)"),
        ("input: USB Audio #2", "input", "USB Audio #2"),
        ("Input: USB Audio #2", "input", "USB Audio #2"),
        ("virtual midi = Keys: left", "virtual_midi", "Keys: left"),
        ("Virtual MIDI:keys", "virtual_midi", "keys"),
        ("midi: IAC # the first", "midi", "IAC"),
        (r'midi: "C:\Users\new"', "midi", r"C:\Users\new"),
        (r'midi: "C:\\Users"', "midi", r"C:\Users"),
        ("midi: 'no'", "midi", "no"),
        ("send:\n  localhost:9000", "send", ["localhost:9000"]),
    ],
)
def test_a_pasted_value_is_taken_as_it_stands(tmp_path, line, key, value):
    assert load(tmp_path, line).serve == {key: value}


def test_record_yes_records_in_the_usual_folder(tmp_path):
    assert load(tmp_path, "record: yes").serve == {"record": str(recordings_folder())}
