"""The client's handling of packets, against a script in place of the daemon."""

import socket
import struct
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from notewire_client import (
    Activations,
    Bend,
    Client,
    ClientError,
    Link,
    NoReplyError,
    NoteOff,
    NoteOn,
    Status,
    _inbox,
)
from notewire_client._state import State
from notewire_client._wire import Message, decode, encode

NOTE = encode("/notewire/note", 60, 90, 1, 12.5)


def tell(state, now, address, *args):
    message = decode(encode(address, *args))
    return [event for event in state.take(*message, now) if not isinstance(event, Link)]


@pytest.fixture
def peer():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.bind(("127.0.0.1", 0))
        link.settimeout(30)
        yield link


def test_the_client_imports_nothing_but_python_osc():
    script = "import sys; old = set(sys.modules); import notewire_client; print(*set(sys.modules) - old)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {name.split(".")[0] for name in loaded} - sys.stdlib_module_names == {"notewire_client", "pythonosc"}


def test_a_whole_message_is_read():
    assert decode(NOTE) == Message("/notewire/note", "iiif", (60, 90, 1, 12.5))
    assert decode(encode("/a", "Salle Érard", "")) == Message("/a", "ss", ("Salle Érard", ""))
    assert decode(b"/held\0\0\0") == decode(encode("/held")) == Message("/held", "", ())


@pytest.mark.parametrize(
    "packet",
    [
        b"",
        NOTE[:-2],
        NOTE[:-4],
        NOTE + bytes(4),
        b"#bundle\0" + bytes(8) + struct.pack(">i", -4),
        b"/a\0\0,f\0\0" + struct.pack(">f", float("nan")),
        b"/a\0\0,s\0\0\xff\xfe\0\0",
        b"/\xff\0\0,i\0\0\0\0\0\1",
        b"/a\0\0,s\0\0abcd",
        b"/a\0\0,[[[[\0\0\0",
    ],
)
def test_a_damaged_packet_is_dropped(packet):
    assert decode(packet) is None


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 39), st.binary(max_size=8), st.integers(0, 8))
def test_no_change_to_a_packet_raises(start, inserted, removed):
    packet = encode("/status", "running", -20.0, 0.1, 0) + bytes(4)
    message = decode(packet[:start] + inserted + packet[start + removed : -4])
    assert message is None or len(message.tags) == len(message.args)


def test_a_lost_note_off_is_repaired_by_held():
    state = State()
    tell(state, 0, "/note", 60, 90, 3, 0.0)
    tell(state, 0, "/note", 64, 90, 1, 0.0)
    assert tell(state, 0.25, "/held", 64) == [NoteOff(60, 3, repaired=True)]
    assert list(state.held) == [64]


def test_a_note_lasts_while_held_confirms_it_and_under_a_second_once_it_stops():
    state = State()
    tell(state, 0, "/note", 60, 90, 1, 0.0)
    for beat in range(1, 21):
        assert [*state.expire(beat / 4), *tell(state, beat / 4, "/held", 60)] == []
    assert list(state.expire(5.8)) == []
    assert list(state.expire(5.95)) == [NoteOff(60, repaired=True)]


def test_ons_and_offs_alternate_whichever_is_lost():
    state = State()
    assert tell(state, 0, "/note", 60, 0, 1, 0.0) == tell(state, 0, "/bend", 60, 0.5, 1, 0.25) == []
    assert tell(state, 0, "/note", 60, 90, 1, 0.0) == [NoteOn(60, 90)]
    assert tell(state, 0, "/bend", 60, 0.5, 1, 0.25) == [Bend(60, 0.5, 1, 0.25)]
    assert tell(state, 0, "/note", 60, 70, 1, 0.0) == [NoteOff(60, repaired=True), NoteOn(60, 70)]


def test_a_message_with_the_wrong_types_gives_no_event():
    assert tell(State(), 0, "/note", "C4", 90, 1, 0.0) == tell(State(), 0, "/status", 1) == []


def test_a_slow_reader_loses_activations_first_and_never_half_a_note():
    inbox = _inbox.Inbox()
    inbox.put(NoteOff(30))
    inbox.put(NoteOn(31, 90))
    for _ in range(3 * _inbox.CAPACITY):
        for event in (NoteOn(60, 90), Activations((), ()), NoteOff(60)):
            inbox.put(event)
    assert len(inbox) <= _inbox.CAPACITY
    notes = [event for event in iter(lambda: inbox.get(0), None) if not isinstance(event, Activations)]
    assert notes[:2] == [NoteOff(30), NoteOn(31, 90)]
    assert notes[2:] == [NoteOn(60, 90), NoteOff(60)] * (len(notes) // 2 - 1)


def test_the_client_reads_on_past_rubbish_and_other_prefixes(peer):
    with Client(port=peer.getsockname()[1], streams="notes", prefix="piano/") as client:
        packet, sender = peer.recvfrom(2000)
        assert decode(packet) == Message("/piano/subscribe", "s", ("notes",))
        for packet in (b"#bundle\0" + bytes(8) + b"\xff\xff\xff\xfc", NOTE, encode("/piano/note", 72, 50, 1, 0.0)):
            peer.sendto(packet, sender)
        assert next(client.events(NoteOn, seconds=30)) == NoteOn(72, 50)
    assert NoteOff(72, repaired=True) in list(client)


def test_lost_pitches_are_fetched_by_subscribing_anew(peer):
    with Client(port=peer.getsockname()[1]) as client:
        sender = peer.recvfrom(2000)[1]
        for _ in range(100):
            peer.sendto(encode("/notewire/activations", 0.5), sender)
            if decode(peer.recv(2000)).address == "/notewire/unsubscribe":
                peer.sendto(encode("/notewire/pitches", 60.0), sender)
                peer.sendto(encode("/notewire/activations", 0.5), sender)
                break
        assert next(client.events(Activations, seconds=30)) == Activations((0.5,), (60.0,))


def test_a_callback_that_raises_stops_no_other(peer, caplog):
    heard = []
    with Client(port=peer.getsockname()[1]) as client:
        client.on(NoteOn)(lambda note: 1 / 0)
        client.on(NoteOn, NoteOff)(heard.append)
        sender = peer.recvfrom(2000)[1]
        peer.sendto(NOTE, sender)
        peer.sendto(encode("/notewire/status", "running", -20.0, 0.1, 0), sender)
        next(client.events(Status, seconds=30))
    assert heard == [NoteOn(60, 90, 1, 12.5), NoteOff(60, repaired=True)]
    assert "ZeroDivisionError" in caplog.text


def test_a_request_to_a_silent_port_times_out_with_advice(peer):
    with Client(port=peer.getsockname()[1], timeout=0.1) as client, pytest.raises(NoReplyError, match="notewire serve"):
        client.get("beta")


@pytest.mark.parametrize("options", [{"port": 70000}, {"port": 0}, {"port": 0, "streams": ["chords"]}])
def test_bad_options_are_refused_at_once(options):
    with pytest.raises(ClientError, match=str(list(options)[-1])):
        Client(**options)
