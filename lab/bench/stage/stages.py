"""The stages. Each puts one piano of the material on a stage, with a room and a delay of its own.

| stage | in the piano's microphone |
|---|---|
| alone | nothing else |
| tape, harmoniser | a slightly saturating loudspeaker at −6 dB. Together they are "speakers" |
| duo | a violin at −10 dB, whose own microphone has the piano at −10 dB |
| neighbour | the same, with no second microphone |
| talk | a speaking voice at −10 dB |
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from lab.bench.stage.material import RATE, Performance, StageMaterial
from lab.synth.rooms import cross, saturate
from lab.synth.signals import at_level
from notewire.core.arrays import Matrix, Samples
from notewire.core.notes import Note, frequency

SPEAKER_LEVEL, NEIGHBOUR_LEVEL = -6.0, -10.0  # decibels, against the microphone's own player
HARMONY, HARMONISER_LAG = 7, 0.07  # semitones, seconds


@dataclass(frozen=True)
class Stage:
    """`channels` has a microphone for each of `players`, and then the loudspeakers' feeds."""

    channels: Matrix
    players: list[Performance]  # as each would sound alone
    presets: tuple[str, ...] = ("piano",)


def synthesise(notes: Iterable[Note], length: int, rate: int) -> Samples:
    """A plain synthesiser: six partials, which fade slowly while a note is held."""
    out = np.zeros(length, np.float32)
    for note in notes:
        start, held = round(note.onset * rate), note.offset - note.onset
        time = np.arange(max(0, min(round((held + 0.15) * rate), length - start))) / rate
        envelope = np.minimum(time / 0.005, 1) * np.exp(-time - np.maximum(time - held, 0) / 0.03)
        hertz = frequency(note.pitch)
        wave = sum(np.sin(2 * np.pi * k * hertz * time) / k for k in range(1, 7) if k * hertz < rate / 2)
        out[start : start + len(time)] += 0.1 * (note.velocity / 127) ** 2 * envelope * wave
    return out


def heard(
    sound: Samples, decibels: float, by: Performance, material: StageMaterial, index: int, seed: int = 0
) -> Samples:
    """`sound` as it reaches the microphone of `by`, in the room of clip `index`."""
    room = material.rooms[(index + seed) % len(material.rooms)]
    return at_level(cross(sound, room, RATE, np.random.default_rng([index, seed])), decibels, by.audio)


def alone(material: StageMaterial, index: int) -> Stage:
    piano = material.pianos[index]
    return Stage(piano.audio[None], [piano])


def _loudspeaker(material: StageMaterial, index: int, feed: Samples) -> Stage:
    piano = material.pianos[index]
    microphone = piano.audio + heard(saturate(feed), SPEAKER_LEVEL, piano, material, index)
    return Stage(np.stack([microphone, feed]), [piano])


def tape(material: StageMaterial, index: int) -> Stage:
    return _loudspeaker(material, index, material.tapes[index % len(material.tapes)])


def harmoniser(material: StageMaterial, index: int) -> Stage:
    piano = material.pianos[index]
    answer = [
        Note(note.onset + HARMONISER_LAG, note.offset + HARMONISER_LAG, note.pitch + HARMONY, note.velocity, 0)
        for note in piano.notes
    ]
    return _loudspeaker(material, index, synthesise(answer, len(piano.audio), RATE))


def duo(material: StageMaterial, index: int) -> Stage:
    piano, violin = material.pianos[index], material.violins[index % len(material.violins)]
    microphones = [
        piano.audio + heard(violin.audio, NEIGHBOUR_LEVEL, piano, material, index),
        violin.audio + heard(piano.audio, NEIGHBOUR_LEVEL, violin, material, index, seed=1),
    ]
    return Stage(np.stack(microphones), [piano, violin], ("piano", "strings"))


def neighbour(material: StageMaterial, index: int) -> Stage:
    both = duo(material, index)
    return Stage(both.channels[:1], both.players[:1])


def talk(material: StageMaterial, index: int) -> Stage:
    piano, voice = material.pianos[index], material.voices[index % len(material.voices)]
    return Stage((piano.audio + heard(voice, NEIGHBOUR_LEVEL, piano, material, index))[None], [piano])


STAGES: dict[str, Callable[[StageMaterial, int], Stage]] = {
    build.__name__: build for build in (alone, tape, harmoniser, duo, neighbour, talk)
}


def stages(name: str, material: StageMaterial) -> list[Stage]:
    return [STAGES[name](material, index) for index in range(len(material.pianos))]
