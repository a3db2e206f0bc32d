"""Hosts and ports as users write them, who may control the daemon, and its sockets."""

import errno
import ipaddress
import re
import socket
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

from notewire.core.errors import NotewireError

LOOPBACK = "127.0.0.1"
WILDCARDS = frozenset({"0.0.0.0", "::"})  # to listen on one is to listen on every address
Place = tuple[str, int]  # IP address, port
_BUFFER_BYTES = 2**20  # the system may grant less


def resolve(host: str) -> list[str]:
    """IPv4 first: `localhost` may be both, and Max and Pd listen on IPv4."""
    host = host.strip().strip("[]")
    with suppress(ValueError):
        return [str(ipaddress.ip_address(host))]
    with suppress(OSError, ValueError):
        if not re.fullmatch(r"[\d.]*", host):  # the resolver would read 192.168.1 as 192.168.0.1
            found = socket.getaddrinfo(host, None, type=socket.SOCK_DGRAM)
            return [str(entry[4][0]) for entry in sorted(found, key=lambda entry: entry[0] != socket.AF_INET)]
    raise NotewireError(f'"{host[:70]}" is not an IP address or the name of a known host.')


def parse_destination(given: str) -> Place:
    """HOST:PORT, [IPv6]:PORT, or a port alone for this machine."""
    host, _, port = given.strip().rpartition(":")
    if not (re.fullmatch(r"[0-9]{1,5}", port) and 0 < int(port) < 65536) or (":" in host and host[0] != "["):
        raise NotewireError(f'--send takes HOST:PORT with a port from 1 to 65535, not "{given[:70]}".')
    return resolve(host or LOOPBACK)[0], int(port)


def is_loopback(ip: str) -> bool:
    return ipaddress.ip_address(ip).is_loopback


def show(place: Place) -> str:
    return f"[{place[0]}]:{place[1]}" if ":" in place[0] else f"{place[0]}:{place[1]}"


class Allowed:
    """Called with an IP address: whether it is on loopback, or among the hosts and networks named."""

    def __init__(self, names: Iterable[str]) -> None:
        self._networks = [ipaddress.ip_network("127.0.0.0/8"), ipaddress.ip_network("::1")]
        for name in names:
            try:
                self._networks += [ipaddress.ip_network(name.strip(), strict=False)]
            except ValueError:
                if "/" in name or "*" in name:
                    raise NotewireError(f'Write a network to allow like 192.168.1.0/24, not "{name[:70]}".') from None
                self._networks += [ipaddress.ip_network(ip.partition("%")[0]) for ip in resolve(name)]
        self._cached = lru_cache(maxsize=256)(self._look_up)

    def __call__(self, ip: str) -> bool:
        return self._cached(ip)

    def _look_up(self, ip: str) -> bool:
        try:
            address = ipaddress.ip_address(ip.partition("%")[0])
        except ValueError:
            return False
        address = getattr(address, "ipv4_mapped", None) or address
        return any(address in network for network in self._networks)


def udp_socket(ip: str) -> socket.socket:
    """Of the family of `ip`. It never blocks."""
    link = socket.socket(socket.AF_INET6 if ":" in ip else socket.AF_INET, socket.SOCK_DGRAM)
    link.setblocking(False)
    if ":" in ip:
        link.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
    for option in (socket.SO_RCVBUF, socket.SO_SNDBUF):
        with suppress(OSError):
            link.setsockopt(socket.SOL_SOCKET, option, _BUFFER_BYTES)
    return link


def listening_addresses(host: str) -> list[str]:
    """`host`, and whatever else it takes for programs on this machine to go on using 127.0.0.1."""
    ip = resolve(host)[0]
    return [ip] if ip in (LOOPBACK, "0.0.0.0") else [ip, "0.0.0.0" if ip == "::" else LOOPBACK]


def bind(addresses: Iterable[str], port: int) -> list[socket.socket]:
    """One socket for each address, all on one port. Port 0 takes any that is free."""
    if not 0 <= port < 65536:
        raise NotewireError(f"The port must be from 1 to 65535, or 0 for any that is free, not {port}.")
    links: list[socket.socket] = []
    for ip in addresses:
        try:
            links.append(udp_socket(ip))
            if hasattr(socket, "SO_EXCLUSIVEADDRUSE"):  # Windows otherwise lets another program take the port over
                links[-1].setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, 1)
            links[-1].bind((ip, port))
        except OSError as error:
            for link in links:
                link.close()
            if error.errno == errno.EADDRINUSE:
                raise NotewireError(f"UDP port {port} is in use: stop what uses it, or give another --port.") from None
            if error.errno == errno.EADDRNOTAVAIL:
                raise NotewireError(f"{ip} is not an address of this machine: --host 0.0.0.0 takes them all.") from None
            raise NotewireError(f"Cannot listen on {show((ip, port))}: {error.strerror}.") from None
        port = links[-1].getsockname()[1]
    return links
