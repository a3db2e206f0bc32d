"""Who plays into which input channel, and the rules for a line-up."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from notewire.core.addresses import RESERVED_NAMES
from notewire.core.errors import NotewireError
from notewire.engines.base import EngineConfig

MAX_PLAYERS = 16
MAX_SPEAKERS = 8
SOLO = ""  # the name of the one player of a daemon with no named players
Channel = int | None  # counts from 1; None is the mix of a file's channels


@dataclass(frozen=True)
class PlayerConfig:
    """All that makes a player."""

    name: str
    channel: Channel
    engine_config: EngineConfig
    other_presets: Mapping[str, EngineConfig] = field(default_factory=dict)  # each as it was left, the latest last


def check_names(names: Sequence[str]) -> None:
    """A name becomes a part of OSC addresses, which Pd splits into atoms, and of file names, whose case may be lost."""
    if len(names) > MAX_PLAYERS:
        raise NotewireError(f"A band has up to {MAX_PLAYERS} players, not {len(names)}.")
    seen = set()
    for name in names:
        if not re.fullmatch(r"[^\W\d_][\w-]{0,31}", name):
            raise NotewireError(
                f'"{name[:40]}" cannot name a player: use up to 32 letters, digits, - and _, and begin with a letter.'
            )
        if name.lower() in RESERVED_NAMES:
            raise NotewireError(f'"{name}" cannot name a player, since /{name.lower()} is an OSC address.')
        if name.casefold() in seen:
            raise NotewireError(f'The name "{name}" is used twice: give each player a name of its own.')
        seen.add(name.casefold())


def check_speakers(players: Sequence[PlayerConfig], speakers: Sequence[int]) -> None:
    if len(speakers) > MAX_SPEAKERS:
        raise NotewireError(f"--speakers takes up to {MAX_SPEAKERS} channels, not {len(speakers)}.")
    for channel in speakers:
        if speakers.count(channel) > 1:
            raise NotewireError(f"--speakers names channel {channel} twice.")
    for player in players:
        if player.channel in speakers:
            whose = f"{player.name}'s" if player.name else "the"
            raise NotewireError(f"Channel {player.channel} cannot be both {whose} microphone and one of --speakers.")


def askers(players: Sequence[PlayerConfig], speakers: Sequence[int]) -> dict[int, str]:
    """For each channel in use, how to speak of it to someone whose input lacks it."""
    of_speakers = {channel: f"--speakers {channel}" for channel in speakers}
    return of_speakers | {
        player.channel: f"{player.name}'s channel {player.channel}" if player.name else f"--channel {player.channel}"
        for player in players
        if player.channel is not None
    }
