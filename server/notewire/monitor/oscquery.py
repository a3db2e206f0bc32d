"""The daemon's address space as an OSCQuery tree (github.com/Vidvox/OSCQueryProposal)."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from notewire.core.addresses import IN, MUSIC_ADDRESSES, OUT, PARAM, Args, full_address
from notewire.core.folders import named_files
from notewire.core.params import Param, Params, Value
from notewire.service.daemon import Daemon
from notewire.service.request import ROOT

Node = dict[str, Any]
ATTRIBUTES = ("FULL_PATH", "CONTENTS", "TYPE", "ACCESS", "VALUE", "RANGE", "DESCRIPTION", "UNIT")
_READ, _WRITE = 1, 2
_TAGS = {float: "f", int: "i", str: "s"}
_UNITS = {"ms": "time.ms", "Hz": "time.hz", "dB": "gain.db", "bpm": "time.bpm"}
# These and the music can be listened to, whether or not they have a value now.
_EVENTS_OF_A_PLAYER = ("/note", "/bend", "/f0", "/activations", "/expression", "/chroma", "/tuning", "/bleed")
_ONLY_OVER_UDP = ("/subscribe", "/unsubscribe")


class Branch(NamedTuple):
    """What the root or one player has at a moment. `values` are the arguments that it last sent, by address."""

    params: Params
    commands: Sequence[str]
    values: dict[str, Args]


def host_info(name: str, osc_port: int) -> Node:
    """It has no OSC_IP, WS_IP or WS_PORT, which tells a client to use the address that it already has."""
    extensions = dict.fromkeys((*ATTRIBUTES[3:], "LISTEN", "PATH_CHANGED"), True)
    return {"NAME": name, "OSC_PORT": osc_port, "OSC_TRANSPORT": "UDP", "EXTENSIONS": extensions}


def branches(daemon: Daemon) -> dict[str, Branch]:
    """By player. For the audio thread, which does no more than this for a query."""
    found = {
        ROOT: Branch(daemon.band.music.params, list(daemon.router.handlers(ROOT)), {"/status": daemon.status_of()})
    }
    for name, player in daemon.players.items():
        found[name] = Branch(
            player.engine_config.params, list(daemon.router.handlers(name)), {"/status": daemon.status_of(name)}
        )
        if (estimate := player.engine.tuning_estimate) is not None:
            found[name].values["/tuning"] = (estimate,)
        if (removed := daemon.removed.get(name)) is not None:
            found[name].values["/bleed"] = (removed,)
    for name, address, args in daemon.greeting(ROOT):
        found[name].values[address] = args
    return found


def nodes(prefix: str, by_player: Mapping[str, Branch]) -> dict[str, Node]:
    """Every node by its path."""
    found: dict[str, Node] = {"/": {"FULL_PATH": "/", "ACCESS": 0}}
    templates = list(named_files(".npz"))
    for player, branch in by_player.items():
        for address, leaf in _leaves(branch, templates):
            node, path = found["/"], ""
            for part in full_address(prefix, player, address).split("/")[1:]:
                path += f"/{part}"
                node = found[path] = node.setdefault("CONTENTS", {}).setdefault(part, {"FULL_PATH": path, "ACCESS": 0})
            node.update(leaf)
    return found


def _leaves(branch: Branch, templates: Sequence[str]) -> Iterator[tuple[str, Node]]:
    params, commands, values = branch
    for name, param in params.table.items():
        yield f"/param/{name}", _param(param, params[name])
    events = (*MUSIC_ADDRESSES, *(_EVENTS_OF_A_PLAYER if "/pitches" in values else ()))
    for address in dict.fromkeys((*values, *events)):
        if address in OUT and (leaf := _reading(address, values)):
            if address in commands and IN[address].types:  # it is set and told at one address
                leaf["ACCESS"] |= _WRITE
            yield address, leaf
    presets, scenes = values.get("/presets", ()), values.get("/scenes", ())
    choices = {
        "/preset/switch": presets,
        "/preset/load": [*presets, *scenes] if "/preset" in values else scenes,
        "/scene/load": scenes,
        "/scene/switch": scenes,
        "/scene/delete": scenes,
        "/templates/load": templates,
        "/sound/remove": values.get("/sounds", ()),
    }
    for address in commands:
        if address not in (*_ONLY_OVER_UDP, PARAM) and (address not in OUT or address == "/input/speakers"):
            yield address, _command(address, choices.get(address, ()))


def _param(param: Param, value: Value) -> Node:
    limits = {"VALS": list(param.choices)} if param.choices else {"MIN": param.low, "MAX": param.high}
    node = {"TYPE": _TAGS[param.kind], "ACCESS": _READ | _WRITE, "VALUE": [value], "RANGE": [limits]}
    return node | {"DESCRIPTION": param.help} | ({"UNIT": [_UNITS[param.unit]]} if param.unit in _UNITS else {})


def _reading(address: str, values: Mapping[str, Args]) -> Node | None:
    """OSCQuery has no lists of open length, so a list has the length that it has now. An empty one has no node."""
    types, arguments, about = OUT[address][:3]
    if types.endswith("*"):
        types = types[0] * len(values["/pitches" if address == "/activations" else address])
    node: Node = {"TYPE": types, "ACCESS": _READ, "DESCRIPTION": f"{about} Arguments: {arguments}."}
    if address in values:
        node["VALUE"] = [value.item() if isinstance(value, np.generic) else value for value in values[address]]
    return node if types else None


def _command(address: str, choices: Iterable[str]) -> Node:
    types = re.sub(r"\[\w+]", "f", IN[address].types).replace("?", "").replace("*", "") or "N"
    node: Node = {"TYPE": types, "ACCESS": _WRITE, "DESCRIPTION": IN[address].help}
    return node | ({"RANGE": [{"VALS": names}]} if (names := list(choices)) else {})
