"""Shares out the 16 channels of one MIDI port or file among its players. Channels count from 1.

Each player that was given no channel has a home channel, by its place in the line-up, so that it stays where it is
when another changes preset. The players who send MPE share out the channels that are left.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from notewire.band.lineup import PlayerConfig
from notewire.core.channels import DRUM_CHANNEL, MEMBER_CHANNELS, PITCHED_CHANNELS
from notewire.core.notes import Note
from notewire.presets import midi_program

_FEWEST_FOR_CHORDS = 3  # channels. With fewer, a bending player's notes often have to share a wheel


class Demand(NamedTuple):
    """What one player needs. `channel` is one that was chosen for it. `program` is General MIDI's, from 1."""

    mpe: bool = False
    channel: int | None = None
    drums: bool = False
    program: int = 1
    expression: bool = False


class Route(NamedTuple):
    """What one player gets. `zone` is the size of the MPE zone to declare, or 0 if others play inside that zone."""

    channels: tuple[int, ...]
    mpe: bool = False
    zone: int = 0
    program: int = 1
    expression: bool = False  # as MPE's pressure and timbre, or else as polyphonic pressure


Routes = Mapping[str, Route]


class Plan(NamedTuple):
    routes: Routes
    warning: str  # empty if the channels hold the band


def demands_of(players: Sequence[PlayerConfig], notes: Mapping[str, Sequence[Note]] | None = None) -> dict[str, Demand]:
    """If their `notes` are known already, a player bends only if any of those does.

    `midi_expression` overrules that, for a pitched preset that runs live: no other works out expression.
    """
    demands = {}
    for player in players:
        config, channel = player.engine_config, player.engine_config.params["midi_channel"]
        mpe = config.mpe if notes is None else channel == 1 and any(note.curve for note in notes[player.name])
        expression = config.params["midi_expression"] if config.live and "tuning" in config.params else "off"
        if expression != "off":
            mpe = expression == "mpe" and channel == 1
        drums = channel == config.params.table["midi_channel"].default == DRUM_CHANNEL
        chosen = "midi_channel" in config.params.given and not (mpe or drums)
        demands[player.name] = Demand(
            mpe, channel if chosen else None, drums, midi_program(config.preset), expression != "off"
        )
    return demands


def plan_routes(demands: Mapping[str, Demand]) -> Plan:
    taken = {demand.channel for demand in demands.values()}
    free = [channel for channel in PITCHED_CHANNELS if channel not in taken] or [1]
    homeless = [name for name, demand in demands.items() if demand.channel is None]
    if len(homeless) > len(free):  # no home is kept for a drummer, and those who bend choose first
        homeless = sorted((name for name in homeless if not demands[name].drums), key=lambda n: not demands[n].mpe)
    crowded = homeless[len(free) - 1 :] if len(homeless) > len(free) or free[0] in taken else []
    homes = dict(zip(homeless, free, strict=False)) | dict.fromkeys(crowded, free[-1])
    bending = [name for name in homeless if demands[name].mpe and name not in crowded]
    pools = _share_out(free[len(homeless) :], {name: homes[name] for name in bending})

    routes = {}
    for name, demand in demands.items():
        plain = demand.channel or (DRUM_CHANNEL if demand.drums else homes[name])
        routes[name] = Route(pools.get(name, (plain,)), name in pools, 0, demand.program, demand.expression)
    if len(bending) == 1 and not any(routes[n].channels[0] in MEMBER_CHANNELS for n in routes if n not in bending):
        routes[bending[0]] = routes[bending[0]]._replace(zone=15)

    short = [name for name, pool in pools.items() if len(pool) < _FEWEST_FOR_CHORDS]
    problems = [f"{', '.join(crowded)} must share channel {free[-1]}, with no bends"] if crowded else []
    problems += [f"notes that {', '.join(short)} hold together may share a bend or a pressure"] if short else []
    advice = "Give some players a MIDI port of their own, or a midi_channel to share."
    return Plan(routes, f"16 MIDI channels cannot hold this band: {'; '.join(problems)}. {advice}" if problems else "")


def _share_out(spare: Sequence[int], homes: Mapping[str, int]) -> dict[str, tuple[int, ...]]:
    """Evenly. MPE's manager channel carries notes only for a player who gets no other."""
    pools = {name: [home] if home in MEMBER_CHANNELS else [] for name, home in homes.items()}
    for channel in spare if pools else ():
        min(pools.values(), key=len).append(channel)
    return {name: tuple(pool or [homes[name]]) for name, pool in pools.items()}
