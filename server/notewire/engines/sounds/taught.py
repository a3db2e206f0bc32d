"""A set of taught sounds, and how it lies in `Templates`.

Each hit that was taught is kept whole, as one template for each of `AGES` that it lasted. A template's stage is the
index of its age, and its layer counts the hits of its name. The bundled kit's templates have an empty name, and
those of a sound to ignore have no pitch.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, groupby
from typing import Any

import numpy as np

from notewire.core.arrays import Matrix
from notewire.core.errors import NotewireError, suggest
from notewire.core.templates import NOISE, Templates
from notewire.engines.sounds import spectrum
from notewire.engines.sounds.names import KIT, drum_of, drum_of_key, own_number, tidy, without_number

ATTACK_STAGES = 16  # every hit has these; they are evenly spaced
AGES = np.r_[np.linspace(0.005, 0.05, ATTACK_STAGES), 0.06, 0.075, 0.1, 0.14, 0.2, 0.3, 0.45, 0.7]  # seconds
MAX_SOUNDS, MAX_HITS = 32, 12
MAX_IGNORED = 8  # sounds
IGNORED = "ignored"  # the name by which they are all removed
_LOWEST_PIECE = 27  # General MIDI has no drum below it, so the number in `14 snare` is a size
_FIRST_NUMBER = 36  # where General MIDI's drums begin
_FIRST_NUMBER_IN_A_KIT = 60  # where General MIDI's hand percussion begins
_FAINTEST, _LOUDEST = 1e-7, 1e4  # RMS between which a hit can be computed with
_TAUGHT = "Sounds with a name were taught by the user."

Hit = Matrix  # (stages, spectrum.SIZE)


def analysis(name: str) -> dict[str, Any]:
    return {"name": name, "rate": spectrum.RATE, "bands": spectrum.SIZE, "slices": spectrum.SLICES}


def evenly(hits: Sequence[Hit], most: int = MAX_HITS) -> tuple[Hit, ...]:
    return tuple(hits[index] for index in np.linspace(0, len(hits) - 1, min(len(hits), most)).round().astype(int))


@dataclass(frozen=True)
class Sound:
    name: str
    pitch: int
    hits: tuple[Hit, ...]

    @property
    def taught(self) -> bool:
        return bool(self.name)

    @property
    def drum(self) -> int | None:
        """Which of the five drums it is a piece of, if it is in a kit."""
        return drum_of_key(self.pitch) or drum_of(self.name)


@dataclass(frozen=True)
class SoundSet:
    """In a kit, several sounds may be one drum (`open hat`, `closed hat`). Without a number they share its pitch."""

    analysis: Mapping[str, Any]
    sounds: tuple[Sound, ...] = ()
    source: str = ""
    ignored: tuple[Sound, ...] = ()

    @property
    def is_kit(self) -> bool:
        return bool(self.analysis["name"] == "drums")

    @classmethod
    def of(cls, templates: Templates) -> SoundSet:
        if templates.names is None:
            raise NotewireError("These templates hold no taught sounds.")
        columns = templates.pitches.tolist(), templates.names, templates.layers.tolist(), templates.stages.tolist()
        rows = sorted(zip(*columns, count()))
        sounds = []
        for (pitch, name), of_sound in groupby(rows, key=lambda row: row[:2]):
            hits = []
            for _, of_hit in groupby(of_sound, key=lambda row: row[2]):
                *_, stages, places = zip(*of_hit, strict=True)
                hits.append(templates.spectra[list(places)])
                whole = stages == tuple(range(len(stages))) and ATTACK_STAGES <= len(stages) <= len(AGES)
                if not (whole and _FAINTEST < hits[-1].max() < _LOUDEST):
                    raise NotewireError(f'A hit of the sound "{name}" is damaged: teach it again.')
            sounds.append(Sound(name, pitch, tuple(hits)))
        ignored = tuple(sound for sound in sounds if sound.pitch == NOISE)
        found = cls(templates.analysis, tuple(sounds[len(ignored) :]), templates.source, ignored)
        if len(ignored) > MAX_IGNORED:
            raise NotewireError(f"These templates ignore {len(ignored)} sounds, and the limit is {MAX_IGNORED}.")
        if (number := len(templates.keys)) > MAX_SOUNDS:
            raise NotewireError(f"These templates hold {number} sounds, and the limit is {MAX_SOUNDS}.")
        if found.is_kit and not set(KIT) <= set(templates.keys.tolist()):
            raise NotewireError("These templates lack some of the five drums.")
        return found

    def templates(self) -> Templates:
        hits = [(sound, layer, hit) for sound in (*self.sounds, *self.ignored) for layer, hit in enumerate(sound.hits)]
        rows = [(sound.pitch, stage, layer) for sound, layer, hit in hits for stage in range(len(hit))]
        pitches, stages, layers = np.array(rows, np.int64).reshape(-1, 3).T
        spectra = np.concatenate([np.zeros((0, spectrum.SIZE), np.float32), *(hit for _, _, hit in hits)])
        names = tuple(sound.name for sound, _, hit in hits for _ in hit)
        return Templates(self.analysis, spectra, pitches, stages, layers, self.source, names=names)

    def heard(self) -> list[Sound]:
        """One for each pitch, low to high. A drum that was taught stands in place of the bundled one."""
        merged = []
        for pitch in sorted({sound.pitch for sound in self.sounds}):
            here = [sound for sound in self.sounds if sound.pitch == pitch]
            here = [sound for sound in here if sound.taught] or here
            merged.append(Sound(here[0].name, pitch, evenly([hit for sound in here for hit in sound.hits])))
        return merged

    def label(self, sound: Sound) -> str:
        """What /sounds calls it."""
        return KIT[sound.pitch].name if self.is_kit and sound.pitch in KIT else sound.name or str(sound.pitch)

    def place(self, name: str) -> tuple[str, int]:
        """The name and the pitch that a sound would be taught under. Raises if there is no room for it."""
        name = tidy(name)
        number, taken = own_number(name), {sound.pitch: sound.name for sound in self.sounds}
        if self.is_kit and (drum := drum_of(name)) is not None:
            if number is None or number < _LOWEST_PIECE:
                return name, drum
            if (number in taken or len(taken) < MAX_SOUNDS) and all(
                sound.drum == drum for sound in self.sounds if sound.pitch == number
            ):
                return name, number
        if same := self._called(name):
            return same[0].name, same[0].pitch
        if number is not None and number in taken:
            if name.isdigit():
                return taken[number], number
            raise NotewireError(f'"{name}" cannot have the number {number}, since "{taken[number]}" has it.')
        if len(taken) >= MAX_SOUNDS:
            raise NotewireError(f'There is no room for "{name}": {MAX_SOUNDS} sounds is the limit.')
        free = (
            pitch for pitch in count(_FIRST_NUMBER_IN_A_KIT if self.is_kit else _FIRST_NUMBER) if pitch not in taken
        )
        return name, next(free) if number is None else number

    def with_sound(self, name: str, hits: Sequence[Hit]) -> SoundSet:
        """Adds a sound, or redoes the one of this name."""
        name, pitch = self.place(name)
        others = self._less(self._called(name)).sounds
        source = self.source if _TAUGHT in self.source else f"{self.source} {_TAUGHT}".strip()
        return replace(self, sounds=(*others, Sound(name, pitch, evenly(hits))), source=source)

    def ignoring(self, hits: Sequence[Hit]) -> SoundSet:
        """With one more sound that gives no note."""
        if len(self.ignored) >= MAX_IGNORED:
            raise NotewireError(f"{MAX_IGNORED} sounds are ignored, which is the limit: remove `{IGNORED}` first.")
        new = Sound(f"{IGNORED} {len(self.ignored) + 1}", NOISE, evenly(hits))
        return replace(self, ignored=(*self.ignored, new))

    def without(self, name: str) -> SoundSet:
        """Removes a sound by its name, with or without its number, or by its number. A drum goes back to untaught."""
        wanted = tidy(name).casefold()
        if wanted == IGNORED and self.ignored and not self._called(wanted):
            return replace(self, ignored=())
        taught = [sound for sound in self.sounds if sound.taught]
        aliases = [{str(s.pitch), self.label(s).casefold(), without_number(s.name).casefold()} for s in taught]
        gone = self._called(wanted) or [sound for sound, known in zip(taught, aliases, strict=True) if wanted in known]
        if not gone:
            hint = suggest(wanted, (sound.name for sound in taught)) if taught else "Nothing has been taught."
            raise NotewireError(f'There is no taught sound "{name[:40]}". {hint}')
        if len({sound.pitch for sound in gone}) > 1:
            raise NotewireError(f'"{name[:40]}" could be {" or ".join(sound.name for sound in gone)}: say which.')
        return self._less(gone)

    def _called(self, name: str) -> list[Sound]:
        return [sound for sound in self.sounds if sound.name.casefold() == name.casefold()]

    def _less(self, gone: Sequence[Sound]) -> SoundSet:
        return replace(self, sounds=tuple(sound for sound in self.sounds if not any(sound is g for g in gone)))
