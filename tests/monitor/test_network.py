"""A daemon among other machines, which are network namespaces: it is found, and answers only those that it allows."""

import json
import subprocess
import sys
from types import SimpleNamespace

import pytest
import segno

from lab.harness.daemon import Daemon
from notewire.core.errors import NotewireError
from notewire.io.osc.discovery import check_announced_name
from notewire.monitor.invitation import invitation
from support.namespaces import Network

BROWSE = """
import http.client, json, time
from pythonoscquery.osc_query_browser import OSCQueryBrowser

browser, deadline = OSCQueryBrowser(), time.monotonic() + 60
while not (any(browser.get_discovered_oscquery()) and any(browser.get_discovered_osc())):
    assert time.monotonic() < deadline, "nothing was found"
    time.sleep(0.02)
query, osc = browser.get_discovered_oscquery()[0], browser.get_discovered_osc()[0]
link = http.client.HTTPConnection(query.parsed_addresses()[0], query.port, timeout=30)
link.request("GET", "/?HTML", headers={"Host": query.server})
print(json.dumps([query.name, osc.name, osc.port, link.getresponse().status]))
"""
STATUS_OF = """
import http.client, sys
link = http.client.HTTPConnection(sys.argv[1], timeout=30)
link.request("GET", "/?HTML")
print(link.getresponse().status)
"""


def python(machine, *args):
    return subprocess.Popen([*machine.enter, sys.executable, *args], stdout=subprocess.PIPE, encoding="utf-8")


def test_every_machine_finds_an_announced_daemon_and_only_an_allowed_one_gets_its_page():
    with Network(3) as network:
        (stage, friend, other), (here, allowed, _) = network.machines, network.addresses
        flags = "--demo", "--loop", "--player", "keys:1", "--host", "0.0.0.0", "--allow", allowed
        with Daemon(*flags, "--announce", "--name", "Left wing", monitor=True, before=stage.enter) as daemon:
            daemon.wait_log(f'Announced as "Left wing" at {here}.')
            assert f"On a tablet, open http://{here}:{daemon.port}/\n" in daemon.log
            browsers = {200: python(friend, "-c", BROWSE), 403: python(other, "-c", BROWSE)}
            finder = python(friend, "-m", "notewire", "listen", "--find")
            assert python(stage, "-c", STATUS_OF, f"127.0.0.1:{daemon.port}").communicate()[0] == "200\n"
            names = ["Left wing._oscjson._tcp.local.", "Left wing._osc._udp.local."]
            for status, browser in browsers.items():
                assert json.loads(browser.communicate()[0]) == [*names, daemon.port, status]
            assert finder.communicate()[0].splitlines() == [
                "Left wing: keys",
                f"  notewire listen --host {here} --port {daemon.port}",
                f"  http://{here}:{daemon.port}/",
            ]


@pytest.mark.parametrize("name", ["", "stage.left", "two\nlines", "é" * 31])
def test_a_name_that_cannot_be_announced_is_refused(name):
    with pytest.raises(NotewireError, match="--name takes"):
        check_announced_name(name)


def test_the_qr_code_is_of_the_address_on_the_tablets_network(monkeypatch):
    ips = [SimpleNamespace(ip=ip, network_prefix=24, is_IPv4=True) for ip in ("127.0.0.1", "198.51.100.1", "192.0.2.1")]
    monkeypatch.setattr("ifaddr.get_adapters", lambda: [SimpleNamespace(ips=ips)])
    own, tablets = invitation("0.0.0.0", 7770, ["192.0.2.9"])
    heading, *drawing = tablets.split("\n")
    assert own.endswith("http://127.0.0.1:7770/")
    assert heading == "On a tablet, open http://192.0.2.1:7770/ (on its other networks: http://198.51.100.1:7770/)"
    dark = [[int(block not in light) for block in line] for line in drawing for light in ("█▀", "█▄")]
    modules = [list(row) for row in segno.make_qr("http://192.0.2.1:7770/").matrix_iter()]
    assert dark[: len(modules)] == modules


def test_without_host_no_tablet_is_invited():
    assert invitation("127.0.0.1", 7770, []) == ["The monitor page is at http://127.0.0.1:7770/"]
