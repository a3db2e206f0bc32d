"""Labelled pieces, and the note events that a live engine sends for them."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

from lab.sampler import Sampler, recorded_notes
from notewire.core.arrays import Samples
from notewire.core.notes import Note, NoteEvent
from notewire.io.labels.read import read_notes
from notewire.presets import load_preset

RATE = 22050
SECONDS = 60.0
STEP = 0.01  # seconds between two frames
MEASURING_PIANO = "piano-splendid"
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


def songs(data: Path, *, measuring: bool) -> list[Path]:
    """POP909's songs. Those whose number is divisible by 4 are for measuring, and nothing is fitted to them."""
    every = sorted((data / "songs" / "pop909").glob("[0-9][0-9][0-9].csv"))
    return [path for path in every if (int(path.stem) % 4 == 0) == measuring]


def labelled(path: Path, events: np.ndarray, *, percussive: bool = False) -> Piece:
    """Gives `events` the labels that lie beside `path`."""
    beats, positions = np.loadtxt(path.with_suffix(".beats.csv"), delimiter=",", skiprows=1).T
    chords, keys = (_spans(path.with_suffix(suffix)) for suffix in (".chords.csv", ".key.csv"))
    return Piece(path.stem, events, beats, positions % 2 == 1, chords, keys, percussive)


def _spans(path: Path) -> list[Span]:
    if not path.exists():
        return []
    with path.open(newline="") as file:
        return [(float(row["onset"]), float(row["offset"]), row["label"]) for row in csv.DictReader(file)]


def pedalled(path: Path) -> list[Note]:
    """A score's notes, each held until the pedal comes up or its key is struck again."""
    with path.with_suffix(".pedal.csv").open(newline="") as file:
        pedal = [(float(row["down"]), float(row["up"])) for row in csv.DictReader(file)]
    notes = sorted(read_notes(path), key=lambda note: note.onset)
    struck_again: dict[int, float] = {}
    for note in reversed(notes):
        note.offset = next((up for down, up in pedal if down <= note.offset < up), note.offset)
        note.offset = min(note.offset, struck_again.get(note.pitch, SECONDS))
        struck_again[note.pitch] = note.onset
    return [note for note in notes if note.offset > note.onset >= 0]


@cache
def _sampler(data: Path, piano: str) -> Sampler:
    return Sampler(recorded_notes(data, piano), RATE)


def played(data: Path, path: Path, piano: str) -> Samples:
    return _sampler(data, piano).render(pedalled(path), SECONDS)


def sent_events(preset: str, audio: Samples, rate: int) -> np.ndarray:
    """What the preset sends while it hears `audio`, as `Piece.events`."""
    frames = load_preset(preset).engine(rate).process(audio)
    rows = [(frame.time, event.time, event.pitch, event.velocity) for frame in frames for event in frame.events]
    return np.array(rows).reshape(-1, 4)


def training_songs(data: Path, kept: Path) -> list[Piece]:
    """The songs that are not for measuring, as heard on the training pianos. The folder `kept` saves hearing twice."""
    kept.mkdir(parents=True, exist_ok=True)
    pieces = []
    for index, path in enumerate(songs(data, measuring=False)):
        if not (file := kept / f"{path.stem}.npy").exists():
            piano = TRAINING_PIANOS[index % len(TRAINING_PIANOS)]
            np.save(file, sent_events("piano", played(data, path, piano), RATE))
        pieces.append(labelled(path, np.load(file)))
    return pieces
