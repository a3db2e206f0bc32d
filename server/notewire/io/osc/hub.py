"""The daemon's end of OSC: its sockets, who receives what, and where a reply goes. Nothing here ever blocks.

A message or a subscription belongs to a `player`, under whose name it is addressed. The empty name is the root, and a
subscriber at the root receives every player.
"""

import logging
import socket
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from notewire.core.addresses import MUSIC_ADDRESSES, OF_THE_BAND, OUT, STREAMS, Args, entry, full_address
from notewire.core.errors import NotewireError
from notewire.core.params import MUSIC_PARAMS
from notewire.io.osc import network
from notewire.io.osc.network import Place
from notewire.io.osc.packets import MAX_PACKET_BYTES, Message, decode, encode

MAX_SUBSCRIBERS = 64
MAX_DESTINATIONS = 32
LEASE = 10.0  # seconds
_SAID_AT_A_BANDS_ROOT = OF_THE_BAND | {"/status", *MUSIC_ADDRESSES, *(f"/param/{p.name}" for p in MUSIC_PARAMS)}
log = logging.getLogger("notewire")


class TokenBucket:
    """Grants `burst` at once, and `rate` a second in the long run."""

    def __init__(self, rate: float, burst: int) -> None:
        self._rate, self._burst = rate, burst
        self._tokens, self._time = float(burst), time.monotonic()

    def take(self) -> bool:
        now = time.monotonic()
        self._tokens, self._time = min(self._burst, self._tokens + (now - self._time) * self._rate), now
        granted = self._tokens >= 1
        self._tokens -= granted
        return granted


class Peer(NamedTuple):
    """A program, and the socket of ours that reaches it. `address` is as the socket module gives it."""

    link: socket.socket
    address: tuple[Any, ...]

    @property
    def place(self) -> Place:
        return self.address[0], self.address[1]

    def at(self, port: int | None) -> "Peer":
        return self if port is None else Peer(self.link, (self.address[0], port, *self.address[2:]))


_Route = tuple[str, list[Peer]]  # a full address, and who gets a message under it


@dataclass
class _Subscription:
    peer: Peer
    asked_from: Place
    streams: frozenset[str]
    ends: float


class Hub:
    def __init__(self, host: str, port: int, prefix: str, send: Iterable[str], allow: Iterable[str]) -> None:
        self.prefix = prefix
        self._soloist: str | None = None
        self.hosts = network.listening_addresses(host)
        own = [ip for ip in self.hosts if ip not in network.WILDCARDS]  # a local program's packets may bear one
        self.allows = network.Allowed([*allow, *own])
        self.destinations = list(dict.fromkeys(map(network.parse_destination, send)))
        if len(self.destinations) > MAX_DESTINATIONS:
            raise NotewireError(f"--send takes up to {MAX_DESTINATIONS} destinations, not {len(self.destinations)}.")
        self.links = network.bind(self.hosts, port)
        self.port: int = self.links[0].getsockname()[1]
        self._fixed = {place: Peer(self._link_to(place), place) for place in self.destinations}
        self._subscriptions: dict[tuple[Place, str], _Subscription] = {}
        self._complaints: dict[Place, TokenBucket] = {}
        self._all_complaints = TokenBucket(100, 100)
        self._remarks = TokenBucket(0.1, 3)
        self._routes: dict[tuple[str, str], list[_Route]] = {}  # by player and address, as far as known

    @property
    def soloist(self) -> str | None:
        """A player who was alone once, and whose messages still go out at the root."""
        return self._soloist

    @soloist.setter
    def soloist(self, name: str | None) -> None:
        self._soloist = name
        self._routes.clear()

    @property
    def subscribers(self) -> int:
        return len({place for place, _ in self._subscriptions})

    def close(self) -> None:
        for link in {*self.links, *(peer.link for peer in self._fixed.values())}:
            link.close()

    def receive(self, link: socket.socket) -> tuple[Peer, list[Message]] | None:
        """One waiting packet, if it is sound and from an allowed host."""
        try:
            packet, address = link.recvfrom(16 * MAX_PACKET_BYTES)  # room for any datagram: Windows cuts none short
        except OSError:  # Windows reports here that an earlier packet of ours bounced
            return None
        sender = Peer(link, address)
        if not self.allows(address[0]):
            if self._remarks.take():
                log.warning("Ignored a packet from %s, which is not in --allow.", address[0])
            return None
        try:
            return sender, decode(packet)
        except NotewireError as error:
            self.complain(sender, "packet", str(error))
            return None

    def is_asked_for(self, player: str, stream: str) -> bool:
        """Whether any subscriber takes this stream."""
        return any(stream in s.streams and of in ("", player) for (_, of), s in self._subscriptions.items())

    def broadcast(self, address: str, args: Args, player: str = "") -> None:
        if (routes := self._routes.get((player, address))) is None:
            routes = self._routes[player, address] = self._find_routes(player, address)
        for full, peers in routes:
            self._post(encode(full, args), peers)

    def name_at_root(self, player: str, address: str) -> str:
        """The name under which a subscriber at the root gets a player's message."""
        return "" if player == self.soloist and address not in _SAID_AT_A_BANDS_ROOT else player

    def send(self, peers: Iterable[Peer], address: str, args: Args, player: str = "") -> None:
        self._post(encode(full_address(self.prefix, player, address), args), peers)

    def reply(self, sender: Peer, address: str, args: Args, player: str = "", *, broadcast: bool = False) -> None:
        """`broadcast` says that all subscribers have just had this message, and must not get it twice."""
        peers = self._reply_peers(sender, player)
        if broadcast:
            told = {peer.place for peer in self._audience(player, None)}
            peers = [peer for peer in peers if peer.place not in told]
        self.send(peers, address, args, player)

    def complain(self, sender: Peer, address: str, reason: str, player: str = "") -> None:
        """Sends /error, at a limited rate for each sender, so that one flood does not silence the others'."""
        if len(self._complaints) > 4 * MAX_SUBSCRIBERS:
            self._complaints.clear()
        if self._complaints.setdefault(sender.place, TokenBucket(10, 20)).take() and self._all_complaints.take():
            self.reply(sender, "/error", (address[:200], reason), player)

    def subscribe(self, sender: Peer, port: int | None, streams: frozenset[str], player: str = "") -> Peer | None:
        """Returns the subscriber if it is new or has other streams than before, and so needs a greeting."""
        peer = sender.at(port)
        before = self._subscriptions.get((peer.place, player))
        if before is None and self._is_own(peer.place):
            raise NotewireError(f"Port {self.port} is notewire's own: name the port that you listen on.")
        if before is None and self.subscribers >= MAX_SUBSCRIBERS:
            self.expire()
            if len({peer.place, *(place for place, _ in self._subscriptions)}) > MAX_SUBSCRIBERS:
                reason = f"There are already {MAX_SUBSCRIBERS} subscribers, which is the limit."
                self.complain(peer, full_address(self.prefix, player, "/subscribe"), reason, player)  # where it listens
                return None
        self._subscriptions[peer.place, player] = _Subscription(peer, sender.place, streams, time.monotonic() + LEASE)
        if before is None or (before.streams, before.peer) != (streams, peer):
            self._routes.clear()
            return peer
        return None

    def unsubscribe(self, sender: Peer, port: int | None, player: str = "") -> None:
        """At the root, it ends the sender's subscriptions to single players too."""
        for (place, of), subscription in list(self._subscriptions.items()):
            own = place == sender.at(port).place or (port is None and subscription.asked_from == sender.place)
            if own and player in ("", of):
                del self._subscriptions[place, of]
                self._routes.clear()

    def expire(self) -> None:
        now = time.monotonic()
        if any(subscription.ends < now for subscription in self._subscriptions.values()):
            self._subscriptions = {key: kept for key, kept in self._subscriptions.items() if kept.ends >= now}
            self._routes.clear()

    def _post(self, packet: bytes, peers: Iterable[Peer]) -> None:
        for link, place in peers:
            try:
                link.sendto(packet, place)
            except OSError as error:  # a full buffer or a network that is down costs this peer this packet
                if self._remarks.take():
                    log.warning("Cannot send to %s: %s.", network.show(place[:2]), error.strerror)

    def _find_routes(self, player: str, address: str) -> list[_Route]:
        stream = OUT[entry(address)].stream
        peers, at_root = self._audience(player, stream), []
        if player and not self.name_at_root(player, address):
            at_root = self._audience("", stream)
            peers = [peer for peer in peers if peer.place in self._fixed or (peer.place, player) in self._subscriptions]
        named = (("", at_root), (player, peers))
        return [(full_address(self.prefix, name, address), audience) for name, audience in named if audience]

    def _audience(self, player: str, stream: str | None) -> list[Peer]:
        """A destination gets all of STREAMS. Nobody gets a message twice, however often it has subscribed."""
        fixed = self._fixed if stream in (None, *STREAMS) else {}
        subscribed = {
            place: subscription.peer
            for (place, of), subscription in self._subscriptions.items()
            if of in ("", player) and (stream is None or stream in subscription.streams or place in fixed)
        }
        return list((fixed | subscribed).values())

    def _reply_peers(self, sender: Peer, player: str) -> list[Peer]:
        """Max cannot hear replies where it sends from, and each [udpsend] sends from a port of its own.

        So an unknown sender is answered where it is, and also at the ports that its host named in subscribing.
        """
        own: dict[Place, Peer] = {}
        named: dict[Place, Peer] = {}
        for (place, of), subscription in self._subscriptions.items():
            if sender.place in (subscription.asked_from, place):
                own[place] = subscription.peer
            elif place != subscription.asked_from and subscription.asked_from[0] == sender.place[0]:
                named |= {place: subscription.peer} if of in ("", player) else {}
        return list(own.values()) or [sender, *named.values()]

    def _is_own(self, place: Place) -> bool:
        wildcard = network.is_loopback(place[0]) and not network.WILDCARDS.isdisjoint(self.hosts)
        return place[1] == self.port and (place[0] in self.hosts or wildcard)

    def _link_to(self, place: Place) -> socket.socket:
        """A socket for each destination: an absent host fills its socket's buffer, and loopback reaches no other."""
        if self._is_own(place):
            raise NotewireError(f"--send {network.show(place)} is notewire's own port: name the one you listen on.")
        if place[0] == network.LOOPBACK:
            return self.links[-1]
        link = network.udp_socket(place[0])
        link.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        return link
