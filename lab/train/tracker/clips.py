"""Training scenes: playing in a room, with intruders and noise, and the templates that it is heard through."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from lab.synth.interference import Intruders, Intrusion
from lab.synth.noise import knocks, record
from lab.synth.rooms import Room
from lab.synth.signals import gain
from notewire.core.arrays import Samples
from notewire.core.notes import Note
from notewire.core.templates import Templates
from notewire.dsp.spectrum.bands import RATE

SECONDS = 10.0
LENGTH = round(SECONDS * RATE)
_EMPTY, _UNPLAYED = 0.02, 0.09  # the shares of scenes with only a room, and with only talk or noises
_INTERRUPTED = 0.07  # the share in which the playing begins or ends halfway, beside talk or noises
_JOINED_LATE = 0.1  # and the share that begin in the middle of sounding notes

Playing = tuple[Samples, list[Note]]


@dataclass(frozen=True)
class Scene:
    """Audio at the analysis rate. At `gain` 1, velocity 127 is the fortissimo level.

    A note of velocity 0 sounds but has no onset: a glide passes its key, or it began before the scene.
    """

    audio: Samples
    notes: list[Note]
    templates: Templates
    gain: float = 1.0
    kind: str = ""  # for telling validation scenes apart


@dataclass(frozen=True)
class Setup:
    """One instrument in one room. `play` is told the seconds between which notes may start."""

    play: Callable[[float, float], Playing]
    room: Room
    templates: Templates
    scenes: int  # to make before the next setup
    kind: str = "plain"


def _joined_late(scene: Scene, seconds: float) -> Scene:
    notes = [
        replace(
            n, onset=max(n.onset - seconds, 0), offset=n.offset - seconds, velocity=n.velocity * (n.onset >= seconds)
        )
        for n in scene.notes
        if n.offset > seconds
    ]
    return replace(scene, audio=scene.audio[round(seconds * RATE) :], notes=notes)


def _recorded(rng: Generator, setup: Setup, audio: Samples, notes: Sequence[Note], kind: str) -> Scene:
    if rng.random() < 0.4:
        level = max(float(audio.std()), 0.002) * gain(rng.uniform(-25, 3))
        audio = audio + setup.room.hear(knocks(rng, LENGTH, rng.uniform(0, SECONDS, rng.integers(1, 12)), level))
    audio, input_gain = record(rng, audio)
    notes = [replace(note, offset=min(note.offset, SECONDS)) for note in notes if note.onset < SECONDS]
    return Scene(audio, notes, setup.templates, input_gain, kind)


def training_scenes(
    rng: Generator, setups: Iterator[Setup], intruders: Intruders, intrusions: dict[str, Intrusion]
) -> Iterator[Scene]:
    notes: list[Note]
    for setup in setups:
        for _ in range(setup.scenes):
            draw = rng.random()
            if draw < _EMPTY + _UNPLAYED:
                audio, notes = np.zeros(LENGTH, np.float32) if draw < _EMPTY else intruders.alone(LENGTH), []
            elif draw < _EMPTY + _UNPLAYED + _INTERRUPTED:
                turn = rng.uniform(2, SECONDS - 3)
                audio, notes = setup.play(turn, SECONDS) if rng.random() < 0.7 else setup.play(0, turn)
                other = intruders.alone(LENGTH)
                audio = audio + other * min(1, (audio.std() + 1e-3) / (other.std() + 1e-9) * gain(rng.uniform(-12, 3)))
            else:
                audio, notes = setup.play(0, SECONDS)
                audio = intruders.add(audio, intrusions)
            scene = _recorded(rng, setup, audio, notes, setup.kind)
            yield _joined_late(scene, 1.0) if rng.random() < _JOINED_LATE else scene


def validation_scenes(
    rng: Generator, setups: Iterator[Setup], intruders: Intruders, intrusions: dict[str, Intrusion]
) -> Iterator[Scene]:
    """Each setup plays undisturbed and beside one intruder at its likeliest level. Some hear talk or noises alone."""
    for index, setup in enumerate(setups):
        for _ in range(2):
            yield _recorded(rng, setup, *setup.play(0, SECONDS), setup.kind)
        if setup.kind == "plain":
            kind, (audio, notes) = str(rng.choice(list(intrusions))), setup.play(0, SECONDS)
            audio = audio + intruders.sound(kind, audio) * audio.std() * gain(intrusions[kind].levels[1])
            yield _recorded(rng, setup, audio, notes, f"with {kind}")
        if index % 2:
            kind = "talk" if index % 4 == 1 else "noises"
            yield _recorded(rng, setup, intruders.alone(LENGTH, kind), [], f"only {kind}")
