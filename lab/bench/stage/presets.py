"""The presets other than `piano`, beside a loudspeaker or a neighbour that plays what they listen for.

The notes that a preset gives for the player alone stand for the truth, so no labels are needed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from lab.bench.stage.stages import NEIGHBOUR_LEVEL, SPEAKER_LEVEL
from lab.bench.stage.transcribing import band_notes
from lab.harness.measuring import header, recordings, row
from lab.synth.material import Material, Role, read_sound
from lab.synth.rooms import cross
from lab.synth.scores.grooves import drummed, role_of
from lab.synth.signals import at_level, gain, place
from notewire.core.arrays import Samples
from notewire.core.notes import Note
from notewire.engines.base import EngineConfig
from notewire.engines.sounds.hits import hits_in
from notewire.engines.sounds.taught import SoundSet
from notewire.io.labels.metrics import score
from notewire.presets import load_preset

RATE = 22050  # a hi-hat reaches above what is subtracted
_SECONDS = 15
_SETTLED = 5.0  # seconds after which notes are counted
_CLIPS = 3
_HISS = -55.0  # decibels, against the player
_CROSSTALK_LEVEL = -20.0  # decibels
_TAUGHT = 4  # takes of each sound. The others are played
_KIT_KEYS = {"kick": 36, "snare": 38, "stick": 38, "closed": 42, "pedal": 42, "open": 42, "tom": 45}
_CYMBAL = 49
# A neighbour's flight in seconds, or None for a loudspeaker.
_SOURCES = {"a loudspeaker": None, "a neighbour at 3 m": 0.009, "at 30 cm": 0.0009, "crosstalk": 0.0}


@dataclass(frozen=True)
class Casting:
    """Each of `players` hears the next of `others`, which a neighbour plays on the preset `neighbour`."""

    config: EngineConfig
    players: Sequence[Samples]
    others: Sequence[Samples]
    neighbour: str


def _clips(paths: Sequence[Path]) -> list[Samples]:
    sounds = (read_sound(path, RATE, _SECONDS) for path in paths[:_CLIPS])
    return [np.pad(0.3 * sound / abs(sound).max(), (0, _SECONDS * RATE))[: _SECONDS * RATE] for sound in sounds]


def _groove(kit: Path, seed: int) -> Samples:
    track, paths = np.zeros(_SECONDS * RATE, np.float32), recordings(kit)
    for stroke in drummed(np.random.default_rng(seed), _SECONDS):
        key = _KIT_KEYS.get(role_of(stroke.part), _CYMBAL)
        if layers := [path for path in paths if path.name.startswith(f"{key:03}")][:4]:
            hit = read_sound(layers[-1], RATE)
            place(track, gain(24 * (stroke.force - 1)) * 0.3 * hit / abs(hit).max(), round(stroke.time * RATE))
    return track


def _taught(takes: dict[str, list[Path]]) -> tuple[EngineConfig, list[Samples]]:
    """The preset `sounds` with the first takes of each sound, and clips in which the other takes are played."""
    config, rng = load_preset("sounds"), np.random.default_rng(0)
    assert config.templates is not None and config.weights is not None
    sounds = SoundSet.of(config.templates)
    spare: list[Samples] = []
    for name, paths in takes.items():
        audio = [read_sound(path, RATE) for path in paths]
        hits = [hit for take in audio[:_TAUGHT] for hit in hits_in([take], RATE, config.weights)]
        sounds, spare = sounds.with_sound(name, hits), spare + audio[_TAUGHT:]
    clips = np.zeros((_CLIPS, _SECONDS * RATE), np.float32)
    for clip in clips:
        for time in np.cumsum(rng.uniform(0.2, 0.6, 3 * _SECONDS)):
            take = spare[rng.integers(len(spare))]
            place(clip, gain(rng.uniform(-18, 0)) * 0.3 * take / abs(take).max(), round(time * RATE))
    return replace(config, templates=sounds.templates()), list(clips)


def castings(data: Path, validation: bool) -> dict[str, Casting]:
    if validation:
        kits = sorted(path for path in (data / "kits").iterdir() if path.is_dir())
        drums, other_drums = ([_groove(kit, 10 * n + seed) for seed in range(_CLIPS)] for n, kit in enumerate(kits))
        singing = sorted((data / "singing").glob("*.ogg"))
        voices = _clips(singing)
        guitars = _clips(singing[_CLIPS:])
        pieces = groupby(recordings(kits[-1]), lambda path: path.stem.split("_")[1].lower())
        takes = {name: list(paths) for name, paths in pieces}
    else:
        drums, other_drums = (_clips(recordings(data / name)) for name in ("drums-mdb", "drums-enst"))
        voices, guitars = (_clips(recordings(data / name)) for name in ("voice-untrained", "guitar"))
        takes = {path.name: recordings(path) for path in sorted((data / "body").iterdir()) if path.is_dir()}
    config, hits = _taught(takes)
    return {
        "drums": Casting(load_preset("drums"), drums, other_drums, "drums"),
        "sounds": Casting(config, hits, hits[1:] + hits[:1], "drums"),
        **{name: Casting(load_preset(name), voices, guitars, "guitar") for name in ("voice", "lin2014", "dessein2010")},
    }


def _late(notes: Sequence[Note]) -> list[Note]:
    return [note for note in notes if note.onset > _SETTLED]


def _bleed(sound: Samples, room: np.ndarray, flight: float | None, seed: int) -> Samples:
    if flight == 0:
        return sound
    from_peak = room[np.abs(room).argmax() :]  # so that the flight is exact
    return cross(sound, from_peak, RATE, np.random.default_rng(seed), delay=flight)


def _counts(casting: Casting, room: np.ndarray, flight: float | None, index: int) -> Iterator[int]:
    player, other = casting.players[index], casting.others[index]
    level = SPEAKER_LEVEL if flight is None else NEIGHBOUR_LEVEL if flight else _CROSSTALK_LEVEL
    hiss = at_level(np.random.default_rng(index).normal(size=len(player)).astype(np.float32), _HISS, player)
    bleed = at_level(_bleed(other, room, flight, index), level, player) + hiss
    band = [casting.config] if flight is None else [casting.config, load_preset(casting.neighbour)]

    def notes(own: Samples) -> tuple[list[Note], list[Note]]:
        """Without removal, and with. A neighbour hears the player too."""
        source = other if flight is None else other + gain(level) * _bleed(own, room, flight, index + 1) / 2
        rows = np.stack([own + bleed, source])
        return _late(band_notes(rows[:1], band[:1], RATE)[0]), _late(band_notes(rows, band, RATE)[0])

    yield from map(len, notes(0 * player))
    truth = _late(band_notes((player + hiss)[None], band[:1], RATE)[0])
    soft = sorted(truth, key=lambda note: note.velocity)[: len(truth) // 3]
    playing = notes(player)
    for wanted in (truth, soft):
        yield len(wanted)
        yield from (len(score(wanted, found, _SECONDS).pairs) for found in playing)
    yield from (len(found) - len(score(truth, found, _SECONDS).pairs) for found in playing)


def figures(casting: Casting, rooms: Sequence[np.ndarray], flight: float | None) -> list[str]:
    clips = range(min(len(casting.players), len(casting.others)))
    sums = np.sum([list(_counts(casting, rooms[index % len(rooms)], flight, index)) for index in clips], axis=0)
    return [
        f"{sums[0]} → {sums[1]}",
        *(f"{b} → {c} of {a}" for a, b, c in (sums[2:5], sums[5:8])),
        f"{sums[8]} → {sums[9]}",
    ]


def presets(data: Path, validation: bool) -> None:
    rooms = Material(data, role=Role.TRAINING if validation else Role.MEASURING, rate=RATE).rooms()
    header("no removal → with removal", "resting: false notes", "playing: kept", "the softest third", "false notes")
    for name, casting in castings(data, validation).items():
        for source, flight in _SOURCES.items():
            if flight is None or name in ("drums", "voice"):
                row(f"`{name}`, {source}", figures(casting, rooms, flight))
