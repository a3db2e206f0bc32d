"""Labelled pieces, and the note events that a live engine sends for them."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import cycle
from pathlib import Path

import numpy as np

from lab.synth.material import SONG_SECONDS, Role, pedalled, stored
from lab.synth.sampler import Sampler, recorded_notes
from lab.train.run import Run
from notewire.core.arrays import Samples
from notewire.core.notes import NoteEvent
from notewire.presets import load_preset

RATE = 22050
STEP = 0.01  # seconds between two frames
TRAINING_PIANOS = ("piano-salamander", "piano-iowa", "piano-upright", "piano-vsco")
SENT, TIME, PITCH, VELOCITY = range(4)  # the columns of `Piece.events`

Span = tuple[float, float, str]  # from, to, and a label


@dataclass
class Piece:
    """`events` has a row for each note-on and note-off, in the order that they were sent."""

    name: str
    events: np.ndarray
    beats: np.ndarray
    strong: np.ndarray  # for each beat, whether it begins a bar or its second half
    first: np.ndarray  # whether it begins a bar
    chords: list[Span] = field(default_factory=list)
    keys: list[Span] = field(default_factory=list)
    percussive: bool = False

    def frames(self, seconds: float | None = None) -> Iterator[tuple[float, list[NoteEvent]]]:
        """Each step's time, and the events that are sent on it. It ends soon after the last, unless given `seconds`."""
        sent: dict[int, list[NoteEvent]] = {}
        for when, time, pitch, velocity in self.events.tolist():
            sent.setdefault(round(when / STEP), []).append(NoteEvent(time, int(pitch), int(velocity)))
        for step in range(round(seconds / STEP) if seconds else max(sent, default=0) + 5):
            yield step * STEP, sent.get(step, [])


def labelled(path: Path, events: np.ndarray, *, percussive: bool = False) -> Piece:
    """Gives `events` the labels that lie beside `path`."""
    beats, positions = np.loadtxt(path.with_suffix(".beats.csv"), delimiter=",", skiprows=1).T
    chords, keys = (_spans(path.with_suffix(suffix)) for suffix in (".chords.csv", ".key.csv"))
    return Piece(path.stem, events, beats, positions % 2 == 1, positions == 1, chords, keys, percussive)


def _spans(path: Path) -> list[Span]:
    if not path.exists():
        return []
    with path.open(newline="") as file:
        return [(float(row["onset"]), float(row["offset"]), row["label"]) for row in csv.DictReader(file)]


@cache
def _sampler(data: Path, piano: str) -> Sampler:
    return Sampler(recorded_notes(data, piano), RATE)


def played(data: Path, path: Path, piano: str) -> Samples:
    return _sampler(data, piano).render(pedalled(path), SONG_SECONDS)


def _sent_events(data: Path, path: Path, piano: str) -> np.ndarray:
    """What the bundled preset `piano` sends while it hears the song, as `Piece.events`."""
    frames = load_preset("piano").engine(RATE).process(played(data, path, piano))
    rows = [(frame.time, event.time, event.pitch, event.velocity) for frame in frames for event in frame.events]
    return np.array(rows).reshape(-1, 4)


def training_songs(run: Run) -> list[Piece]:
    """The songs that are not for measuring, as heard on the training pianos."""
    paths = sorted(run.material().song_files() + run.material(Role.VALIDATION).song_files())
    return [
        labelled(path, stored(run.work / f"music/{path.stem}.pickle", partial(_sent_events, run.data, path, piano)))
        for path, piano in zip(paths, cycle(TRAINING_PIANOS), strict=False)
    ]
