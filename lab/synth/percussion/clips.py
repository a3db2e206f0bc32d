"""Labelled recordings, made up: a kit in a room, or a few sounds that are taught and then played."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from lab.synth.noise import background
from lab.synth.percussion.instruments import as_recorded, level
from lab.synth.percussion.library import HELD, ROLES, Library, SampledSound
from lab.synth.percussion.shaping import compress, decay, equaliser
from lab.synth.rooms import CLOSE, Room
from lab.synth.scores.grooves import PARTS, drummed, role_of
from lab.synth.signals import convolve, gain, log_uniform, place
from notewire.core.arrays import Samples
from notewire.engines.sounds.spectrum import RATE

UNTAUGHT = -1
_DECIBELS = {"kick": 0, "snare": 0, "stick": -8, "closed": -14, "pedal": -19, "open": -11}
_DECIBELS |= {"tom": -1, "ride": -15, "crash": -7}
_GHOST_DECIBELS = -22
_LONGEST_STROKE = 0.7  # seconds
_BOUNCE = (0.004, 0.06)  # seconds between the two attacks of a sound that has two
_STAND_INS = {"stick": "snare", "pedal": "closed"}


class HitLabel(NamedTuple):
    time: float
    pitch: int
    strength: float  # RMS


@dataclass
class PercussionClip:
    """`examples` are other hits of the same sounds in the same room, by pitch, each from its attack."""

    audio: Samples
    hits: list[HitLabel]
    examples: dict[int, list[Samples]] = field(default_factory=dict)
    has_interference: bool = False  # something without a label sounds too


def choose_kit(rng: Generator, pieces: Sequence[SampledSound]) -> dict[str, SampledSound]:
    kit = {}
    for part in PARTS:
        role = role_of(part)
        fitting = [p for p in pieces if p.role == role] or [p for p in pieces if p.role == _STAND_INS[role]]
        kit[part] = fitting[rng.integers(len(fitting))]
    return kit


def _room(rng: Generator, library: Library, spots: int, *, dry: bool = False) -> Room:
    return Room(rng, spots, library.rooms, distance=CLOSE, dry=1 if dry else 0.2, rate=RATE)


def _interferer(rng: Generator, library: Library, length: int) -> Samples:
    """Talk, or someone playing notes, at an RMS of 1."""
    track = np.zeros(length, np.float32)
    if (kind := rng.random()) < 0.7:
        voices = library.speech if kind < 0.62 else library.noises
        for start in range(0, length, 8 * RATE):
            place(track, voices[rng.integers(len(voices))][rng.integers(RATE) :], start + int(rng.integers(RATE)))
    else:
        notes = library.playing(HELD)
        for time in rng.uniform(0, length / RATE, int(length / RATE * rng.uniform(1, 4))):
            note = notes[rng.integers(len(notes))].hits[0]
            place(track, note * decay(len(note), 0.5) / level(note), round(time * RATE))
    return track / (track.std() + 1e-9)


def _finish(rng: Generator, clip: PercussionClip, noise: float) -> PercussionClip:
    """Sets the input gain, and adds the room's own noise at `noise` dB under the peak."""
    peak = gain(rng.uniform(-36, 1))
    scale = peak / (np.abs(clip.audio).max() + 1e-9)
    tone = background(rng, len(clip.audio), RATE) * (peak * gain(noise) * (rng.random() < 0.9))
    audio = (clip.audio * scale + tone).clip(-1, 1).astype(np.float32)
    for hits in clip.examples.values():
        for index, hit in enumerate(hits):
            hits[index] = (hit * scale + tone[rng.integers(len(tone) - len(hit)) :][: len(hit)]).astype(np.float32)
    return PercussionClip(
        audio, [hit._replace(strength=hit.strength * scale) for hit in clip.hits], clip.examples, clip.has_interference
    )


def _through(response: Samples, hit: Samples, seconds: float) -> Samples:
    length = int(seconds * RATE)
    return convolve(np.pad(hit[:length], (0, max(length - len(hit), 0))), response)


def drumming(
    rng: Generator,
    library: Library,
    kit: Mapping[str, SampledSound],
    seconds: float,
    *,
    taught: float = 0,
    interference: float = 0,
) -> PercussionClip:
    """`taught` is the length of the examples in seconds, and `interference` the chance of one."""
    length, response = int(seconds * RATE), _room(rng, library, 1).responses[0]
    metal, hats = rng.normal(0, 4, 2)
    offsets = {"closed": metal + hats, "pedal": metal + hats, "open": metal + hats, "ride": metal, "crash": metal}
    levels = {p: gain(_DECIBELS[role_of(p)] + offsets.get(role_of(p), 0) + rng.normal(0, 3)) for p in PARTS}
    heard = {part: level(_through(response, piece.hits[-1], 0.08)) for part, piece in kit.items()}
    strokes, track, hits = drummed(rng, seconds), np.zeros(length, np.float32), []
    hat_times = np.array([stroke.time for stroke in strokes if stroke.part in ("closed", "pedal", "open")] + [np.inf])
    for time, part, force in strokes:
        layers = kit[part].hits
        sound = layers[int(np.clip(force * len(layers) + rng.normal(0, 0.6), 0, len(layers) - 1))]
        if part == "open":  # rings until the next stroke on the hi-hat
            sound = sound[: int(min(hat_times[hat_times > time][0] - time + 0.03, 2) * RATE)].copy()
            sound[-400:] *= np.linspace(1, 0, 400)
        size = levels[part] * gain(_GHOST_DECIBELS * (1 - force))
        place(track, size * sound, round(time * RATE))
        hits.append(HitLabel(time, ROLES[role_of(part)][0], size * heard[part]))
    clip = PercussionClip(track, hits, has_interference=rng.random() < interference)
    if clip.has_interference:
        alone = rng.random() < 0.25
        interferer = _interferer(rng, library, length) * (track.std() + 1e-3) * gain(rng.uniform(-20, 0))
        clip.audio, clip.hits = (interferer, []) if alone else (track + interferer, hits)
    clip.audio = convolve(clip.audio.astype(np.float32), response)
    if rng.random() < 0.35:
        before, clip.audio = clip.audio.std(), compress(rng, clip.audio)
        clip.audio *= before / (clip.audio.std() + 1e-9)
    for part, piece in kit.items() if taught else ():
        for layer in piece.hits[len(piece.hits) // 2 :: 2]:
            example = _through(response, layer, taught) * levels[part] * gain(rng.uniform(-8, 0))
            clip.examples.setdefault(ROLES[role_of(part)][0], []).append(example)
    return _finish(rng, clip, rng.triangular(-80, -60, -35))


def held_out_drumming(library: Library, rng: Generator, *, takes: int, taught: float = 0) -> Iterator[PercussionClip]:
    """Each kit of `library` as it was recorded, in another room and with another groove for each take."""
    for name in sorted({piece.kit for piece in library.playing("kick")}):
        pieces = [as_recorded(piece) for piece in library.pieces if piece.kit == name]
        for _ in range(takes):
            yield drumming(rng, library, choose_kit(rng, pieces), 8, taught=taught)


class Striker:
    """Never strikes a piece twice alike. `unevenness` is about 1 for a hand on a body, and less for a stick."""

    def __init__(
        self, rng: Generator, piece: SampledSound, response: Samples, unevenness: float, longest: float
    ) -> None:
        self._rng, self._unevenness, self.held = rng, unevenness, piece.role == HELD
        self._layers, examples = (
            [_through(response, hit, longest * 1.1) for hit in hits] for hits in (piece.hits, piece.examples)
        )
        self._examples = examples or self._layers
        self.level = gain(rng.normal(0, 5))
        self.bounce = 0.0  # seconds to a second attack, if it has one, as a foot does that lands with toe and heel

    def strike(self, layer: float, seconds: float, *, example: bool = False) -> Samples:
        """`layer` is from 0, the softest, to 1."""
        rng, uneven = self._rng, self._unevenness
        layers = self._examples if example else self._layers
        hit = layers[min(int(layer * len(layers)), len(layers) - 1)][: int(seconds * RATE)]
        speed = 2 ** (rng.normal(0, 0.1 if self.held else 0.8) * uneven / 12)
        hit = np.interp(np.arange(0, len(hit) - 1, speed), np.arange(len(hit)), hit).astype(np.float32)
        hit *= np.minimum(np.arange(len(hit), 0, -1, dtype=np.float32) / (0.3 * len(hit)), 1)
        tilt = (rng.normal(0, 0.5) + layer - 0.5) * uneven
        touch = equaliser(rng, tilt=tilt, ripple=2.5 * uneven, knots=int(rng.integers(6, 30)))
        touch[:200] += rng.normal(0, 0.08 * uneven * abs(touch[0]), 200) * decay(200, 0.002)  # a hand lands in parts
        heard = convolve(hit, touch)
        if self.bounce:
            second = convolve(hit, equaliser(rng, tilt=rng.normal(0, 2), ripple=4))
            place(
                heard,
                second * (level(heard) / level(second)) * gain(rng.uniform(-10, 10)),
                int(self.bounce * rng.uniform(0.7, 1.3) * RATE),
            )
        return heard * np.float32(self.level * gain(-14 * (1 - layer) + rng.normal(0, 2)) / level(heard))


def _times(rng: Generator, seconds: float, gap: float) -> np.ndarray:
    times = rng.uniform(0.05, 0.4) + np.cumsum(np.r_[0, 0.07 + rng.gamma(2, gap / 2, int(seconds / 0.07))])
    return times[times < seconds - 0.1]


def playing(
    rng: Generator,
    library: Library,
    pieces: Sequence[SampledSound],
    seconds: float,
    *,
    untaught: Sequence[SampledSound] = (),
    taught: float = 0,
    examples: int = 4,
    interference: float = 0,
    dry: bool = False,
    unevenness: tuple[float, float] = (0.2, 1.3),
    bouncing: float = 0,
) -> PercussionClip:
    """SampledSound k is pitch 36 + k. `untaught` are played now and then too, but are not taught.

    `unevenness` is the range of the player's, and `bouncing` the chance that a sound has a second attack.
    """
    room, uneven = _room(rng, library, len(pieces) + len(untaught) + 1, dry=dry), rng.uniform(*unevenness)
    players = [
        Striker(rng, piece, room.responses[spot], uneven, max(taught, _LONGEST_STROKE))
        for spot, piece in enumerate((*pieces, *untaught))
    ]
    for player in players if bouncing else ():
        player.bounce = rng.uniform(*_BOUNCE) * (not player.held and rng.random() < bouncing)
    chances = np.r_[np.ones(len(pieces)), np.full(len(untaught), len(pieces) / 5 / max(len(untaught), 1))]
    clip = PercussionClip(np.zeros(int(seconds * RATE), np.float32), [], has_interference=rng.random() < interference)
    doubles = rng.uniform(0, 0.35) * (len(pieces) > 1)
    for time in _times(rng, seconds, log_uniform(rng, 0.06, 0.4)):
        together = rng.choice(len(players), 1 + (rng.random() < doubles), replace=False, p=chances / chances.sum())
        for index, late in zip(together.tolist(), (0, rng.choice([0, 0.01, 0.04]) * rng.random()), strict=False):
            sound = players[index].strike(rng.random(), rng.uniform(0.5, 1) * _LONGEST_STROKE)
            place(clip.audio, sound, round((time + late) * RATE))
            clip.hits.append(HitLabel(time + late, 36 + index if index < len(pieces) else UNTAUGHT, level(sound)))
    if clip.has_interference:
        interferer = _interferer(rng, library, len(clip.audio)) * clip.audio.std() * gain(rng.uniform(-18, 0))
        clip.audio += room.hear(interferer, -1)
    for index, player in enumerate(players[: len(pieces)] if taught else ()):
        softest = rng.choice([0, 0.5])  # people tend to teach with firm hits
        clip.examples[36 + index] = [
            player.strike(rng.uniform(softest, 1), taught, example=True) for _ in range(examples)
        ]
    clip.hits.sort()
    return _finish(rng, clip, rng.triangular(-85, -65, -38))
