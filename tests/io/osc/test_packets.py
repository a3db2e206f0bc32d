import struct
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder

from lab.bench.fuzz_osc import bundle, check, packets
from lab.harness.daemon import osc
from notewire.core.addresses import check_prefix
from notewire.core.errors import NotewireError
from notewire.io.osc.packets import MAX_SENT_BYTES, decode, encode
from notewire.service.router import conform

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)
texts = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=30)
values = st.lists(st.integers(-(2**31) + 1, 2**31 - 1) | st.floats(width=32, allow_nan=False) | texts, max_size=6)
PANIC = osc("/panic")


@seeded
@given(texts, values)
def test_messages_are_written_and_read_as_python_osc_does(name, args):
    packet = osc(f"/{name}", *args)
    assert encode(f"/{name}", args) == packet
    assert decode(packet) == [(f"/{name}", tuple(args))]


@seeded
@given(values, st.data())
def test_a_message_cut_anywhere_after_its_address_is_refused(args, data):
    packet = osc("/abc", 1.5, *args)
    with pytest.raises(NotewireError):
        decode(packet[: data.draw(st.integers(9, len(packet) - 1))])


def test_arrays_and_numpy_scalars_go_out_as_plain_numbers():
    assert encode("/a", np.array([0.25, 3], np.float32)) == osc("/a", 0.25, 3.0)
    assert encode("/a", (np.int64(60), np.float32(0.5), True)) == osc("/a", 60, 0.5, 1)


def test_long_text_is_cut_between_characters_to_fit_one_frame():
    packet = encode("/" + "p" * 64 + "/error", ("x" + "é" * 2000, "€" * 2000))
    assert len(packet) <= MAX_SENT_BYTES
    assert OscMessage(packet).params == ["x" + "é" * 299, "€" * 200]


def test_wide_numbers_and_switches_are_accepted():
    builder = OscMessageBuilder("/a")
    for value, tag in ((2**40, "h"), (0.1, "d"), (True, "T"), (False, "F"), (None, "N")):
        builder.add_arg(value, tag)
    assert decode(builder.build().dgram) == [("/a", (2**40, 0.1, 1, 0))]


def test_bundles_are_flattened_in_order():
    assert [m.address for m in decode(bundle(osc("/a"), bundle(osc("/b"), bundle()), osc("/c")))] == ["/a", "/b", "/c"]


@pytest.mark.parametrize(
    ("packet", "cause"),
    [
        (b"", "not OSC"),
        (b"notewire panic;\n", "not OSC"),
        (bundle() + struct.pack(">i", -4), "wrong size"),
        (bundle(PANIC)[:-4], "cut short"),
        (bundle()[:12], "cut short"),
        (bundle(bundle(bundle(bundle(bundle(PANIC))))), "4 deep"),
        (bundle(*[PANIC] * 65), "64 messages"),
        (osc("/a", "x" * 5000), "4096 bytes"),
        (osc("/a", *[1] * 257), "256 values"),
        (osc("/a", b"blob"), "'b' is not understood"),
        (b"/\xff\xfe\0,\0\0\0", "not UTF-8"),
        (PANIC + bytes(4), "longer than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_packet_is_refused_with_its_cause(packet, cause):
    with pytest.raises(NotewireError, match=cause):
        decode(packet)


def test_the_fuzzer_finds_no_fault():
    assert 2000 < sum(map(check, islice(packets(seed=1), 10000))) < 8000


def test_the_floats_of_pd_pass_for_ports_and_names():
    assert repr(conform("/subscribe", (9000.0, "notes"))) == "(9000, 'notes')"
    assert repr(conform("/learn/start", (2024.0, 3.0))) == "('2024', 3)"
    assert conform("/config/save", (float(np.float32(1.1)),)) == ("1.1",)
    assert conform("/panic", (1.0,)) == ()
    with pytest.raises(NotewireError, match=r"takes \[port\]"):
        conform("/subscribe", (9000.5,))


def test_a_prefix_is_tidied_or_refused():
    assert [check_prefix(text) for text in ("piano", " /stage/left/ ", "/")] == ["/piano", "/stage/left", ""]
    for text in ("/my piano", "/a*", "/é", "x" * 65):
        with pytest.raises(NotewireError, match="prefix"):
            check_prefix(text)
