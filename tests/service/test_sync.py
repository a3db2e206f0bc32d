"""MIDI clock, and Ableton Link between two network namespaces of our own."""

import json
import subprocess
import sys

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
while True:
    link.follow(time.perf_counter() - (time.perf_counter() - origin) % 0.3, 200.0)
    time.sleep(0.3 - (time.perf_counter() - origin) % 0.3)
"""
# It ends once it has been in step for some beats, and prints its tempo.
_PEER = """
import asyncio, os, sys, time, aalink
async def main():
    link, origin, in_step = aalink.Link(90), float(sys.argv[1]), 0
    link.enabled = True
    while in_step < 8:
        await asyncio.sleep(0.1)
        error = (link.beat - (time.time() - origin) / 0.3 + 0.5) % 1 - 0.5
        in_step = in_step + 1 if abs(error) < 0.03 and link.num_peers else 0
    print(link.tempo, flush=True)
    os._exit(0)
asyncio.run(main())
"""


def test_midi_clock_starts_with_the_beat_and_stops_before_the_port_closes(monkeypatch):
    ports = stand_in_ports(monkeypatch)
    with Rig(serve={"midi": "synth", "midi_clock": True}) as rig:
        port = ports["synth"]
        for _ in range(2):
            assert not port.got
            rig.out.send("/tap")
            rig.out.ask("/players")
            rig.hear([0] * 8000)
        until(lambda: len(port.got) > 5)
    assert (port.got[0].type, {m.type for m in port.got[1:-1]}, port.got[-1].type) == ("start", {"clock"}, "stop")


def test_what_is_missing_is_named(monkeypatch):
    with Rig() as rig, pytest.raises(NotewireError, match="MIDI clock needs a port"):
        rig.daemon.serve["midi_clock"] = True
        Sync(rig.daemon).start()
    monkeypatch.setattr(session, "find_spec", lambda name: None)
    with pytest.raises(NotewireError, match="pip install aalink"):
        session.LinkSession()


def test_a_link_peer_on_another_machine_takes_the_tempo_and_the_beat():
    require_module("aalink")
    with Network(2) as network:
        stage, other = network.machines
        with subprocess.Popen([*stage.enter, sys.executable, "-c", _LEADER], stdout=subprocess.PIPE) as leader:
            try:
                command = [*other.enter, sys.executable, "-c", _PEER, leader.stdout.readline().decode()]
                assert json.loads(subprocess.check_output(command, timeout=30)) == approx(200, rel=0.03)
            finally:
                leader.kill()
