"""OSCQuery's tree and WebSocket, as clients that share no code with the daemon read them."""

import json
import socket
from contextlib import contextmanager

import pytest
from pythonosc.osc_message import OscMessage
from pythonoscquery.osc_query_client import OSCQueryClient
from websockets.sync.client import connect
from zeroconf import ServiceInfo

from lab.harness.daemon import LOOPBACK, TIMEOUT_SECONDS, osc
from notewire.presets import load_preset
from support.monitored import DUO, Monitored
from support.sounds import play


@pytest.fixture(scope="module")
def duo():
    with Monitored(players=DUO, serve={"name": "Left wing"}) as rig:
        yield rig


@pytest.fixture
def solo():
    with Monitored() as rig:
        yield rig


class Controller:
    def __init__(self, link):
        self.link = link

    def command(self, command, path):
        self.link.send(json.dumps({"COMMAND": command, "DATA": path}))

    def next(self):
        """A command as a dict, or an OSC message as a list."""
        if isinstance(message := self.link.recv(TIMEOUT_SECONDS), str):
            return json.loads(message)
        return [OscMessage(message).address, *OscMessage(message).params]

    def heard(self):
        """All that comes before the answer to a question that is asked now."""
        self.link.send(osc("/notewire/input"))
        return list(iter(self.next, ["/notewire/input", "test", 2]))


@contextmanager
def controller(rig):
    with connect(f"ws://{rig.place}/", proxy=None, open_timeout=TIMEOUT_SECONDS) as link:
        yield Controller(link)


def test_every_parameter_is_listed_with_its_range_and_the_value_in_force(solo):
    solo.out.ask("/param/beta", 1.25)
    status, root = solo.get("/")
    listed = root["CONTENTS"]["notewire"]["CONTENTS"]["param"]["CONTENTS"]
    assert (status, root["FULL_PATH"], list(listed)) == (200, "/", list(load_preset().params))
    beta = {key: listed["beta"][key] for key in ("FULL_PATH", "TYPE", "ACCESS", "VALUE", "RANGE")}
    assert list(beta.values()) == ["/notewire/param/beta", "f", 3, [1.25], [{"MIN": 0, "MAX": 2}]]
    assert "beta" in listed["solver"]["RANGE"][0]["VALS"] and listed["iterations"]["TYPE"] == "i"
    assert solo.get("/notewire/param/beta") == (200, listed["beta"])
    assert solo.get("/notewire/param/beta?VALUE") == (200, {"VALUE": [1.25]})
    assert solo.get("/notewire/preset?VALUE") == (200, {"VALUE": ["piano"]})
    offered = solo.get("/notewire/preset/load?RANGE")[1]["RANGE"][0]["VALS"]
    assert "dessein2010" in offered and "ewert2015" not in offered


def test_each_player_has_a_branch_of_its_own(duo):
    band = duo.get("/notewire")[1]["CONTENTS"]
    keys, violin = band["keys"]["CONTENTS"], band["violin"]["CONTENTS"]
    assert (keys["preset"]["VALUE"], violin["preset"]["VALUE"]) == (["piano"], ["lin2014"])
    assert list(violin["param"]["CONTENTS"]) == list(load_preset("lin2014").params)
    assert [violin["channel"][key] for key in ("TYPE", "ACCESS", "VALUE")] == ["i", 3, [2]]
    assert keys["activations"]["TYPE"] == "f" * 88 and band["players"]["VALUE"] == ["keys", "violin"]
    assert "note" not in band and set(band["param"]["CONTENTS"]) == {"beat_lead", "tempo_low", "tempo_high", "meter"}


def test_every_node_has_plain_types_and_a_value_for_each(duo):
    nodes = [duo.get("/")[1]]
    for node in nodes:
        nodes += node.get("CONTENTS", {}).values()
        types = node.get("TYPE", "")
        assert set(types) <= set("ifsN") and bool(types) == bool(node["ACCESS"]), node["FULL_PATH"]
        if "VALUE" in node:
            assert "".join({int: "i", float: "f", str: "s"}[type(value)] for value in node["VALUE"]) == types, node
    assert len(nodes) > 100


@pytest.mark.parametrize("path", ["/?HOST_INFO", "/?HOST_INFO=1", "/notewire?HOST_INFO"])
def test_host_info_names_the_osc_port_and_offers_listening(solo, path):
    info = solo.get(path)[1]
    assert (info["NAME"], info["OSC_PORT"], "FULL_PATH" in info) == ("notewire", solo.daemon.hub.port, False)
    assert info["EXTENSIONS"]["LISTEN"] and info["EXTENSIONS"]["PATH_CHANGED"]


def test_python_oscquery_reads_a_players_parameters(duo, monkeypatch):
    monkeypatch.setenv("no_proxy", LOOPBACK)
    kind = "_oscjson._tcp.local."
    client = OSCQueryClient(ServiceInfo(kind, f"test.{kind}", duo.port, addresses=[socket.inet_aton(LOOPBACK)]))
    info, params = client.get_host_info(), client.query_node("/notewire/violin/param")
    assert (info.name, info.osc_port) == ("Left wing", duo.daemon.hub.port)
    values = {node.full_path.rpartition("/")[2]: node.value[0] for node in params.contents}
    assert values == dict(load_preset("lin2014").params)


def test_values_go_both_ways_from_listen_until_ignore(duo):
    path = "/notewire/keys/param/beta"
    with controller(duo) as listening, controller(duo) as other:
        listening.command("LISTEN", path)
        listening.heard()
        duo.out.ask("/keys/param/beta", 1.5)
        duo.out.ask("/keys/param/iterations", 3)
        other.link.send(osc(path, 0.75))
        assert other.heard() == [] and duo.out.wait("/keys/param/beta", 0.75)
        assert listening.heard() == [[path, 1.5], [path, 0.75]]
        listening.command("IGNORE", path)
        listening.heard()
        duo.out.ask("/keys/param/beta", 1.0)
        assert listening.heard() == []


def test_notes_and_chords_can_be_listened_to(solo):
    with controller(solo) as client:
        client.command("LISTEN", "/notewire/note")
        client.heard()
        assert not solo.monitor.asks_for("", "music")
        client.command("LISTEN", "/notewire/chord")
        client.heard()
        solo.settle()
        solo.out.wait("/status", since=solo.out.mark())  # the heartbeat at which the daemon finds out
        solo.hear(play([(0.1, 1.2, pitch) for pitch in (57, 60, 64)], 1.2))
        heard = [message[:2] for message in client.heard()]
        assert ["/notewire/note", 57] in heard and ["/notewire/chord", "A:min"] in heard


def test_a_change_of_preset_is_a_change_of_the_tree(solo):
    with controller(solo) as client:
        client.link.send(osc("/notewire/preset/switch", "lin2014"))
        assert client.next() == {"COMMAND": "PATH_CHANGED", "DATA": "/notewire"}
        assert solo.get("/notewire/param/beta")[0] == 404


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (osc("/notewire/keys/param/beta", 9.0), "beta must be"),
        (osc("/elsewhere"), "starts with /notewire/"),
        (b"damaged", "not OSC"),
        ("[", "A command is like"),
        ('{"COMMAND": "LISTEN", "DATA": 3}', "A command is like"),
    ],
)
def test_what_is_refused_gets_an_error_and_the_link_stays(duo, message, reason):
    with controller(duo) as client:
        client.command("START_OSC_STREAMING", {"LOCAL_SERVER_PORT": 0})
        client.link.send(message)
        ((address, _, said),) = client.heard()
        assert address.endswith("/error") and reason in said
