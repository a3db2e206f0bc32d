"""Label files, in either format."""

from pathlib import Path

from notewire.core.notes import Note
from notewire.io.midi.files import read_midi
from notewire.io.scores.table import read_csv

_MIDI = (".mid", ".midi")
_LABELS = (".csv", ".tsv", *_MIDI, ".txt")  # in order of preference


def read_notes(path: str | Path) -> list[Note]:
    """By onset. In a MIDI file, a note lasts for as long as the sustain pedal holds it."""
    path = Path(path)
    notes = read_midi(path) if path.suffix.lower() in _MIDI else read_csv(path)
    return sorted(notes, key=lambda note: (note.onset, note.pitch))


def find_labels(recording: Path) -> Path | None:
    """The label file with the recording's name, in any letter case."""
    stem = recording.stem.casefold()
    found = [p for p in recording.parent.iterdir() if p.stem.casefold() == stem and p.suffix.lower() in _LABELS]
    return min(found, key=lambda p: (p.stem != recording.stem, _LABELS.index(p.suffix.lower())), default=None)
