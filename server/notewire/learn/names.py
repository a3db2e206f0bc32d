"""What a sample's file name says about its pitch and its dynamic."""

import re
import unicodedata

_STEPS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11, "h": 11}
_SHIFTS = {"": 0, "#": 1, "s": 1, "is": 1, "sharp": 1, "b": -1, "es": -1, "flat": -1}
_SIGNS = str.maketrans({"♯": "#", "♭": "b", "♮": "", "−": "-", "–": "-"})
_NOTE = re.compile(
    r"""(?: (?<![^\W\d_]) | (?<=[a-z])(?=[A-G]) )  # at the start of a word, or of a hump in PianoC4
        (?i: (?P<step>[a-h]) (?P<shift> [#sb] | is | es | [ _-]?(?:sharp|flat) )? )
        (?P<gap>[ _]?) (?P<octave> -[12] | -?[0-9] ) (?![0-9])""",
    re.VERBOSE,
)
_NUMBER = re.compile(r"(?<![0-9])[0-9]{1,3}(?![0-9])")
_NOT_A_PITCH = re.compile(r"(?<![a-z])(v|vel|velocity|rr|take|layer|mic|dyn)[ _-]?$", re.IGNORECASE)
_VELOCITY = re.compile(r"(?<![a-z])(?:v|vel|velocity|layer|dyn)[ _-]?([0-9]{1,3})(?![0-9])")
_MARKS = {
    **{mark: rank for rank, mark in enumerate(("ppp", "pp", "p", "mp", "mf", "f", "ff", "fff"))},
    **{"soft": 2, "medium": 4, "med": 4, "loud": 6, "hard": 6, "vl": 2, "vm": 4, "vh": 6},
}


def _plain(stem: str) -> str:
    return unicodedata.normalize("NFKC", stem).translate(_SIGNS)


def named_pitches(stem: str) -> list[int]:
    """The MIDI pitches that a name may mean, likeliest first: note names (C4 is 60), then bare numbers.

    There can be several, as in "A2_f_1" or "01_60", and the sound decides among them.
    """
    text = _plain(stem)
    pitches = []
    for match in sorted(_NOTE.finditer(text), key=lambda match: bool(match["gap"])):
        step = _STEPS[match["step"].lower()[0]] + _SHIFTS.get((match["shift"] or "").lower().strip(" _-"), 0)
        octave = int(match["octave"])
        octaves = [octave] if octave >= 0 else [octave, -octave] if octave == -1 else [-octave]  # C-4 is C4
        pitches += [12 * (octave + 1) + step for octave in octaves]
    for match in _NUMBER.finditer(text):
        if not _NOT_A_PITCH.search(text[: match.start()]) and int(match[0]) >= 12:
            pitches.append(int(match[0]))
    return list(dict.fromkeys(pitch for pitch in pitches if 0 <= pitch <= 127))


def named_dynamic(stem: str) -> int | None:
    """A number that grows with the dynamic that a name gives (v11, mf, vH, soft). Compare it within one set only."""
    text = _plain(stem)
    if velocity := _VELOCITY.search(text.lower()):
        return int(velocity[1])
    if note := min(_NOTE.finditer(text), key=lambda match: bool(match["gap"]), default=None):
        text = f"{text[: note.start()]} {text[note.end() :]}"  # the F of F4 is no forte
    return next((_MARKS[word] for word in re.findall(r"[a-z]+", text.lower()) if word in _MARKS), None)
