"""The chords and keys that can be named, and their labels in Harte's syntax (Harte et al. 2005)."""

from typing import NamedTuple

NO_CHORD = "N"
QUALITIES = {  # semitones above the root
    "maj": (0, 4, 7),
    "min": (0, 3, 7),
    "7": (0, 4, 7, 10),
    "maj7": (0, 4, 7, 11),
    "min7": (0, 3, 7, 10),
    "dim": (0, 3, 6),
    "dim7": (0, 3, 6, 9),
    "hdim7": (0, 3, 6, 10),
    "aug": (0, 4, 8),
    "sus2": (0, 2, 7),
    "sus4": (0, 5, 7),
}
_SIXTHS = {"min7": "maj6", "hdim7": "min6"}
MODES = ("maj", "min")
_ROOTS = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
_TONICS = {  # spelled so that the signature has the fewest accidentals
    "maj": ("C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"),
    "min": ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "G#", "A", "Bb", "B"),
}
_DEGREES = {2: "2", 3: "b3", 4: "3", 5: "4", 6: "b5", 7: "5", 8: "#5", 9: "bb7", 10: "b7", 11: "7"}


class Chord(NamedTuple):
    """`root` and `bass` are pitch classes, with 0 for C. The bass is one of the chord's notes."""

    root: int
    quality: str
    bass: int

    @property
    def label(self) -> str:
        inversion = "" if self.bass == self.root else f"/{_DEGREES[(self.bass - self.root) % 12]}"
        return f"{_ROOTS[self.root]}:{self.quality}{inversion}"

    def from_its_bass(self) -> "Chord":
        """A minor seventh chord over its third has the notes of a sixth chord on that bass, and is heard as one."""
        if self.quality in _SIXTHS and (self.bass - self.root) % 12 == QUALITIES[self.quality][1]:
            return Chord(self.bass, _SIXTHS[self.quality], self.bass)
        return self


class Key(NamedTuple):
    tonic: int
    mode: str

    @property
    def tonic_name(self) -> str:
        return _TONICS[self.mode][self.tonic]

    @property
    def label(self) -> str:
        return f"{self.tonic_name}:{self.mode}"
