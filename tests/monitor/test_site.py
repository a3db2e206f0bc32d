"""The monitor's port: who is let in, and what goes over the page's WebSocket."""

import json
import socket
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from websockets.sync.client import connect

from lab.harness.daemon import LOOPBACK, TIMEOUT_SECONDS, until
from notewire.core.errors import NotewireError
from notewire.io.osc.network import Allowed
from notewire.monitor import feed
from notewire.monitor.access import AccessControl
from notewire.monitor.server import Monitor
from notewire.monitor.site import content_policy
from support.monitored import DUO, UPGRADE, Monitored
from support.sounds import play


@pytest.fixture(scope="module")
def duo():
    with Monitored(players=DUO) as rig:
        yield rig


def open_page(rig):
    return connect(f"ws://{rig.place}/_monitor/socket", proxy=None, open_timeout=TIMEOUT_SECONDS)


def rows_until_answered(page):
    """All that comes up to the answer to a question that is asked now, and so all that was sent before."""
    page.send(json.dumps(["", "/nothing"]))
    rows = []
    while not any(address == "/error" for _, _, address, *_ in rows):
        rows += json.loads(page.recv(TIMEOUT_SECONDS))
    return rows


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("GET", "/notewire/nothing", 404),
        ("GET", "/notewire/panic?VALUE", 204),
        ("GET", "/?COLOUR", 400),
        ("GET", "/_monitor/../server.py", 404),
        ("GET", "/_monitor/socket", 400),
        ("POST", "/notewire/panic", 405),
    ],
)
def test_a_request_that_cannot_be_met_gets_its_status(duo, method, path, status):
    assert duo.get(path, method)[0] == status


def test_rubbish_on_the_port_is_turned_away(duo):
    with socket.create_connection((LOOPBACK, duo.port), TIMEOUT_SECONDS) as link:
        link.sendall(b"\x16\x03\x01 not HTTP\r\n\r\n")
        assert b" 400 " in link.recv(100)


@pytest.mark.parametrize("path", ["/_monitor/socket", "/"])
def test_a_foreign_site_can_neither_read_nor_drive_the_daemon(duo, path):
    assert duo.get(path, Origin=f"http://{duo.place}", **UPGRADE)[0] == 101
    for origin in ("http://site.invalid", f"http://{LOOPBACK}:1", f"http://{duo.place}.site.invalid", "null"):
        assert duo.get(path, Origin=origin, **UPGRADE)[0] == 403
    rebound = f"site.invalid:{duo.port}"
    assert duo.get(path, Host=rebound)[0] == 403
    assert duo.get(path, Host=rebound, Origin=f"http://{rebound}", **UPGRADE)[0] == 403


@pytest.mark.parametrize(
    ("peer", "host", "admitted"),
    [
        ("192.0.2.7", "192.0.2.1:7770", True),
        ("192.0.2.7", "Stage.example:7770", True),
        ("192.0.2.7", f"{socket.gethostname().split('.')[0]}.local:7770", True),
        ("::1", "[::1]:7770", True),
        ("127.0.0.1", "localhost", True),
        ("192.0.2.8", "192.0.2.1:7770", False),
        ("127.0.0.1", "localhost.site.invalid", False),
        ("127.0.0.1", "[", False),
        ("127.0.0.1", "", False),
    ],
)
def test_the_guard_follows_the_allow_rule_and_knows_the_machines_names(peer, host, admitted):
    assert (AccessControl(Allowed(["192.0.2.7"]), "stage.example").objection(peer, host, None) is None) == admitted


def test_the_content_policy_names_the_websocket_as_older_safari_needs(duo):
    policy = duo.response("/?HTML")[0].getheader("Content-Security-Policy")
    assert f"connect-src 'self' ws://{duo.place};" in policy
    assert "connect-src 'self' ws:;" in content_policy("[::1]:7770")


@pytest.mark.parametrize(
    "text",
    ["", "{}", "[]", '["/a"]', '[1, "/a"]', '["", "/a", NaN]', '["", "/a", [1]]', '["", "/a", true]', "[" * 4000],
)
def test_a_page_can_send_only_what_osc_could(text):
    assert feed.parse_command(text) is None


def test_a_page_gets_the_notes_of_all_and_the_activations_of_the_one_that_it_watches(duo):
    with open_page(duo) as watching, open_page(duo) as glancing:
        watching.send(json.dumps(["violin", "watch"]))
        assert rows_until_answered(watching)[0][2:] == ["hello", "keys", "violin"]
        rows_until_answered(glancing)
        duo.hear(np.stack([play([(0.1, 0.4, 60)], 0.5), play([(0.1, 0.4, 69)], 0.5)]))
        for page, detailed in ((watching, {"violin"}), (glancing, set())):
            rows = rows_until_answered(page)
            assert {("keys", 60), ("violin", 69)} <= {(row[1], row[3]) for row in rows if row[2] == "/note"}
            assert {row[1] for row in rows if row[2] in ("/activations", "/bend")} == detailed


def test_chords_are_worked_out_only_while_a_page_is_open(duo):
    def follows_chords():
        since = duo.out.mark()
        duo.hear(np.stack([play([(0.2, 0.8, pitch) for pitch in (57, 60, 64)], 1.0), np.zeros(16000)]))
        duo.daemon.calls.soon(lambda: duo.daemon.band.release(forget=True))
        return bool(duo.out.got("/keys/chord", since=since) and duo.out.got("/chord", since=since))

    with open_page(duo) as page:
        rows_until_answered(page)
        assert follows_chords()
    until(lambda: not duo.monitor.asks_for("keys", "music"), "the page to leave")
    duo.daemon.calls.soon(duo.daemon.follow_streams)
    duo.settle()
    assert not follows_chords()


def test_a_page_that_stops_reading_is_dropped_and_the_notes_go_on(duo, monkeypatch):
    monkeypatch.setattr(feed, "BACKLOG", 3)
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.settimeout(TIMEOUT_SECONDS)
        stalled.connect((LOOPBACK, duo.port))
        headers = "".join(f"{name}: {value}\r\n" for name, value in (UPGRADE | {"Host": "localhost"}).items())
        stalled.sendall(f"GET /_monitor/socket HTTP/1.1\r\n{headers}\r\n".encode())
        assert b" 101 " in stalled.recv(20)
        ask = b'["keys", "/preset"]'  # its answer is long, so the buffers soon fill
        with pytest.raises(ConnectionError):
            until(
                lambda: stalled.sendall(bytes([0x81, 0x80 | len(ask), 0, 0, 0, 0]) + ask), "a drop", 2 * TIMEOUT_SECONDS
            )
    since = duo.out.mark()
    duo.hear(np.stack([play([(0.3, 0.3, 64)], 0.6), np.zeros(9600)]))
    assert duo.out.got("/keys/note", 64, since=since)


def test_a_busy_port_stops_the_daemon_only_if_it_was_asked_for_by_number(caplog):
    with socket.create_server((LOOPBACK, 0)) as taken:
        port = taken.getsockname()[1]
        daemon = SimpleNamespace(hub=SimpleNamespace(hosts=[LOOPBACK], port=port, prefix="", allows=Allowed([])))
        with closing(Monitor(daemon, port)) as monitor, pytest.raises(NotewireError, match=f"port {port} is in use"):
            monitor.start()
        with closing(Monitor(daemon, None)) as monitor:
            monitor.start()
    assert f"TCP port {port} is in use" in caplog.text
