"""The monitor's HTTP port on the real daemon: OSCQuery, who is let in, and the page in Chromium."""

import base64
import http.client
import json
import re
import shutil
import socket
import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from notewire.core.errors import NotewireError
from notewire.instruments.presets import load_preset
from notewire.io.osc.network import Allowed
from notewire.monitor.feed import parse_command
from notewire.monitor.guard import Guard
from notewire.monitor.server import Monitor
from support.bowed import Bowed, bow
from support.daemon import LOOPBACK, PATIENCE, Daemon, free_port, recording, until
from support.namespaces import Network
from support.tools import require_module, unavailable

MARKUP = "<img src=x onerror=alert(1)>"
UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": base64.b64encode(bytes(16)).decode(),
}
STATUS_OF = """
import http.client, sys
link = http.client.HTTPConnection(sys.argv[1], timeout=30)
link.request("GET", "/?HTML")
print(link.getresponse().status)
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="module")
def served(home, tmp_path_factory):
    played = recording(tmp_path_factory.mktemp("played"), [(2.0, 0.8, 60)], 2.8)
    with Daemon("--input", played, "--loop", monitor=True, env={"NOTEWIRE_HOME": str(home)}) as running:
        yield running


@pytest.fixture
def daemon(served):
    served.out.ask("/preset/load", "piano", answer="/learn/state")  # the end of the announcement
    return served


@pytest.fixture(scope="module")
def browser():
    require_module("playwright")
    if (program := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        unavailable("chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright, closing(playwright.chromium.launch(executable_path=program)) as chromium:
        yield chromium


@pytest.fixture
def expect(browser):
    from playwright.sync_api import expect

    return expect


@pytest.fixture
def page(browser, daemon, expect):
    """A tablet. Every test also checks that the page raises nothing and fetches from the daemon alone."""
    faults, fetched = [], []
    with closing(browser.new_page(viewport={"width": 768, "height": 1024}, has_touch=True)) as tablet:
        tablet.on("pageerror", lambda error: faults.append(error))
        tablet.on("request", lambda request: fetched.append(request.url))
        tablet.goto(f"http://{LOOPBACK}:{daemon.port}/")
        expect(tablet.locator("#param-beta")).to_have_value("0.5")
        yield tablet
    assert not faults and all(url.startswith(f"http://{LOOPBACK}:") for url in fetched)


def get(daemon, path, method="GET", **headers):
    with closing(http.client.HTTPConnection(LOOPBACK, daemon.port, timeout=PATIENCE)) as link:
        link.request(method, path, headers=headers)
        response = link.getresponse()
        body = response.read() if response.status != 101 else b""
        return response.status, json.loads(body) if "json" in response.getheader("Content-Type", "") else body


def wire_rows(page):
    """The heights, as shares of the roll from its top, at which it shows a note's colour."""
    script = """roll => {
        const width = roll.width - 50, pixels = roll.getContext("2d").getImageData(0, 0, width, roll.height).data;
        const rows = new Set();
        for (let i = 0; i < pixels.length; i += 4) if (pixels[i] > 200) rows.add(Math.floor(i / 4 / width));
        return [...rows].map(row => (row + 0.5) / roll.height);
    }"""
    return np.array(page.eval_on_selector("#roll", script))


def test_oscquery_lists_every_parameter_with_its_range_and_the_value_in_force(daemon):
    daemon.out.ask("/param/beta", 1.25)
    status, root = get(daemon, "/")
    listed = root["CONTENTS"]["notewire"]["CONTENTS"]["param"]["CONTENTS"]
    assert (status, root["FULL_PATH"], list(listed)) == (200, "/", list(load_preset().params))
    beta = {key: listed["beta"][key] for key in ("FULL_PATH", "TYPE", "ACCESS", "VALUE", "RANGE")}
    assert list(beta.values()) == ["/notewire/param/beta", "f", 3, [1.25], [{"MIN": 0, "MAX": 2}]]
    assert "beta" in listed["solver"]["RANGE"][0]["VALS"] and listed["iterations"]["TYPE"] == "i"
    assert get(daemon, "/notewire/param/beta") == (200, listed["beta"])
    assert get(daemon, "/notewire/param/beta?VALUE") == (200, {"VALUE": [1.25]})
    assert get(daemon, "/notewire/preset?VALUE") == (200, {"VALUE": ["piano"]})
    assert "dessein2010" in get(daemon, "/notewire/preset/load?RANGE")[1]["RANGE"][0]["VALS"]


@pytest.mark.parametrize("path", ["/?HOST_INFO", "/?HOST_INFO=1", "/notewire?HOST_INFO"])
def test_host_info_names_the_osc_port(daemon, path):
    info = get(daemon, path)[1]
    assert (info["NAME"], info["OSC_PORT"], "FULL_PATH" in info) == ("notewire", daemon.port, False)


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
def test_a_request_that_cannot_be_met_gets_its_status(served, method, path, status):
    assert get(served, path, method)[0] == status


def test_rubbish_on_the_port_is_turned_away(served):
    with socket.create_connection((LOOPBACK, served.port), PATIENCE) as link:
        link.sendall(b"\x16\x03\x01 not HTTP\r\n\r\n")
        assert b" 400 " in link.recv(100)


def test_a_foreign_site_can_neither_read_nor_drive_the_daemon(served):
    own = f"{LOOPBACK}:{served.port}"
    assert get(served, "/_monitor/socket", Origin=f"http://{own}", **UPGRADE)[0] == 101
    for origin in ("http://site.invalid", f"http://{LOOPBACK}:1", f"http://{own}.site.invalid", "null"):
        assert get(served, "/_monitor/socket", Origin=origin, **UPGRADE)[0] == 403
    rebound = f"site.invalid:{served.port}"
    assert get(served, "/", Host=rebound)[0] == 403
    assert get(served, "/_monitor/socket", Host=rebound, Origin=f"http://{rebound}", **UPGRADE)[0] == 403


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
    assert (Guard(Allowed(["192.0.2.7"]), "stage.example").objection(peer, host, None) is None) == admitted


def test_another_machine_gets_the_page_only_if_it_is_allowed():
    with Network(3) as network:
        (stage, friend, other), (here, allowed, _) = network.machines, network.addresses
        with Daemon("--demo", "--loop", "--host", here, "--allow", allowed, monitor=True, before=stage.enter) as daemon:
            for machine, host, status in ((friend, here, 200), (other, here, 403), (stage, LOOPBACK, 200)):
                command = [*machine.enter, sys.executable, "-c", STATUS_OF, f"{host}:{daemon.port}"]
                assert int(subprocess.check_output(command)) == status


@pytest.mark.parametrize("text", ["", "{}", "[]", "[1]", '["/a", NaN]', '["/a", [1]]', '["/a", true]', "[" * 4000])
def test_a_browser_can_send_only_what_osc_could(text):
    assert parse_command(text) is None


def test_a_browser_that_stops_reading_is_dropped_and_the_notes_go_on(daemon):
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.settimeout(PATIENCE)
        stalled.connect((LOOPBACK, daemon.port))
        headers = "".join(f"{name}: {value}\r\n" for name, value in (UPGRADE | {"Host": "localhost"}).items())
        stalled.sendall(f"GET /_monitor/socket HTTP/1.1\r\n{headers}\r\n".encode())
        assert b" 101 " in stalled.recv(20)
        ask = b'["/preset"]'  # its answer is long, so the buffers fill in a second and not in a quarter of a minute
        with pytest.raises(ConnectionError):
            until(lambda: stalled.sendall(bytes([0x81, 0x80 | len(ask), 0, 0, 0, 0]) + ask), "a drop", 2 * PATIENCE)
    assert daemon.out.wait("/note", 60, since=daemon.out.mark())


def test_the_page_shows_the_note_where_it_belongs_and_the_health(page, expect):
    expect(page.locator("#sounding")).to_have_text("C4")
    rows = until(lambda: list(wire_rows(page)), "a note on the roll")
    assert 109 - 89 * np.median(rows) == pytest.approx(60, abs=0.4)
    expect(page.locator("#state")).to_have_text("Listening")
    expect(page.locator("#level")).to_have_text(re.compile(r"−\d\d dB"))
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_parameters_go_both_ways_and_a_refused_one_springs_back(page, daemon, expect):
    since = daemon.out.mark()
    field = page.locator("#param-beta")
    field.fill("1,5")
    field.press("Enter")
    daemon.out.wait("/param/beta", 1.5, since=since)
    page.get_by_label("gain slider").tap(position={"x": 20, "y": 22})
    assert daemon.out.wait("/param/gain", since=since)[0] < -30
    daemon.out.send("/param/threshold", 0.3)
    expect(page.locator("#param-threshold")).to_have_value("0.3")
    field.fill(MARKUP)
    field.press("Enter")
    expect(page.locator("#notice")).to_have_text(f"beta must be a number from 0 to 2, not {MARKUP}.")
    expect(field).to_have_value("1.5")


def test_presets_are_switched_and_saved_and_names_stay_text(page, daemon, home, expect):
    (home / f"{MARKUP}.npz").touch()
    page.get_by_role("tab", name="Instrument").tap()
    page.get_by_label("Config name").fill("Encore")
    page.get_by_role("button", name="Save config").tap()
    expect(page.locator("#preset option[value=Encore]")).to_be_attached()
    expect(page.locator("#templates")).to_contain_text(MARKUP)
    page.select_option("#preset", "lin2014")
    expect(page.locator("#calibrate")).to_be_hidden()
    expect(page.locator("#param-latency")).to_have_count(0)
    assert daemon.out.ask("/preset") == ["lin2014"] and page.locator("img").count() == 0


def test_adaptation_is_switched_on_and_saved(page, daemon, home, expect):
    since = daemon.out.mark()
    page.get_by_role("switch", name="adapt").tap()
    daemon.out.wait("/param/adapt", 1, since=since)
    page.get_by_role("tab", name="Instrument").tap()
    page.get_by_label("Adapted templates name").fill("Warmed up")
    page.get_by_role("button", name="Save", exact=True).tap()
    expect(page.locator("#templates")).to_contain_text("Warmed up")
    assert (home / "Warmed up.npz").is_file()


def test_a_calibration_is_run_from_the_page(page, daemon, home, expect):
    daemon.out.ask("/param/low", 57)
    page.get_by_role("tab", name="Instrument").tap()
    page.get_by_label("Calibration name").fill("Town hall")
    page.get_by_role("button", name="Calibrate").tap()
    expect(page.locator("#prompt-reason")).to_have_text("That was C4: play A3.")
    page.get_by_role("button", name="Skip key").tap()
    expect(page.locator("#prompt-key")).to_have_text("D♯4")
    page.get_by_role("button", name="Save what was heard").tap()
    expect(page.locator("#templates")).to_have_value("Town hall")
    expect(page.locator("#prompt")).to_be_hidden()
    assert (home / "Town hall.npz").is_file()


def test_the_page_finds_a_new_daemon_by_itself_and_draws_its_bends(browser, tmp_path, expect):
    glide = Bowed(0.1, 1.0, 64, glide=5, depth=0)
    soundfile.write(path := tmp_path / "glide.wav", bow([glide], 1.3, 16000), 16000)
    flags, port = ("--input", path, "--loop", "--preset", "lin2014"), free_port()
    with closing(browser.new_page()) as page:
        with Daemon(*flags, port=port, monitor=True) as daemon:
            page.goto(f"http://{LOOPBACK}:{port}/")
            expect(page.locator("#sounding")).to_have_text("E4")
            pitches = daemon.out.wait("/pitches")
            span = round(pitches[-1]) - round(pitches[0]) + 2
            until(lambda: len(rows := wire_rows(page)) and np.ptp(rows) * span > 4.5, "a rising wire")
            assert daemon.stop() == 0
        expect(page.locator("#state")).to_contain_text("No link")
        with Daemon(*flags, port=port, monitor=True):
            expect(page.locator("#sounding")).to_have_text("E4")


def test_a_busy_port_stops_the_daemon_only_if_it_was_asked_for_by_number(caplog):
    with socket.create_server((LOOPBACK, 0)) as taken:
        port = taken.getsockname()[1]
        daemon = SimpleNamespace(hub=SimpleNamespace(hosts=[LOOPBACK], port=port, allows=Allowed([])))
        with closing(Monitor(daemon, port)) as monitor, pytest.raises(NotewireError, match=f"port {port} is in use"):
            monitor.start()
        with closing(Monitor(daemon, None)) as monitor:
            monitor.start()
    assert f"TCP port {port} is in use" in caplog.text
