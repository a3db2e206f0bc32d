"""The recordings of a data folder, dealt out among training, validation and measuring."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache
from pathlib import Path

import numpy as np

from lab.sampler import recorded_notes
from lab.soundfonts import FLUID, soundfont_notes
from notewire.core.arrays import Samples
from notewire.core.folders import atomic_write
from notewire.core.notes import Note, NoteSample
from notewire.dsp.spectrum.bands import RATE
from notewire.dsp.spectrum.framer import resample
from notewire.io.audio.files import read_audio
from notewire.io.labels.read import read_notes

MUSESCORE = FLUID.with_name("MuseScore_General_Full.sf2")
_SPEAKERS_ASIDE = 10  # the last of noises/speech are for measuring, and as many before them for validation
_VALIDATION_ROOMS = ("EmptyApartmentBedroom", "SaintLawrenceChurchMolenbeekWersbeekBelgium")


class Role(StrEnum):
    TRAINING = "training"
    VALIDATION = "validation"  # chooses checkpoints and thresholds
    MEASURING = "measuring"  # only reported on


def _role_of(number: int) -> Role:
    """A quarter is for measuring, and an eighth for validation."""
    return Role.MEASURING if number % 4 == 0 else Role.VALIDATION if number % 8 == 2 else Role.TRAINING


@cache
def _sound(path: Path) -> Samples:
    return resample(*read_audio(path), RATE)


@cache
def _song(path: Path) -> list[Note]:
    """Each note lasts for as long as its key or the pedal holds it."""
    rows = path.with_suffix(".pedal.csv").read_text().split()[1:]
    pedal = [tuple(map(float, row.split(","))) for row in rows]
    return [
        replace(note, offset=next((up for down, up in pedal if down <= note.offset < up), note.offset))
        for note in read_notes(path)
    ]


@dataclass(frozen=True)
class Material:
    """One role's share of the folder `data`. Single notes are slow to prepare, so they are kept in `store`."""

    data: Path
    store: Path | None = None
    role: Role = Role.TRAINING

    @property
    def training(self) -> bool:
        return self.role is Role.TRAINING

    def notes(self, folder: str) -> list[NoteSample]:
        return self._stored(folder, lambda: recorded_notes(self.data, folder))

    def soundfont(
        self, program: int, keys: range, velocities: tuple[int, ...] = (50, 110), seconds: int = 5, font: Path = FLUID
    ) -> list[NoteSample]:
        name = "-".join(map(str, (font.stem, program, keys.start, keys.stop, keys.step, *velocities, seconds)))
        return self._stored(name, lambda: soundfont_notes(program, keys, velocities, seconds, font))

    def speech(self) -> list[Samples]:
        paths, aside = self._files("noises/speech"), _SPEAKERS_ASIDE
        shares = {Role.TRAINING: paths[: -2 * aside], Role.VALIDATION: paths[-2 * aside : -aside]}
        return [_sound(path) for path in shares.get(self.role, paths[-aside:])]

    def noises(self, folder: str) -> list[Samples]:
        return [_sound(path) for index, path in enumerate(self._files(folder)) if _role_of(index) is self.role]

    def rooms(self) -> list[Samples]:
        """Impulse responses, each from its direct sound on."""
        paths = [path for path in self._files("rooms/open") if (path.stem in _VALIDATION_ROOMS) != self.training]
        responses = map(_sound, self._files("rooms/measuring") if self.role is Role.MEASURING else paths)
        return [response[np.argmax(np.abs(response) > 0.3 * np.abs(response).max()) :] for response in responses]

    def songs(self) -> list[list[Note]]:
        paths = sorted((self.data / "songs" / "pop909").glob("[0-9][0-9][0-9].csv"))
        return [_song(path) for path in paths if _role_of(int(path.stem)) is self.role]

    def _files(self, folder: str) -> list[Path]:
        return sorted((self.data / folder).rglob("*.flac"))

    def _stored(self, name: str, prepare: Callable[[], list[NoteSample]]) -> list[NoteSample]:
        if self.store is None:
            return prepare()
        path = self.store / f"{name}.pickle"
        if not path.exists():
            self.store.mkdir(parents=True, exist_ok=True)
            with atomic_write(path) as scratch:
                scratch.write_bytes(pickle.dumps(prepare()))
        return list(pickle.loads(path.read_bytes()))
