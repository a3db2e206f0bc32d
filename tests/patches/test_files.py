"""The files under patches/: current, tidy, valid, and true to the daemon's tables."""

import itertools
import json
import re
from xml.etree import ElementTree

import pytest
from py2max import Patcher
from py2max.lint import lint

from lab.patches.build import build
from lab.patches.sockets import SETTINGS
from notewire.core.addresses import IN, OUT, PARAM
from notewire.presets import load_preset, preset_names
from support.hosts import PATCHES, atom
from support.max_model import PACKAGE, chunks, read_patcher

MAX_FILES = sorted(path.name for path in PACKAGE.rglob("*") if path.suffix in (".maxpat", ".maxhelp", ".amxd"))
COMMANDS = {address.split("/")[1] for address in IN}
LIVE_PARAMS = [
    param for name in preset_names() if load_preset(name).live for param in load_preset(name).params.table.values()
]


def patchers(patcher):
    yield patcher
    for entry in patcher["boxes"]:
        if "patcher" in entry["box"]:
            yield from patchers(entry["box"]["patcher"])


def max_boxes():
    for name in MAX_FILES:
        for patcher in patchers(json.loads(read_patcher(name))["patcher"]):
            yield from (entry["box"] for entry in patcher["boxes"])


def messages(program):
    """The words of every message box."""
    if program == "max":
        return [box["text"].split() for box in max_boxes() if box["maxclass"] == "message"]
    texts = (path.read_text().replace("\\", "") for path in (PATCHES / "pd").glob("*.pd"))
    return [found.split() for text in texts for found in re.findall(r"#X msg \d+ \d+ (?:list )?(.*);", text)]


def test_the_committed_files_are_those_that_the_generator_writes_and_nothing_in_them_overlaps():
    files, faults = build()
    committed = {p.relative_to(PATCHES).as_posix(): p.read_bytes() for p in PATCHES.rglob("[!.]*") if p.is_file()}
    stale = [name for name in {*files, *committed} if files.get(name) != committed.get(name)]
    assert stale == [], "run python -m lab patches"
    assert faults == []


@pytest.mark.parametrize("name", MAX_FILES)
def test_py2max_finds_nothing_wrong_and_every_object_is_stock(name):
    findings = lint(Patcher.from_dict(json.loads(read_patcher(name))["patcher"]))
    assert [str(finding) for finding in findings if "'notewire' is not in" not in finding.message] == []


def test_the_live_device_is_a_midi_effect_that_needs_no_other_file():
    parts = chunks((PACKAGE / "devices" / "notewire-midi.amxd").read_bytes())
    assert (list(parts), parts[b"ampf"]) == ([b"ampf", b"meta", b"ptch"], b"mmmm")
    text = read_patcher("notewire-midi.amxd")
    assert '"text": "notewire' not in text
    assert "#0" not in text  # it would be shared by every copy of the device
    shown = [e["box"]["presentation_rect"] for e in json.loads(text)["patcher"]["boxes"] if "presentation" in e["box"]]
    assert max(y + height for _, y, _, height in shown) <= 169  # Live's device strip


def test_a_max_box_that_has_a_colour_of_its_own_has_both_so_that_it_reads_in_any_theme():
    for name in MAX_FILES:
        for patcher in patchers(json.loads(read_patcher(name))["patcher"]):
            told = {entry["patchline"]["destination"][0] for entry in patcher["lines"]}
            for box in (entry["box"] for entry in patcher["boxes"]):
                if (box["maxclass"] == "comment" and box["id"] in told) or {"textcolor", "bgcolor"} & set(box):
                    assert min(box["bgcolor"]) - max(box["textcolor"][:3]) > 0.7, (name, box)


def test_maxs_reference_page_has_every_command_and_agrees_with_the_inlet_and_outlets():
    page = ElementTree.parse(PACKAGE / "docs" / "notewire.maxref.xml")
    assert {method.get("name") for method in page.iter("method")} == COMMANDS - {"subscribe", "unsubscribe"}
    assert {attribute.get("name") for attribute in page.iter("attribute")} == {*SETTINGS, "reply"}
    boxes = [entry["box"] for entry in json.loads(read_patcher("notewire"))["patcher"]["boxes"]]
    for kind in ("inlet", "outlet"):
        ports = sorted((box for box in boxes if box["maxclass"] == kind), key=lambda box: box["patching_rect"])
        assert [box["comment"] for box in ports] == [port.findtext("digest") for port in page.iter(kind)]


@pytest.mark.parametrize("program", ["pd", "max"])
def test_every_message_for_the_daemon_has_an_address_and_arguments_that_it_takes(program):
    used = set()
    for words in (words for words in messages(program) if words[0] in COMMANDS):
        length = 1 if f"/{words[0]}" in IN and "/".join(["", *words[:2]]) not in IN else 2
        address, arguments = PARAM if words[0] == "param" else "/".join(["", *words[:length]]), words[length:]
        types = IN[address].types
        tags = ["ifs" if word[0] == "$" else "s" if isinstance(atom(word), str) else "if" for word in arguments]
        assert any(re.fullmatch(types, "".join(choice)) for choice in itertools.product(*tags)), words
        used.add(address)
    # An address that only asks for its own message is not needed, as the greeting has them all.
    also = {PARAM, "/channel", "/recording", "/input/devices", "/input/speakers", "/midi/ports"}
    assert used == {address for address in IN if address not in OUT} | also


@pytest.mark.parametrize("program", ["pd", "max"])
def test_the_patches_set_every_live_parameter_and_choice_and_no_other(program):
    sent = {tuple(words[1:]) for words in messages(program) if words[0] == "param" and len(words) == 3}
    offered = {(param.name, value) for param in LIVE_PARAMS for value in param.choices or ["$1"]}
    assert offered <= sent
    for name, value in sent - offered:
        load_preset().params.updated({name: value})


def test_the_max_files_route_only_what_the_daemon_sends_and_unpack_all_its_arguments():
    texts = {box.get("text", "") for box in max_boxes()}
    routed = {word for text in texts if text.startswith("route ") for word in text.split()[1:] if word[0].isalpha()}
    ours = {*SETTINGS, "reply", "play", "move", "shift", "blow", "ring", "following", "done", "text", "bang"}
    words = {word for address in OUT for word in address.split("/")[1:]} - {"NAME"}
    words -= {"f0"}  # it leaves by the last outlet, for the user to route
    words.remove("list")  # and so does the set list, after the word scene
    assert routed - (ours - words) == words | {"stopped", "bypassed"} | {param.name for param in LIVE_PARAMS}
    for address in ("/status", "/learn/state", "/learn/rejected", "/error", "/bend", "/chord", "/key", "/input"):
        assert f"unpack {' '.join(OUT[address].types)}" in texts, address
