"""What a Max package has beside its patches: a description, an icon, a readme, the licence and a reference page."""

import json
import struct
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from lab.patches.abstraction import INLET, OUTLETS
from lab.patches.following import EVERYONE
from lab.patches.sockets import HOST, STREAMS
from notewire import __version__
from notewire.core.addresses import IN, OUT, PORT, PREFIX, Address

_ABOUT = "The notes of an acoustic instrument, from the notewire daemon, which must be installed apart."
_PACKAGE = {
    "name": "notewire",
    "displayname": "notewire",
    "version": __version__,
    "author": "The notewire authors",
    "description": _ABOUT,
    "tags": ["OSC", "MIDI", "pitch", "transcription"],
    "max_version_min": "8.1.5",
    "max_version_max": "none",
    "os": {"macintosh": {"platform": ["x64", "aarch64"]}, "windows": {"platform": ["x64"]}},
    "homepatcher": "notewire-panel.maxpat",
}
_README = f"""# notewire

{_ABOUT}

1. Put this folder in `Documents/Max 9/Packages`, or `Max 8`, and restart Max.
2. In a terminal, run `notewire serve`. With no microphone, run `notewire serve --demo --loop`.
3. Open `notewire-panel` from the Extras menu, or make a `[notewire]` and open its help.

`examples` has patches to play with, and `devices` has a Max for Live device.
"""
_SETTINGS = {  # type, and meaning
    "player": ("symbol", f"Which player of a band to follow. With none, the first; with {EVERYONE}, only the band."),
    "port": ("int", f"Where the daemon listens. The default is {PORT}."),
    "host": ("symbol", f"Where the daemon runs. The default is {HOST}."),
    "prefix": ("symbol", f"The daemon's prefix. The default is {PREFIX}."),
    "streams": ("list", f"What to ask for. The default is {STREAMS}."),
    "reply": ("int", "The port on which to hear the daemon, for a firewall. Otherwise one is chosen."),
}
_AUTOMATIC = ("/subscribe", "/unsubscribe", "/held")  # the object sends or takes these itself
_ICON_PIXELS = 500
_ICON_COLOURS = bytes.fromhex("0b0d12 ffb454")
_ICON_NOTES = ((7, 15, 23), (12, 25, 16), (18, 25, 9))  # left, right and y on a square of 32, as in the page's icon
_ICON_RADIUS = 2.25


def package_files() -> dict[str, bytes]:
    return {
        "package-info.json": (json.dumps(_PACKAGE, indent=2) + "\n").encode(),
        "readme.md": _README.encode(),
        "license.md": (Path(__file__).parents[2] / "LICENSE").read_bytes(),
        "icon.png": _icon(),
        "docs/notewire.maxref.xml": _reference(),
    }


def _reference() -> bytes:
    page = Element("c74object", name="notewire", module="notewire", category="notewire")
    _describe(page, "Receive the notes of an acoustic instrument", f"{_ABOUT} First run notewire serve in a terminal.")
    metadata = SubElement(page, "metadatalist")
    for name, text in (("author", _PACKAGE["author"]), *(("tag", tag) for tag in _PACKAGE["tags"])):
        SubElement(metadata, "metadata", name=name).text = str(text)
    _describe(SubElement(SubElement(page, "inletlist"), "inlet", id="0", type="list"), INLET)
    outlets = SubElement(page, "outletlist")
    for number, text in enumerate(OUTLETS):
        _describe(SubElement(outlets, "outlet", id=str(number), type="list"), text)
    methods, attributes = SubElement(page, "methodlist"), SubElement(page, "attributelist")
    for name, (kind, meaning) in _SETTINGS.items():
        _describe(SubElement(attributes, "attribute", name=name, get="0", set="1", type=kind, size="1"), meaning)
    for word, lines in _by_first_word(IN).items():
        method = SubElement(methods, "method", name=word)
        SubElement(SubElement(method, "arglist"), "arg", name="words", optional="1", type="list")
        _describe(method, lines[0] if len(lines) == 1 else f"The {word} messages", " ".join(lines))
    output = SubElement(page, "misc", name="Output")
    for word, lines in _by_first_word(OUT).items():
        SubElement(SubElement(output, "entry", name=word), "description").text = " ".join(lines)
    SubElement(SubElement(page, "seealsolist"), "seealso", name="noteout")
    indent(page)
    return tostring(page, "utf-8", xml_declaration=True) + b"\n"


def _by_first_word(table: dict[str, Address]) -> dict[str, list[str]]:
    """A sentence for each address, as a patch spells it. Max lists a message by its first word alone."""
    groups: dict[str, list[str]] = {}
    for address, message in table.items():
        if address not in _AUTOMATIC:
            words = [*address.split("/")[1:], *([f"({message.arguments})"] if message.arguments else [])]
            groups.setdefault(words[0], []).append(f"{' '.join(words)}: {message.help}")
    return groups


def _describe(element: Element, digest: str, description: str = "") -> None:
    SubElement(element, "digest").text = digest
    SubElement(element, "description").text = description or digest


def _icon() -> bytes:
    """A PNG of two colours. It is not compressed, since two versions of zlib need not give the same bytes."""
    y, x = (np.mgrid[:_ICON_PIXELS, :_ICON_PIXELS] + 0.5) * 32 / _ICON_PIXELS
    lit = np.any(
        [np.hypot(x - x.clip(left, right), y - row) < _ICON_RADIUS for left, right, row in _ICON_NOTES], axis=0
    )
    rows = np.pad(np.packbits(lit, axis=1), ((0, 0), (1, 0)))  # each begins with its filter, 0
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", _ICON_PIXELS, _ICON_PIXELS, 1, 3, 0, 0, 0),
        b"PLTE": _ICON_COLOURS,
        b"IDAT": zlib.compress(rows.tobytes(), 0),
        b"IEND": b"",
    }
    framed = (len(body).to_bytes(4) + tag + body + zlib.crc32(tag + body).to_bytes(4) for tag, body in chunks.items())
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
