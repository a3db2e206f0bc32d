"""Commands to one running daemon."""

import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from lab.bench.fuzz_osc import bundle, packets
from lab.harness.daemon import Daemon, osc, until
from notewire.core.addresses import IN, PARAM
from notewire.io.config import load_settings
from notewire.presets import load_preset, preset_names
from support.daemon import assert_paired, recording
from support.tools import require

LASTING = ("/learn/start", "/learn/ignore", "/record/start", "/channel")  # would outlast the test that sent them
LASTING += ("/players/add", "/input/select", "/input/speakers", "/midi/select")
CROSSING = {("low", 127), ("high", 0), ("tempo_low", 300), ("tempo_high", 30)}  # each would pass its other bound


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="module")
def running(home):
    path = recording(home, [(0.02, 0.4, 60), (0.02, 0.4, 67)], 0.5)
    with Daemon("--input", path, "--loop", env={"NOTEWIRE_HOME": str(home)}) as daemon:
        yield daemon
        if sys.platform == "win32":  # which has no SIGTERM
            return
        assert daemon.stop() == 0
        daemon.out.wait("/status", "stopped")
        assert_paired(daemon.out.got("/note"))


@pytest.fixture
def daemon(running):
    load(running, "piano")
    return running


@pytest.fixture
def client(daemon):
    with daemon.listener() as listener:
        yield listener
        listener.send("/unsubscribe")


def load(daemon, name):
    """Returns the mark from just before, once the whole announcement has come."""
    mark = daemon.out.send("/preset/load", name)
    daemon.out.wait("/preset", since=mark)
    daemon.out.ask("/sync", answer="/error")
    return mark


def test_a_new_subscriber_is_greeted_and_gets_only_its_streams(client):
    client.send("/subscribe", "notes")
    client.wait("/note")
    client.wait("/held")
    assert client.messages[0][1:] == ("/preset", ["piano"])
    params = {m.address.removeprefix("/param/"): m.args[0] for m in client.messages if m.address.startswith("/param/")}
    assert params == pytest.approx(dict(load_preset("piano").params))
    assert not client.got("/activations") and not client.got("/pitches")
    assert len(client.ask("/subscribe", "activations", answer="/pitches")) == len(client.wait("/activations"))


def test_nothing_comes_after_unsubscribing(daemon, client):
    client.ask("/subscribe", answer="/activations")
    client.send("/unsubscribe")
    client.ask("/nothing", answer="/error")
    daemon.out.wait("/status", since=daemon.out.mark())
    assert client.messages[-1].address == "/error"


def test_a_parameter_takes_effect_and_everyone_is_told_once(daemon, client):
    mark = daemon.out.mark()
    assert client.ask("/param/gain", -40) == [-40.0]
    daemon.out.wait("/param/gain", -40.0, since=mark)
    quiet = daemon.out.mark()
    until(lambda: len(daemon.out.got("/activations", since=quiet)) > 70)
    assert np.max(daemon.out.got("/activations", since=quiet)[20:]) < 0.03 * np.max(daemon.out.got("/activations"))
    assert len(client.got("/param/gain")) == len(daemon.out.got("/param/gain", since=mark)) == 1


@pytest.mark.parametrize(
    ("address", "args", "cause"),
    [
        ("/param/beta", [2.5], "from 0 to 2, not 2.5"),
        ("/param/beta", [float("nan")], "not nan"),
        ("/param/beta", [1, 2], "takes [value]"),
        ("/param/bêta", [1], "no parameter"),
        ("/param/treshold", [], 'Did you mean "threshold"?'),
        ("/param/x*", [1], "matches this pattern"),
        ("/param/[a-", [1], "bracket"),
        ("/panik", [], 'Did you mean "/panic"?'),
        ("/subscribe", [70000], "from 1 to 65535"),
        ("/subscribe", ["note"], 'Did you mean "notes"?'),
        ("/templates/load", ["../piano"], "no path"),
        ("/templates/load", ["dessein2010"], "another preset"),
        ("/preset/load", ["pianno"], 'Did you mean "piano"?'),
        ("/preset/load", ["ohanlon2015"], "cannot run live"),
        ("/config/save", ["Piano"], "bundled preset"),
    ],
)
def test_a_refusal_says_why_and_changes_nothing(running, address, args, cause):
    with running.listener() as client:
        before = client.ask("/param/beta"), client.ask("/preset"), client.ask("/templates")
        blamed, reason = client.ask(address, *args, answer="/error")
        assert blamed == f"/notewire{address}" and cause in reason
        assert (client.ask("/param/beta"), client.ask("/preset"), client.ask("/templates")) == before


def test_every_address_in_the_table_is_served(running):
    for address in IN.keys() - {PARAM}:
        with running.listener() as client:  # each sender has its own allowance of errors
            cause = 'no saved scene "0.5"' if address == "/scene/list" else " takes "  # any number is a name there
            assert cause in client.ask(address, 0.5, 0.5, 0.5, answer="/error")[1], address


def test_a_saved_config_brings_back_templates_and_parameters(daemon, client, home, monkeypatch):
    whole = load_preset("piano").templates
    keep = whole.pitches < 72
    rows = {name: getattr(whole, name)[keep] for name in ("spectra", "pitches", "stages", "layers")}
    replace(whole, **rows).save(home / "small hall.npz")
    mark = daemon.out.mark()
    assert client.ask("/templates/load", "small hall", answer="/templates") == ["small hall"]
    daemon.out.wait("/templates", "small hall", since=mark)
    client.ask("/param/threshold", 0.25)
    assert client.ask("/config/save", 2024.0, answer="/saved") == ["config", "2024"]

    load(daemon, "dessein2010")
    mark = load(daemon, "2024")
    assert daemon.out.got("/templates", since=mark) == [["small hall"]]
    assert daemon.out.got("/param/threshold", since=mark) == [[0.25]]
    monkeypatch.setenv("NOTEWIRE_HOME", str(home))
    assert load_settings(config="2024").serve["loop"] is True


def test_no_preset_or_parameter_makes_it_compile(daemon):
    """The daemon logs any compiling after its start as a bug; test_serve_warming.py covers loads from numba's cache."""
    for engine_config in filter(lambda engine_config: engine_config.live, map(load_preset, preset_names())):
        load(daemon, engine_config.preset)
        for param in engine_config.params.table.values():
            for value in (*(param.choices or (param.low, param.high)), engine_config.params[param.name]):
                if (param.name, value) not in CROSSING:
                    assert daemon.out.ask(f"/param/{param.name}", value) == [pytest.approx(value)]
                    assert np.isfinite(daemon.out.wait("/activations", since=daemon.out.mark())).all()
    assert "bug" not in daemon.log


def test_32_subscribers_get_every_frame_though_some_never_read(daemon):
    with ExitStack() as stack:
        listeners = [stack.enter_context(daemon.listener()) for _ in range(32)]
        for listener in listeners[:8]:
            listener.stall()
        for listener in listeners:
            listener.send("/subscribe")
        for listener in listeners[8:]:
            listener.wait("/status")
        dropped = daemon.out.got("/status")[-1][3]
        start = daemon.out.send("/param/threshold", 0.25)
        daemon.out.wait("/param/threshold", 0.25, since=start)
        changed = daemon.out.mark()
        until(lambda: len(daemon.out.got("/activations", since=changed)) > 60)
        daemon.out.ask("/param/threshold", 0.75)
        spans = []
        for listener in [daemon.out, *listeners[8:]]:
            packets, edges = listener.packets, [osc("/notewire/param/threshold", value) for value in (0.25, 0.75)]
            until(lambda: edges[1] in (packet for _, packet in packets))  # noqa: B023
            sent = [packet for _, packet in packets[start if listener is daemon.out else 0 :]]
            spans.append(sent[sent.index(edges[0]) : sent.index(edges[1])])
        for listener in listeners:
            listener.send("/unsubscribe")
    assert len(spans[0]) > 50 and all(span == spans[0] for span in spans)
    assert daemon.out.got("/status")[-1][3] == dropped


def test_a_flood_of_commands_and_damaged_packets_costs_no_frame(daemon, client):
    """5,000 a second for two seconds. None subscribes, since a damaged port number would be somebody else's."""
    damaged = (packet for packet in packets(seed=2, without=("/subscribe", *LASTING)) if b"save" not in packet)
    flood = [osc("/notewire/param/threshold", 0.4 + n % 100 / 1000) for n in range(5000)] + list(islice(damaged, 5000))
    flood = [flood[n // 2 + n % 2 * 5000] for n in range(len(flood))]
    flood[::1000] = [bundle(*[osc("/notewire/" + "*" * 20 + "x")] * 64)] * 10
    dropped, began = daemon.out.wait("/status", since=daemon.out.mark())[3], time.monotonic()
    mark = daemon.out.mark()
    for start in range(0, len(flood), 50):
        time.sleep(max(0, began + start / 5000 - time.monotonic()))
        for packet in flood[start : start + 50]:
            client.send_bytes(packet)
    until(lambda: daemon.out.got("/param/threshold", 0.75, since=mark) or not daemon.out.send("/param/threshold", 0.75))
    assert daemon.out.wait("/status", since=daemon.out.mark())[3] == dropped
    assert 0 < len(client.got("/error")) < 25 + 10 * (time.monotonic() - began)
    assert "bug" not in daemon.log


def test_the_last_of_many_quick_changes_is_the_one_announced(daemon):
    mark = daemon.out.mark()
    for start in range(0, 320, 64):
        daemon.out.send_bytes(bundle(*(osc("/notewire/param/min_duration", start + n) for n in range(64))))
    daemon.out.wait("/param/min_duration", 319.0, since=mark)
    assert daemon.out.got("/param/min_duration", since=mark)[-1] == [319.0]


def test_liblo_can_set_a_parameter(daemon):
    require("oscsend")
    subprocess.run(["oscsend", "127.0.0.1", str(daemon.port), "/notewire/param/beta", "d", "1.25"], check=True)
    daemon.out.wait("/param/beta", 1.25)


def test_listen_prints_the_notes_and_ends_on_ctrl_c(daemon):
    command = [sys.executable, "-m", "notewire", "listen", "--port", str(daemon.port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as listen:
        try:
            assert any("note on  C4   60" in line for line, _ in zip(listen.stdout, range(200), strict=False))
        finally:
            listen.send_signal(signal.SIGINT)
        assert listen.wait(30) == 0
