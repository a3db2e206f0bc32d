"""The daemon's address space as an OSCQuery tree (github.com/Vidvox/OSCQueryProposal)."""

from collections.abc import Mapping, Sequence
from typing import Any

from notewire.core.addresses import IN, OUT
from notewire.core.params import Param, Params, Value

Node = dict[str, Any]
ATTRIBUTES = ("FULL_PATH", "CONTENTS", "TYPE", "ACCESS", "VALUE", "RANGE", "DESCRIPTION", "UNIT")
_READ, _WRITE = 1, 2
_TAGS = {float: "f", int: "i", str: "s"}
_UNITS = {"ms": "time.ms", "Hz": "time.hz", "dB": "gain.db"}


def host_info(osc_port: int) -> Node:
    """It has no OSC_IP, which tells a client to use the address that it already has."""
    extensions = dict.fromkeys(ATTRIBUTES[3:], True) | {"LISTEN": False, "PATH_CHANGED": False}
    return {"NAME": "notewire", "OSC_PORT": osc_port, "OSC_TRANSPORT": "UDP", "EXTENSIONS": extensions}


def nodes(
    prefix: str, params: Params, values: Mapping[str, Sequence[Value]], choices: Mapping[str, Sequence[str]]
) -> dict[str, Node]:
    """Every node by its path. `values` are the read-only ones; `choices` are the names that a command can take."""
    leaves = {f"/param/{name}": _param(param, params[name]) for name, param in params.table.items()}
    for address, command in IN.items():
        if address not in OUT and "subscribe" not in address:
            types = command.types.replace("?", "") or "N"
            leaves[address] = {"TYPE": types, "ACCESS": _WRITE, "DESCRIPTION": command.help}
            if address in choices:
                leaves[address]["RANGE"] = [{"VALS": list(choices[address])}]
    for address, value in values.items():
        about = f"{OUT[address].help} Arguments: {OUT[address].arguments}."
        leaves[address] = {"TYPE": OUT[address].types, "ACCESS": _READ, "VALUE": list(value), "DESCRIPTION": about}
    found: dict[str, Node] = {"/": {"FULL_PATH": "/", "ACCESS": 0}}
    for address, leaf in leaves.items():
        node, path = found["/"], ""
        for part in f"{prefix}{address}".split("/")[1:]:
            path += f"/{part}"
            node = found[path] = node.setdefault("CONTENTS", {}).setdefault(part, {"FULL_PATH": path, "ACCESS": 0})
        node.update(leaf)
    return found


def _param(param: Param, value: Value) -> Node:
    limits = {"VALS": list(param.choices)} if param.choices else {"MIN": param.low, "MAX": param.high}
    node = {"TYPE": _TAGS[param.kind], "ACCESS": _READ | _WRITE, "VALUE": [value], "RANGE": [limits]}
    return node | {"DESCRIPTION": param.help} | ({"UNIT": [_UNITS[param.unit]]} if param.unit in _UNITS else {})
