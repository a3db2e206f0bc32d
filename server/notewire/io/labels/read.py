"""Label files, in either format."""

from pathlib import Path
from statistics import median

from notewire.core.errors import NotewireError
from notewire.core.notes import Note
from notewire.io.labels.table import read_csv
from notewire.io.midi.files import read_midi

_MIDI = (".mid", ".midi")
_LABELS = (".csv", ".tsv", *_MIDI, ".txt")  # in order of preference
_LONG_NOTE = 10.0  # seconds


def read_notes(path: str | Path, duration: float | None = None, *, drums: bool = False) -> list[Note]:
    """By onset. In a MIDI file, a note lasts for as long as the sustain pedal holds it.

    Given the `duration` of their recording, labels that cannot be in seconds are refused. `drums` is for `read_midi`.
    """
    path = Path(path)
    notes = read_midi(path, drums=drums) if path.suffix.lower() in _MIDI else read_csv(path)
    if notes and duration is not None:
        length = median(note.offset - note.onset for note in notes)
        if length > _LONG_NOTE and median(note.offset for note in notes) > 2 * duration:
            raise NotewireError(
                f"The times in {path} cannot be seconds: a typical note would last {length:g} s, in a recording of "
                f'{duration:.1f} s. Give them in seconds, or name the unit in the header, as in "onset (ms)".'
            )
    return sorted(notes, key=lambda note: (note.onset, note.pitch))


def find_labels(recording: Path) -> Path | None:
    """The label file with the recording's name, in any letter case."""
    stem = recording.stem.casefold()
    found = [p for p in recording.parent.iterdir() if p.stem.casefold() == stem and p.suffix.lower() in _LABELS]
    return min(found, key=lambda p: (p.stem != recording.stem, _LABELS.index(p.suffix.lower())), default=None)
