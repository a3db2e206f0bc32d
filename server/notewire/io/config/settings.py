"""How a preset, a config and the flags add up to a band. Each later one overrides those before it."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from notewire.band.lineup import SOLO, PlayerConfig, check_names, check_speakers
from notewire.core.errors import NotewireError, suggest
from notewire.core.params import MUSIC_PARAMS, Params
from notewire.engines.base import Ability, EngineConfig
from notewire.io.config.entries import Entries, Entry, locate_config, normal_key, read_entries
from notewire.io.config.wiring import CHANNEL, PORT_KEYS, SERVE_KEYS, read_speakers
from notewire.presets import DEFAULT_PRESET, load_preset, locate_templates, require_ability, with_templates

FORMAT = 3  # 1 is a flat config, and 2 adds players. Neither has the key `format`, which people may leave out too
_ENGINE_KEYS = ("preset", "templates", "other_presets")
_ALWAYS_SAVED = ("midi_channel", "bleed", "beat_lead", "tempo_low", "tempo_high")  # in format 2
_PLAYER_KEYS = (*_ENGINE_KEYS, "channel", *PORT_KEYS)
log = logging.getLogger("notewire")


@dataclass(frozen=True)
class Settings:
    """`serve` holds the keys of `SERVE_KEYS` that were given, and `ports` each named player's own `PORT_KEYS`."""

    players: tuple[PlayerConfig, ...]
    serve: dict[str, Any] = field(default_factory=dict)
    ports: Mapping[str, Mapping[str, str | None]] = field(default_factory=dict)
    music: Params = field(default_factory=lambda: Params(MUSIC_PARAMS))  # for the band as a whole

    @property
    def speakers(self) -> tuple[int, ...]:
        return tuple(self.serve.get("speakers", ()))

    @property
    def named(self) -> bool:
        return self.players[0].name != SOLO

    @property
    def engine_config(self) -> EngineConfig:
        """For a command that hears one instrument."""
        if len(self.players) > 1:
            raise NotewireError("This config has several players, and one instrument is wanted here: use --preset.")
        return self.players[0].engine_config


def load_settings(
    preset: str | None = None,
    templates: str | Path | None = None,
    config: str | Path | None = None,
    assignments: Iterable[str] | None = None,
    *,
    best: bool = False,
    players: Iterable[str] | None = None,
    channel: int | None = None,
    speakers: str | None = None,
    for_files: bool = False,
) -> Settings:
    """All are flags as they were typed. `assignments` are [PLAYER.]NAME=VALUE; `players`, NAME:CHANNEL[:PRESET].

    `for_files` drops the channel of a soloist's config, since that is a channel of its device. With speakers it
    stays, because the recording must then be of that device.
    """
    common = {} if config is None else read_entries(locate_config(config))
    if config is not None and not common:
        log.warning("The config %s sets nothing, so all is as without it.", config)
    line_up = list(common.pop("players").sections) if "players" in common else []
    _migrate(common, line_up)
    serve = _take_serve_keys(common)
    if speakers is not None:
        serve["speakers"] = read_speakers(Entry("", speakers))
    if for_files and not serve.get("speakers"):
        serve.pop("channel", None)
    band = _line_up(line_up, players)
    if band and channel is not None:
        raise NotewireError("--channel is for one instrument: each player has its own, as in --player keys:1.")
    engine_flags = {"preset": preset, "templates": templates}
    common |= {key: Entry("", str(value), quoted=True) for key, value in engine_flags.items() if value is not None}
    for_all = _assign(assignments or (), band)

    engine_configs = {
        name: _preset(own.get("preset") or common.get("preset")) for name, own in (band or {SOLO: {}}).items()
    }
    offline = (
        [name for name, engine_config in engine_configs.items() if Ability.BEST in engine_config.abilities]
        if best
        else []
    )
    engine_configs |= {name: engine_configs[name].first_pass or engine_configs[name] for name in offline}
    _check_keys(common | for_all, list(engine_configs.values()), (*_ENGINE_KEYS, *SERVE_KEYS, "players"))
    if "templates" in common and all(
        engine_config.preset != _common_preset(common) for engine_config in engine_configs.values()
    ):
        raise NotewireError(
            f"The templates would go unused, since no player has the preset {_common_preset(common)}: "
            f"give them to one, as in --set {next(iter(engine_configs))}.templates=NAME."
        )
    members, ports = [], {}
    for name, engine_config in engine_configs.items():
        own = band.get(name, {})
        _check_keys(own, [engine_config], _PLAYER_KEYS)
        shared = {
            key: entry
            for key, entry in common.items()
            if key != "templates" or engine_config.preset == _common_preset(common)
        }
        from_file = {key: entry for key, entry in own.items() if entry.place}
        entries = shared | from_file | for_all | {key: entry for key, entry in own.items() if not entry.place}
        engine_config = _configured(engine_config, entries, best=best and (name in offline or not offline))
        own_channel = _channel(name, own) if band else _solo_channel(channel, serve)
        others = _other_presets((own if band else common).get("other_presets"))
        members.append(PlayerConfig(name, own_channel, engine_config, others))
        ports[name] = {key: _read(own[key], key) for key in PORT_KEYS if key in own}
    if channel is not None:
        serve["channel"] = channel
    if serve.get("soloist") not in band:
        serve.pop("soloist", None)
    check_speakers(members, serve.get("speakers", ()))
    return Settings(tuple(members), serve, ports, _updated(Params(MUSIC_PARAMS), common | for_all))


def _migrate(common: Entries, line_up: list[tuple[str, Entries]]) -> None:
    """Format 2 was saved with every parameter, so a `midi_channel` of 1 in it is the default, and nobody's choice."""
    if (entry := common.pop("format", None)) is not None:
        with entry.blamed():
            if (version := int(CHANNEL.but(name="format").parse(entry.text))) > FORMAT:
                raise NotewireError(f"This is format {version}, and this notewire reads up to {FORMAT}: upgrade it.")
        return
    for entries in (common, *dict(line_up).values()):
        if all(name in entries for name in _ALWAYS_SAVED) and entries["midi_channel"].value == "1":
            del entries["midi_channel"]


def _read(entry: Entry, key: str) -> Any:
    with entry.blamed():
        return SERVE_KEYS[key](entry)


def _take_serve_keys(entries: Entries) -> dict[str, Any]:
    values = {key: _read(entries.pop(key), key) for key in list(entries) if key in SERVE_KEYS}
    return {key: value for key, value in values.items() if value is not None}


def _line_up(in_config: list[tuple[str, Entries]], flags: Iterable[str] | None) -> dict[str, Entries]:
    """--player replaces the config's line-up. A player that is in both keeps its other settings."""
    check_names([name for name, _ in in_config])
    flagged = []
    for flag in flags or ():
        name, *values = (word.strip() for word in flag.split(":"))
        if len(values) not in (1, 2) or not all(values):
            raise NotewireError(f'--player takes NAME:CHANNEL[:PRESET], such as keys:1:piano, not "{flag[:60]}".')
        given = {key: Entry("", value) for key, value in zip(("channel", "preset"), values, strict=False)}
        flagged.append((name, dict(in_config).get(name, {}) | given))
    check_names([name for name, _ in flagged])
    return dict(flagged or in_config)


def _assign(assignments: Iterable[str], band: dict[str, Entries]) -> Entries:
    """Puts each player's own assignments into `band`, and returns those that are for everyone."""
    for_all: Entries = {}
    for assignment in assignments:
        target, equals, value = assignment.partition("=")
        if not equals:
            raise NotewireError(f'--set takes NAME=VALUE, such as beta=0.5, not "{assignment[:40]}".')
        player, dot, key = target.strip().rpartition(".")
        if dot and player not in band:
            choice = suggest(player, band) if band else "Name the players with --player."
            raise NotewireError(f'--set {target[:60]}: there is no player "{player[:40]}". {choice}')
        if not dot and normal_key(key) in (*_ENGINE_KEYS, *SERVE_KEYS, "players"):
            raise NotewireError(f"--set takes parameters, and {key} is none: it has a flag or a config key of its own.")
        (band[player] if dot else for_all)[normal_key(key)] = Entry("", value.strip())
    return for_all


def _preset(entry: Entry | None) -> EngineConfig:
    if entry is None:
        return load_preset(DEFAULT_PRESET)
    with entry.blamed():
        return load_preset(entry.text)


def _common_preset(common: Entries) -> str:
    """Templates that are given for everyone are for those who play the preset that is given for everyone."""
    return common["preset"].text.strip().lower() if "preset" in common else DEFAULT_PRESET


def _check_keys(entries: Entries, engine_configs: list[EngineConfig], others: Iterable[str]) -> None:
    """A parameter is in order if any of the presets has it."""
    params = {name for engine_config in engine_configs for name in engine_config.params}
    for key, entry in entries.items():
        if key not in params and key not in others:
            presets = ", ".join(dict.fromkeys(engine_config.preset for engine_config in engine_configs))
            kind, known = ("key", [*others, *params]) if entry.place else ("parameter", params)
            with entry.blamed():
                raise NotewireError(f'The preset {presets} has no {kind} "{key[:40]}". {suggest(key, known)}')


def _updated(params: Params, entries: Entries) -> Params:
    changes = {}
    for key, entry in entries.items():
        if key in params:
            with entry.blamed():
                changes[key] = params.lookup(key).parse(entry.text)
    return params.updated(changes)


def _configured(engine_config: EngineConfig, entries: Entries, *, best: bool) -> EngineConfig:
    """A config that was saved on stage opens with --best too, but a flag that would do nothing there is refused."""
    known = set(engine_config.params)
    if best:
        from notewire.offline.method import offline_config

        require_ability(engine_config, Ability.BEST, "use --best")
        engine_config = offline_config(engine_config)
    for key in known.difference(engine_config.params):
        if key in entries and not entries[key].place:
            with entries[key].blamed():
                raise NotewireError(f"--best has no use for {key}: leave one of them out.")
    engine_config = replace(engine_config, params=_updated(engine_config.params, entries))
    if (entry := entries.get("templates")) is not None and entry.switch is not False:
        with entry.blamed():
            engine_config = with_templates(engine_config, locate_templates(entry.file_or_name))
    return engine_config


def _other_presets(entry: Entry | None) -> dict[str, EngineConfig]:
    found = {}
    for name, entries in entry.sections if entry else ():
        assert entry is not None
        preset = _preset(replace(entry, value=name))
        _check_keys(entries, [preset], ("templates",))
        found[preset.preset] = _configured(preset, entries, best=False)
    return found


def _channel(name: str, own: Entries) -> int:
    if "channel" not in own:
        raise NotewireError(f"The player {name} has no channel: give it one, as in `{name}: {{channel: 1}}`.")
    with own["channel"].blamed():
        return int(CHANNEL.but(name=f"{name}'s channel").parse(own["channel"].text))


def _solo_channel(flag: int | None, serve: Mapping[str, Any]) -> int | None:
    """A mix would hold the loudspeakers' feed, so with speakers the default is the first channel that is none."""
    if (channel := serve.get("channel") if flag is None else flag) is not None or not serve.get("speakers"):
        return channel
    return min(set(range(1, len(serve["speakers"]) + 2)).difference(serve["speakers"]))
