"""The names of taught sounds, and the MIDI numbers that they stand for."""

import re
import unicodedata
from typing import NamedTuple

from notewire.core.errors import NotewireError
from notewire.core.templates import MAX_NAME_BYTES


class Drum(NamedTuple):
    name: str
    keys: tuple[int, ...]  # of General MIDI, that count as this drum
    words: str  # a regular expression for what people call it


KIT = {
    36: Drum("kick", (35, 36), r"kick|\b(bass ?drum|bd|kd|kdrum\w?)\b|^bass$"),
    38: Drum("snare", (37, 38, 40), r"snare|\b(sd|sn|rim ?(shot|click)?|(side|cross) ?stick)\b"),
    42: Drum("hi-hat", (42, 44, 46), r"hi(gh)? ?hat|\b(hats?|[ocp]?hh)\b"),
    45: Drum("toms", (41, 43, 45, 47, 48, 50), r"\b(floor|rack|hi|high|mid|low?|tom)?toms?\b|^floor$"),
    49: Drum("cymbals", (49, 51, 52, 53, 55, 57, 59), r"cymbal|crash|splash|china|\bride"),
}
_NUMBER = re.compile(r"([0-9]{1,3})(?![0-9]|(?:st|nd|rd|th)\b)[\W_]*")


def tidy(name: str) -> str:
    """As it is stored and sent: with single spaces, composed as on every system but macOS, and cut to length."""
    text = " ".join(unicodedata.normalize("NFC", name).split())
    if not text or not text.isprintable():
        raise NotewireError(f"A sound needs a name in plain text, not {name[:40]!r}.")
    return text.encode()[:MAX_NAME_BYTES].decode(errors="ignore").rstrip()


def own_number(name: str) -> int | None:
    """The MIDI number that a name begins with. `808 kick` and `2nd pot` have none."""
    found = _NUMBER.match(name)
    return int(found[1]) if found and int(found[1]) <= 127 else None


def without_number(name: str) -> str:
    return name if own_number(name) is None else _NUMBER.sub("", name, count=1)


def drum_of_key(key: int) -> int | None:
    """Which of the five drums a General MIDI key is, if any."""
    return next((pitch for pitch, drum in KIT.items() if key in drum.keys), None)


def drum_of(name: str) -> int | None:
    """Which of the five drums a name means, if any: by its General MIDI number, or else by its words."""
    if (pitch := drum_of_key(own_number(name) or 0)) is not None:
        return pitch
    words = " ".join(re.findall(r"[a-z]+", name.casefold()))
    return next((pitch for pitch, drum in KIT.items() if re.search(drum.words, words)), None)
