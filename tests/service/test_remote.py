"""Remote control, across network namespaces."""

import json
import subprocess
import sys

import pytest

from lab.harness.daemon import Daemon
from support.daemon import recording
from support.namespaces import Network

_FRIEND = """
import json, sys
from notewire_client import Client, NoteOn
with Client(sys.argv[1], int(sys.argv[2]), timeout=30) as client:
    beta = client.set("beta", float(sys.argv[3])) if sys.argv[3:] else client.get("beta")
    print(json.dumps([beta, any(note.pitch == 60 for note in client.events(NoteOn, seconds=30))]))
"""
_STRANGER = """
import socket, sys
from notewire.io.osc.packets import encode
link = socket.socket(type=socket.SOCK_DGRAM)
for packet in (encode("/notewire/subscribe", ()), encode("/notewire/param/beta", (2.0,)), b"damaged"):
    link.sendto(packet, (sys.argv[1], int(sys.argv[2])))
print(flush=True)
sys.stdin.read()
link.setblocking(False)
try:
    print(link.recv(2048))
except BlockingIOError:
    print("nothing")
"""
_RECEIVER = """
import socket
link = socket.socket(type=socket.SOCK_DGRAM)
link.bind(("", 9000))
link.settimeout(30)
while not link.recv(2048).startswith(b"/notewire/note"):
    pass
"""


def python(machine, program, *args):
    command = [*machine.enter, sys.executable, "-c", program, *map(str, args)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def answer(process):
    return json.loads(process.communicate()[0])


@pytest.fixture(scope="module")
def network():
    with Network(3) as made:
        yield made


def test_an_allowed_machine_is_obeyed_and_any_other_is_ignored(network, tmp_path):
    (stage, friend, other), (here, allowed, ignored) = network.machines, network.addresses
    flags = "--input", recording(tmp_path, [(0.05, 0.3, 60)], 0.5), "--loop", "--host", here, "--allow", allowed
    with Daemon(*flags, before=stage.enter) as daemon:
        assert answer(python(friend, _FRIEND, here, daemon.port, 1.5)) == [1.5, True]
        stranger = python(other, _STRANGER, here, daemon.port)
        daemon.wait_log(f"Ignored a packet from {ignored}")
        assert answer(python(stage, _FRIEND, "127.0.0.1", daemon.port)) == [1.5, True]
        assert stranger.communicate()[0].split() == ["nothing"]


def test_without_host_no_machine_is_obeyed_but_send_reaches_one_though_another_is_absent(network, tmp_path):
    (stage, friend, other), (here, allowed, receiving) = network.machines, network.addresses
    flags = "--input", recording(tmp_path, [(0.05, 0.3, 60)], 0.5), "--loop", "--allow", allowed
    other.ip("link set wire down")
    with Daemon(*flags, "--send", f"{receiving}:9000", "--send", f"{allowed}:9000", before=stage.enter) as daemon:
        stranger = python(friend, _STRANGER, here, daemon.port)
        stranger.stdout.readline()
        assert python(friend, _RECEIVER).wait() == 0
        assert answer(python(stage, _FRIEND, "127.0.0.1", daemon.port)) == [0.5, True]
        assert stranger.communicate()[0].split() == ["nothing"]
        assert "both --host and --allow" in daemon.log
    other.ip("link set wire up")
