"""The client against the real daemon."""

import asyncio
import random
import re
import select
import socket
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from lab.harness.daemon import LOOPBACK, TIMEOUT_SECONDS, Daemon, free_port, until
from notewire_client import (
    Activations,
    AsyncClient,
    Client,
    ClientError,
    Link,
    Loaded,
    NoteOff,
    NoteOn,
    Param,
    RefusedError,
    Saved,
    Status,
)
from notewire_client._wire import decode
from support.daemon import recording

PITCHES = (48, 55, 64, 71, 60, 67)


@pytest.fixture(scope="module")
def flags(tmp_path_factory):
    notes = [(0.05 + 0.12 * step, 0.3, pitch) for step, pitch in enumerate(PITCHES)]
    return "--input", recording(tmp_path_factory.mktemp("played"), notes, 1.0), "--loop"


@pytest.fixture(scope="module")
def daemon(flags, tmp_path_factory):
    with Daemon(*flags, env={"NOTEWIRE_HOME": str(tmp_path_factory.mktemp("home"))}) as running:
        yield running


@pytest.fixture
def client(daemon):
    with Client(port=daemon.port, timeout=TIMEOUT_SECONDS) as linked:
        yield linked


def first(client, kind, /, **fields):
    events = client.events(kind, seconds=TIMEOUT_SECONDS)
    return next(event for event in events if all(getattr(event, name) == value for name, value in fields.items()))


class LossyRelay:
    """Stands between one client and the daemon, and loses a fifth of the packets each way."""

    def __init__(self, daemon_port):
        self.seen = []  # (time, message, lost) for all that the daemon sent
        self._front, self._back = socket.socket(type=socket.SOCK_DGRAM), socket.socket(type=socket.SOCK_DGRAM)
        self._front.bind((LOOPBACK, 0))
        self._back.connect((LOOPBACK, daemon_port))
        self.port, self._open = self._front.getsockname()[1], True
        self._thread = threading.Thread(target=self._run)

    def _run(self):
        dice, client = random.Random(1), None
        while self._open:
            for link in select.select([self._front, self._back], [], [], 0.05)[0]:
                (packet, sender), lost = link.recvfrom(2000), dice.random() < 0.2
                if link is self._front:
                    client = sender
                else:
                    self.seen.append((time.monotonic(), decode(packet), lost))
                if not lost:
                    self._back.send(packet) if link is self._front else self._front.sendto(packet, client)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *error):
        self._open = False
        self._thread.join()
        self._front.close()
        self._back.close()


def test_the_iterator_yields_the_notes_played_and_activations_with_their_pitches(client):
    note = first(client, NoteOn, pitch=64)
    assert 0 < note.velocity <= 127 and 0 < note.age < 200
    frame = first(client, Activations)
    assert frame.pitches == tuple(range(21, 109)) and frame.values[64 - 21] > 0.05
    assert first(client, NoteOff, pitch=64).channel == note.channel
    assert first(client, Status).level > -40


def test_only_the_streams_asked_for_arrive(daemon):
    with Client(port=daemon.port, streams=["notes"]) as client:
        for event in client:
            assert not isinstance(event, Activations)
            if isinstance(event, NoteOff):
                break


def test_a_parameter_is_set_and_read_back_and_others_hear_of_it(daemon, client):
    with Client("localhost", daemon.port, timeout=TIMEOUT_SECONDS) as other:
        assert other.get("beta") == 0.5
        assert client.set("beta", np.float32(0.6)) == 0.6 == client.params["beta"]
        assert first(other, Param, name="beta", value=0.6)
    assert client.set("beta", "0,5") == 0.5
    assert repr(client.set("Iterations", 7.0)) == "7"
    assert client.set("solver", "Beta") == "beta"


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("beta", 3, "from 0 to 2, not 3"),
        ("beta", float("nan"), "not nan"),
        ("beta", 1e300, "from 0 to 2"),
        ("betta", 1, 'Did you mean "beta"'),
    ],
)
def test_a_refused_value_raises_with_the_daemons_reason(client, name, value, reason):
    with pytest.raises(RefusedError, match=reason):
        client.set(name, value)
    assert client.get("beta") == 0.5


def test_a_callback_may_use_the_client_and_close_it(client):
    values = []

    @client.on(NoteOn)
    def ask(note):
        values.append(client.get("beta"))
        client.close()

    client.wait(TIMEOUT_SECONDS)
    assert values == [0.5]
    with pytest.raises(ClientError, match="closed"):
        client.get("beta")


def test_asyncio_gets_notes_and_sets_parameters(daemon):
    async def session():
        async with AsyncClient(port=daemon.port, timeout=TIMEOUT_SECONDS) as client:
            assert await asyncio.gather(client.set("min_duration", 31), client.get("beta")) == [31, 0.5]
            with pytest.raises(RefusedError):
                await client.set("beta", -1)
            async for note in client.events(NoteOn, seconds=TIMEOUT_SECONDS):
                if note.pitch == 60:
                    break
        return [event async for event in client]

    rest = asyncio.run(session())
    assert rest[-1] == Link(False) and any(isinstance(event, NoteOff) and event.pitch == 60 for event in rest)


def test_a_config_is_saved_and_loaded_by_name(client):
    client.set("min_duration", 40)
    client.save_config("Salle Érard")
    assert first(client, Saved) == Saved("config", "Salle Érard")
    client.load_preset("dessein2010")
    assert first(client, Loaded, kind="templates", name="dessein2010")
    with pytest.raises(RefusedError, match="does not fit"):
        client.load_templates("piano")
    client.load_preset("Salle Érard")
    client.load_templates("piano")
    assert client.get("min_duration") == 40


def test_with_a_fifth_of_all_packets_lost_no_note_sticks_for_a_second(daemon):
    heard = []
    with LossyRelay(daemon.port) as relay, Client(port=relay.port, timeout=TIMEOUT_SECONDS) as client:
        client.on(NoteOn, NoteOff)(lambda note: heard.append((time.monotonic(), note)))
        assert [client.set("min_duration", value) for value in (32, 33, 34)] == [32, 33, 34]
        until(lambda: sum(getattr(note, "repaired", False) for _, note in heard) >= 4, "repairs", 2 * TIMEOUT_SECONDS)
    stall = np.diff([at for at, _, _ in relay.seen]).max()  # frames come every 10 ms, so a gap is this machine's doing
    for pitch in {note.pitch for _, note in heard}:
        mine = [(at, note) for at, note in heard if note.pitch == pitch]
        assert [type(note) for _, note in mine] == [NoteOn, NoteOff] * (len(mine) // 2)
        sent = [(at, m.args[1], lost) for at, m, lost in relay.seen if m.tags == "iiif" and m.args[0] == pitch]
        starts = [index for index, (_, velocity, lost) in enumerate(sent) if velocity and not lost]
        for start, (ended, _) in zip(starts, mine[1::2], strict=False):
            assert start + 1 == len(sent) or ended - sent[start + 1][0] < 1 + stall


def test_a_client_outlives_its_daemon_and_finds_the_next(flags):
    port = free_port()
    with Daemon(*flags, port=port) as daemon, Client(port=port, timeout=TIMEOUT_SECONDS) as client:
        client.set("beta", 0.7)
        first(client, NoteOn)
        daemon.process.kill()
        first(client, Link, connected=False)
        assert (client.held, client.params, client.connected) == ({}, {}, False)
        with Daemon(*flags, port=port):
            first(client, Link, connected=True)
            assert first(client, NoteOn, pitch=60) and client.get("beta") == 0.5


def test_the_examples_in_the_manual_run(daemon, client, capsys):
    client.load_preset("piano")
    manual = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    assert len(examples) == 4
    for example in examples:
        code = example.replace("Client(", f"Client('{LOOPBACK}', {daemon.port}, ").replace("seconds=10", "seconds=0.5")
        until(lambda code=code: exec(code, {}) or capsys.readouterr().out, "an example to print")
