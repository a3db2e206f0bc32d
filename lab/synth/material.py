"""The recordings of a data folder, dealt out among training, validation and measuring."""

import csv
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy.signal import resample_poly

from lab.synth.rooms import read_room
from lab.synth.sampler import recorded_notes
from lab.synth.soundfonts import FLUID, soundfont_notes
from notewire.core.arrays import Samples
from notewire.core.folders import atomic_write
from notewire.core.notes import Note, NoteSample
from notewire.dsp.spectrum.bands import RATE
from notewire.io.audio.files import read_audio
from notewire.io.labels.read import read_notes

MEASURING_PIANO = "piano-splendid"  # no template or weight comes from it
SONG_SECONDS = 60.0  # the length of each song in songs/
MUSESCORE = FLUID.with_name("MuseScore_General_Full.sf2")
_SPEAKERS_ASIDE = 10  # the last of noises/speech are for measuring, and as many before them for validation
_VALIDATION_ROOMS = ("EmptyApartmentBedroom", "SaintLawrenceChurchMolenbeekWersbeekBelgium")

T = TypeVar("T")


class Role(StrEnum):
    TRAINING = "training"
    VALIDATION = "validation"  # chooses checkpoints and thresholds
    MEASURING = "measuring"  # only reported on


def _role_of(number: int) -> Role:
    """A quarter is for measuring, and an eighth for validation."""
    return Role.MEASURING if number % 4 == 0 else Role.VALIDATION if number % 8 == 2 else Role.TRAINING


def stored(path: Path, prepare: Callable[[], T]) -> T:
    """What `prepare` returns, which is kept at `path` for later runs."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as scratch:
            scratch.write_bytes(pickle.dumps(prepare()))
    return pickle.loads(path.read_bytes())


def read_sound(path: Path, rate: int, seconds: float | None = None) -> Samples:
    audio, own_rate = read_audio(path, seconds)
    return resample_poly(audio, rate, own_rate)


_cached_sound = cache(read_sound)


def pedalled(path: Path) -> list[Note]:
    """A score's notes, each held until the pedal comes up or its key is struck again."""
    with path.with_suffix(".pedal.csv").open(newline="") as file:
        pedal = [(float(row["down"]), float(row["up"])) for row in csv.DictReader(file)]
    notes = sorted(read_notes(path), key=lambda note: note.onset)
    struck_again: dict[int, float] = {}
    for note in reversed(notes):
        note.offset = next((up for down, up in pedal if down <= note.offset < up), note.offset)
        note.offset = min(note.offset, struck_again.get(note.pitch, SONG_SECONDS))
        struck_again[note.pitch] = note.onset
    return [note for note in notes if note.offset > note.onset >= 0]


@dataclass(frozen=True)
class Material:
    """One role's share of the folder `data`. Single notes are slow to prepare, so they are kept in `store`."""

    data: Path
    store: Path | None = None
    role: Role = Role.TRAINING
    rate: int = RATE  # of speech, noises and rooms
    variety: int | None = None  # the most speakers, songs, rooms and invented instruments of one kind to use

    def few(self, count: int) -> int:
        return min(count, self.variety or count)

    @property
    def training(self) -> bool:
        return self.role is Role.TRAINING

    def notes(self, folder: str) -> list[NoteSample]:
        return self.stored(folder, lambda: recorded_notes(self.data, folder))

    def soundfont(
        self, program: int, keys: range, velocities: tuple[int, ...] = (50, 110), seconds: int = 5, font: Path = FLUID
    ) -> list[NoteSample]:
        name = "-".join(map(str, (font.stem, program, keys.start, keys.stop, keys.step, *velocities, seconds)))
        return self.stored(name, lambda: soundfont_notes(program, keys, velocities, seconds, font))

    def speech_files(self) -> list[Path]:
        paths, aside = self.files("noises/speech"), _SPEAKERS_ASIDE
        shares = {Role.TRAINING: paths[: -2 * aside], Role.VALIDATION: paths[-2 * aside : -aside]}
        return shares.get(self.role, paths[-aside:])

    def speech(self) -> list[Samples]:
        return [_cached_sound(path, self.rate) for path in self.speech_files()[: self.variety]]

    def noises(self, folder: str, starting: str | tuple[str, ...] = "") -> list[Samples]:
        own = (path for index, path in enumerate(self.files(folder)) if _role_of(index) is self.role)
        return [_cached_sound(path, self.rate) for path in own if path.name.startswith(starting)]

    def rooms(self) -> list[np.ndarray]:
        if self.role is Role.MEASURING:
            paths = self.files("rooms/measuring")
        else:
            paths = [path for path in self.files("rooms/open") if (path.stem in _VALIDATION_ROOMS) != self.training]
        return [read_room(path, self.rate) for path in paths]

    def song_files(self) -> list[Path]:
        paths = sorted((self.data / "songs" / "pop909").glob("[0-9][0-9][0-9].csv"))
        return [path for path in paths if _role_of(int(path.stem)) is self.role][: self.variety]

    def files(self, folder: str) -> list[Path]:
        """The recordings of every role."""
        return sorted((self.data / folder).rglob("*.flac"))

    def stored(self, name: str, prepare: Callable[[], T]) -> T:
        return prepare() if self.store is None else stored(self.store / f"{name}.pickle", prepare)
