"""A stage as a band hears it."""

from collections.abc import Sequence
from functools import cache

from notewire.band.lineup import Channel, PlayerConfig
from notewire.band.transcript import transcribe
from notewire.core.arrays import Matrix
from notewire.core.notes import Note
from notewire.engines.base import EngineConfig
from notewire.presets import load_preset

_preset = cache(load_preset)


def line_up(presets: Sequence[str | EngineConfig], channels: int) -> tuple[list[PlayerConfig], list[int]]:
    """A player on each of the first channels. The rest are the loudspeakers'."""
    configs = [_preset(preset) if isinstance(preset, str) else preset for preset in presets]
    players = [PlayerConfig(f"player{row}", row + 1, config) for row, config in enumerate(configs)]
    return players, list(range(len(presets) + 1, channels + 1))


def band_notes(channels: Matrix, presets: Sequence[str | EngineConfig], rate: int) -> list[list[Note]]:
    """Each player's notes. A single channel is heard with no bleed removal."""

    def read(wanted: Sequence[Channel]) -> list[Matrix]:
        return [channels[[(channel or 1) - 1 for channel in wanted]]]

    players, speakers = line_up(presets, len(channels))
    found = transcribe(players, speakers, read, rate)
    return [found[player.name] for player in players]
