import select
from contextlib import ExitStack, closing

import pytest

from lab.harness.daemon import LOOPBACK, Listener
from notewire.core.addresses import STREAMS
from notewire.core.errors import NotewireError
from notewire.io.osc import hub as hub_module
from notewire.io.osc import network
from notewire.io.osc.hub import MAX_SUBSCRIBERS, Hub, Peer
from notewire.io.osc.network import Allowed, parse_destination

ALL = frozenset(STREAMS)


@pytest.fixture
def rig():
    """A hub, its destination, and two other programs."""
    with ExitStack() as stack:
        listeners = [stack.enter_context(Listener()) for _ in range(3)]
        yield stack.enter_context(closing(Hub(LOOPBACK, 0, "/notewire", [str(listeners[0].port)], []))), *listeners


def peer(hub, listener):
    return Peer(hub.links[0], (LOOPBACK, listener.port))


def addresses(hub, listener):
    """All that has been sent to it."""
    hub.send([peer(hub, listener)], "/end", ())
    listener.wait("/end")
    return [message.address for message in listener.messages[:-1]]


def test_each_gets_its_streams_and_a_subscribed_destination_gets_all_once(rig):
    hub, destination, notes, bends = rig
    for listener, stream in ((destination, "notes"), (notes, "notes"), (bends, "bends")):
        hub.subscribe(peer(hub, listener), None, frozenset([stream]))
    for address in ("/note", "/bend", "/status"):
        hub.broadcast(address, ())
    assert addresses(hub, destination) == ["/note", "/bend", "/status"]
    assert addresses(hub, notes) == ["/note", "/status"]
    assert addresses(hub, bends) == ["/bend", "/status"]


def test_a_subscription_lapses_after_ten_seconds_unless_renewed(rig, monkeypatch):
    hub, _, idle, renewing = rig
    clock = type("Clock", (), {"now": 0.0, "monotonic": lambda self: self.now})()
    monkeypatch.setattr(hub_module, "time", clock)
    assert hub.subscribe(peer(hub, idle), None, ALL) and hub.subscribe(peer(hub, renewing), None, ALL)
    for clock.now, address in ((9.9, "/note"), (10.1, "/held")):
        assert hub.subscribe(peer(hub, renewing), None, ALL) is None  # no second greeting
        hub.expire()
        hub.broadcast(address, ())
    assert (addresses(hub, idle), addresses(hub, renewing)) == (["/note"], ["/note", "/held"])


def test_a_reply_reaches_the_port_that_max_named_from_any_of_its_sockets(rig):
    hub, other_sender, sender, receiver = rig
    hub.subscribe(peer(hub, sender), receiver.port, ALL)
    hub.reply(peer(hub, sender), "/one", ())
    hub.reply(peer(hub, other_sender), "/two", ())
    hub.unsubscribe(peer(hub, sender), None)
    hub.broadcast("/note", ())
    assert addresses(hub, receiver) == ["/one", "/two"]
    assert addresses(hub, sender) == []


def test_one_subscriber_too_many_is_told_the_limit(rig):
    hub, _, _, late = rig
    for port in range(MAX_SUBSCRIBERS):  # nothing is sent to these
        assert hub.subscribe(Peer(hub.links[0], ("127.0.0.2", 1 + port)), None, ALL)
    assert hub.subscribe(peer(hub, late), None, ALL) is None
    assert "64 subscribers" in late.wait("/error", "/notewire/subscribe")[1]


def test_errors_are_rate_limited_for_each_sender(rig):
    hub, _, noisy, polite = rig
    for _ in range(2000):
        hub.complain(peer(hub, noisy), "/x", "No.")
    hub.complain(peer(hub, polite), "/x", "No.")
    assert 20 <= len(addresses(hub, noisy)) < 200
    assert addresses(hub, polite) == ["/error"]


def test_the_daemon_cannot_be_made_to_talk_to_itself(rig):
    hub, _, listener, _ = rig
    with pytest.raises(NotewireError, match="own"):
        hub.subscribe(peer(hub, listener), hub.port, ALL)


def test_the_reset_that_windows_reports_for_a_vanished_subscriber_is_passed_over(rig):
    hub, _, listener, _ = rig

    class Bounced:
        def recvfrom(self, size):
            raise ConnectionResetError(10054, "An existing connection was forcibly closed by the remote host")

    assert hub.receive(Bounced()) is None
    listener.daemon_port = hub.port
    listener.send("/panic")
    assert select.select(hub.links, [], [], 30)[0]
    assert hub.receive(hub.links[0]) == (peer(hub, listener), [("/notewire/panic", ())])


def test_destinations_as_people_write_them():
    assert parse_destination("localhost:9000") == parse_destination(" 9000") == (LOOPBACK, 9000)
    assert parse_destination("[::1]:9000") == ("::1", 9000)
    for given in ("localhost", "127.0.0.1:0", "127.0.0.1:70000", "::1", "127.0.0.1:９", "192.168.1:9000"):
        with pytest.raises(NotewireError):
            parse_destination(given)


def test_allow_takes_addresses_and_networks_and_always_loopback():
    allowed = Allowed(["192.0.2.7", "198.51.100.9/24", "2001:db8::/32"])
    assert all(map(allowed, ["127.0.0.1", "::1", "192.0.2.7", "::ffff:192.0.2.7", "198.51.100.200", "2001:db8::5%en0"]))
    assert not any(map(allowed, ["192.0.2.8", "198.51.101.1", "2001:db9::5", "nonsense"]))
    with pytest.raises(NotewireError, match="Write a network"):
        Allowed(["192.0.2.*"])


def test_listening_on_every_address_lets_no_one_in_by_itself(monkeypatch):
    bind = network.bind
    monkeypatch.setattr(network, "bind", lambda hosts, port: bind([LOOPBACK], port))
    with closing(Hub("0.0.0.0", 0, "/notewire", [], [])) as hub:
        assert hub.allows(LOOPBACK) and not hub.allows("0.0.0.0")
