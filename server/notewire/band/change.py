"""What should differ about a running band. `Band.prepare` does the slow work for it, and `Band.apply` the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from notewire.band.lineup import PlayerConfig
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.engines.base import EngineConfig


@dataclass(frozen=True)
class PlayerChange:
    """What is left out stays as it is."""

    engine_config: EngineConfig | None = None  # a preset with all its parameters, and its templates
    keep_templates: bool = False  # those in use stay and go on adapting, if `engine_config` is of the preset in use
    templates: tuple[Templates, str] | None = None  # for the preset in use, and their name
    channel: int | None = None
    other_presets: Mapping[str, EngineConfig] = field(default_factory=dict)  # laid over those that the player has left


@dataclass(frozen=True)
class Change:
    """`params` sets single parameters, by player and name. The band as a whole has the empty name.

    `asked_at` is `Band.edits` from when the change was asked for. A parameter that was set since keeps that value.
    """

    players: Mapping[str, PlayerChange] = field(default_factory=dict)
    music: Params | None = None  # of the band as a whole
    params: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    asked_at: int | None = None
    joining: Sequence[PlayerConfig] = ()
    leaving: Sequence[str] = ()
    soloist_name: str | None = None  # for the player that has had none. `players` still knows it without
    speakers: Sequence[int] | None = None
