"""`transcribe --tempo`."""

from __future__ import annotations

from collections.abc import Mapping
from statistics import median
from typing import TYPE_CHECKING

from notewire.cli.progress import say
from notewire.core.errors import NotewireError
from notewire.core.notes import Note
from notewire.core.params import Param

if TYPE_CHECKING:
    from notewire.io.config import Settings
    from notewire.music.tempo_map import TempoMap

_TEMPO = Param("--tempo", 120.0, "", 20, 400, "bpm")


def parse_tempo(given: str | None) -> float | None:
    """Beats a minute, or None for `auto`."""
    if given is not None and given.strip().lower() == "auto":
        return None
    try:
        return float(_TEMPO.default if given is None else _TEMPO.parse(given))
    except NotewireError as error:
        raise NotewireError(str(error).replace("must be", "must be auto or", 1)) from None


def tempo_from(notes: Mapping[str, list[Note]], settings: Settings, recording: str) -> TempoMap | float:
    """What `auto` makes of all the players' notes. It says what that is."""
    from notewire.engines.base import Ability
    from notewire.music.offline import find_tempo_map

    parts = [(notes[part.name], Ability.PERCUSSION in part.engine_config.abilities) for part in settings.players]
    found = find_tempo_map(parts, settings.music if settings.named else settings.engine_config.params)
    if found is None:
        say(f"warning: {recording} has too few notes for a beat, so its tempo is {_TEMPO.default:g}.")
        return float(_TEMPO.default)
    key = f", in {found.key.tonic_name} {'major' if found.key.mode == 'maj' else 'minor'}" if found.key else ""
    say(f"{recording}: about {60 / median(found.lengths):.0f} beats a minute, {found.meter} to the bar{key}")
    return found
