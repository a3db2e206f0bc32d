"""The addresses at which other machines can reach this one."""

import ipaddress
from collections.abc import Iterable
from contextlib import suppress


def reachable_addresses(host: str, allow: Iterable[str] = ()) -> list[str]:
    """Of a daemon that listens at the IP address `host`. Those on one network with a machine in `allow` come first.

    For "all addresses" these are the IPv4 ones, which every tablet and controller can use. There may be none.
    """
    if not ipaddress.ip_address(host).is_unspecified:
        return [host]
    friends = []
    for name in allow:
        with suppress(ValueError):  # a host's name says nothing of its network
            friends.append(ipaddress.ip_network(name.strip(), strict=False))

    def has_friends(interface: ipaddress.IPv4Interface) -> bool:
        return any(friend.version == 4 and friend.overlaps(interface.network) for friend in friends)

    return [str(interface.ip) for interface in sorted(_interfaces(), key=has_friends, reverse=True)]


def _interfaces() -> list[ipaddress.IPv4Interface]:
    import ifaddr

    addresses = (address for adapter in ifaddr.get_adapters() for address in adapter.ips if address.is_IPv4)
    interfaces = (ipaddress.IPv4Interface(f"{address.ip}/{address.network_prefix}") for address in addresses)
    return [interface for interface in interfaces if not interface.is_loopback]
