import subprocess
import sys

import pytest

from notewire.cli import listen as command
from notewire.core.errors import NotewireError
from support.peers import Peer


def listen(monkeypatch, peer, messages, **options):
    """The lines printed, without their times, until the last of `messages` has come."""
    lines, stoppers = [], []

    def keep(line):
        lines.append(line.split(" ", 1)[1])
        if "the end" in line:
            stoppers[0]()

    def greet(message, sender, take=peer._take):
        take(message, sender)
        if len(peer.got) == 1:
            for name, *values in [*messages, ("saved", "config", "the end")]:
                peer.send(name, *values, player=options.get("player", ""))

    monkeypatch.setattr(command, "on_stop", stoppers.append)
    monkeypatch.setattr(command, "_print", keep)
    monkeypatch.setattr(peer, "_take", greet)
    command.listen(port=peer.port, **options)
    return lines[1 : lines.index("saved config the end")]


def test_each_line_of_a_band_says_whose_it_is(monkeypatch):
    status = ("running", -20.0, 0.1, 0)
    messages = [
        ("status", *status),
        *[("keys/status", *status)] * 2,
        ("keys/bleed", 9.0),
        ("harp/note", 60, 90, 1, 0.0),
    ]
    with Peer() as peer:
        assert listen(monkeypatch, peer, messages) == [
            "status running, -20 dBFS, load 10%, dropped 0",
            "keys: status running, -20 dBFS, load 10%, dropped 0",
            "harp: note on  C4   60 velocity 90",
        ]
        assert peer.got[0] == ["/notewire/subscribe", "notes"]


def test_one_player_is_followed_with_music(monkeypatch):
    with Peer() as peer:
        lines = listen(monkeypatch, peer, [("chord", "G:7", 7, 7, 0.5)], player="keys", music=True)
        assert (lines, peer.got[0]) == (["chord G:7 7 7 0.5"], ["/notewire/keys/subscribe", "notes", "music"])


def test_a_player_that_the_daemon_lacks_ends_it_with_the_reason(monkeypatch):
    with Peer() as peer, pytest.raises(NotewireError, match="no player"):
        listen(monkeypatch, peer, [("error", "/notewire/kyes/subscribe", "There is no player kyes.")], player="kyes")


def test_it_loads_no_engine():
    refused = [sys.executable, "-X", "importtime", "-m", "notewire", "listen", "--player", "no such name"]
    report = subprocess.run(refused, capture_output=True, text=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "notewire_client" in loaded
    assert not loaded & {"numpy", "numba"}
