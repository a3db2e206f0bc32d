"""MIDI clock, and Ableton Link between two network namespaces of our own."""

import json
import subprocess
import sys
from itertools import groupby

import pytest
from pytest import approx

from lab.harness.daemon import until
from notewire.core.errors import NotewireError
from notewire.io.link import session
from notewire.service.outputs.sync import Sync
from support.midi import stand_in_ports
from support.namespaces import Network
from support.rig import Rig
from support.tools import require_module

_LEADER = """
import time
from notewire.io.link.session import LinkSession
link, origin = LinkSession(), time.perf_counter()
print(time.time() + origin - time.perf_counter(), flush=True)
input()
while True:
    beat = (time.perf_counter() - origin) // 0.3
    link.follow(origin + 0.3 * beat, 200.0, 0 if beat % 3 else 3)
    time.sleep(0.3 - (time.perf_counter() - origin) % 0.3)
"""
# It ends once it has been started and has kept in step with bars of 3, and prints its tempo.
_PEER = """
import asyncio, os, sys, time, aalink
async def main():
    link, origin, in_step = aalink.Link(90), float(sys.argv[1]), 0
    link.quantum, link.start_stop_sync_enabled, link.enabled = 3, True, True
    while not link.num_peers:
        await asyncio.sleep(0.05)
    print("joined", flush=True)
    while in_step < 8:
        await asyncio.sleep(0.1)
        error = (link.beat - (time.time() - origin) / 0.3 + 1.5) % 3 - 1.5
        in_step = in_step + 1 if abs(error) < 0.03 and link.playing else 0
    print(link.tempo, flush=True)
    os._exit(0)
asyncio.run(asyncio.wait_for(main(), 30))
"""


def test_midi_clock_starts_after_a_count_in_and_stops_before_the_port_closes(monkeypatch):
    ports = stand_in_ports(monkeypatch)
    with Rig(serve={"midi": "synth", "midi_clock": True}, assignments=["meter=3"]) as rig:
        port = ports["synth"]
        for _ in range(3):
            rig.out.send("/tap")
            rig.out.ask("/players")
            rig.hear([0] * 7000)
            assert "start" not in {message.type for message in list(port.got)}
            rig.hear([0] * 900)
        until(lambda: port.got)
        rig.hear([0] * 1000)
        until(lambda: "start" in [message.type for message in port.got[:-3]])
    assert [kind for kind, _ in groupby(message.type for message in port.got)] == ["clock", "start", "clock", "stop"]


def test_what_is_missing_is_named(monkeypatch):
    with Rig() as rig, pytest.raises(NotewireError, match="MIDI clock needs a port"):
        rig.daemon.serve["midi_clock"] = True
        Sync(rig.daemon).start()
    monkeypatch.setattr(session, "find_spec", lambda name: None)
    with pytest.raises(NotewireError, match="pip install aalink"):
        session.LinkSession()


def test_a_link_peer_on_another_machine_takes_the_tempo_the_bar_and_the_start():
    require_module("aalink")
    with Network(2) as network:
        stage, other = network.machines
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        with subprocess.Popen([*stage.enter, sys.executable, "-c", _LEADER], **pipes) as leader:
            try:
                command = [*other.enter, sys.executable, "-c", _PEER, leader.stdout.readline().decode()]
                with subprocess.Popen(command, **pipes) as peer:
                    leader.stdin.write(peer.stdout.readline())  # Link starts only the peers that are there
                    assert json.loads(peer.stdout.read()) == approx(200, rel=0.03)
            finally:
                leader.kill()
