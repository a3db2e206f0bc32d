"""Announcing a daemon on the local network, and finding those that are announced (DNS-SD over multicast DNS)."""

from __future__ import annotations

import ipaddress
import re
import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from notewire.core.errors import NotewireError

if TYPE_CHECKING:
    from zeroconf import ServiceInfo

OSC = "_osc._udp.local."
OSCQUERY = "_oscjson._tcp.local."
_MAX_NAME_BYTES = 60  # a DNS label has 63, and a name that is taken gets a number added
_MAX_TEXT_BYTES = 240  # one entry of a TXT record has 255, with its key
_RESOLVING = 1000  # ms to wait for the address of a daemon whose name has come


class Announced(NamedTuple):
    """What is said of a daemon. `page_port` is that of the monitor page and OSCQuery."""

    name: str
    addresses: Sequence[str]
    port: int
    prefix: str
    players: Sequence[str]
    page_port: int | None


def machine_name() -> str:
    return re.sub(r"[^A-Za-z0-9-]", "-", socket.gethostname().split(".")[0])[:40]


def announced_host(port: int) -> str:
    """A host name of the daemon's own. To claim the machine's would make the system's responder rename the machine."""
    return f"notewire-{machine_name()}-{port}.local".lower()


def check_announced_name(given: str | None) -> str:
    """The name to announce, for a `--name` or for none."""
    name = f"notewire on {machine_name()}" if given is None else given.strip()
    if not name or len(name.encode()) > _MAX_NAME_BYTES or "." in name or not name.isprintable():
        raise NotewireError(
            f'--name takes up to {_MAX_NAME_BYTES} plain letters, fewer with accents, and no dot: not "{name[:70]}".'
        )
    return name


@contextmanager
def announcing(daemon: Announced) -> Iterator[str]:
    """Yields the name, which has a number added if it was taken. Entering takes a second or two."""
    from zeroconf import ServiceInfo, Zeroconf

    players = " ".join(daemon.players)
    if len(players) > _MAX_TEXT_BYTES:
        players = players[:_MAX_TEXT_BYTES].rpartition(" ")[0]
    facts = {"app": "notewire", "prefix": daemon.prefix or "/", "players": players, "page": daemon.page_port or ""}
    name = daemon.name
    with Zeroconf(interfaces=list(daemon.addresses)) as responder:  # it says goodbye as it closes
        for kind, port in ((OSCQUERY, daemon.page_port), (OSC, daemon.port)):
            if port is not None:
                service = ServiceInfo(
                    kind,
                    f"{name}.{kind}",
                    port,
                    properties=facts,
                    server=f"{announced_host(daemon.port)}.",
                    parsed_addresses=list(daemon.addresses),
                )
                responder.register_service(service, allow_name_change=True)
                name = service.name.removesuffix(f".{kind}")
        yield name


def find(seconds: float) -> list[Announced]:
    """The daemons that answer within `seconds`, by name."""
    from zeroconf import ServiceBrowser, Zeroconf

    names: set[str] = set()
    try:
        with Zeroconf() as network:
            with ServiceBrowser(network, OSC, handlers=[lambda name, **_: names.add(name)]):
                time.sleep(seconds)
            services = [network.get_service_info(OSC, name, _RESOLVING) for name in sorted(names, key=str.casefold)]
    except (OSError, RuntimeError) as error:
        raise NotewireError(f"Cannot search the network: {error}.") from None
    return [daemon for service in services if service and (daemon := _read(service))]


def _read(service: ServiceInfo) -> Announced | None:
    """None for any other program that takes OSC. The text is anyone's, so it is made fit for a terminal."""
    facts = {key: _printable(value or "") for key, value in service.decoded_properties.items()}
    addresses = sorted(service.parsed_addresses(), key=lambda address: ipaddress.ip_address(address).version)
    if facts.get("app") != "notewire" or not addresses or service.port is None:
        return None
    name, page = _printable(service.name.removesuffix(f".{OSC}")), facts.get("page", "")
    players = facts.get("players", "").split()
    return Announced(
        name, addresses, service.port, facts.get("prefix", "/"), players, int(page) if page.isdecimal() else None
    )


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))
