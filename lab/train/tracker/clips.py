"""Training clips: playing in a room, with interference and noise, and the templates that it is heard through."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from lab.synth.interference import Interference, Interferer
from lab.synth.noise import knocks, record
from lab.synth.rooms import Room
from lab.synth.signals import gain
from notewire.core.arrays import Samples
from notewire.core.notes import Note
from notewire.core.templates import Templates
from notewire.dsp.spectrum.bands import RATE

SECONDS = 10.0
LENGTH = round(SECONDS * RATE)
_EMPTY = 0.02  # the share of clips with only a room
_UNPLAYED = 0.09  # the share of clips with only talk or noises
_INTERRUPTED = 0.07  # the share in which the playing begins or ends halfway, beside talk or noises
_JOINED_LATE = 0.1  # the share of clips that begin in the middle of sounding notes

Playing = tuple[Samples, list[Note]]


@dataclass(frozen=True)
class Clip:
    """Audio at the analysis rate. At `gain` 1, velocity 127 is the fortissimo level.

    A note of velocity 0 sounds but has no onset: a glide passes its key, or it began before the clip.
    """

    audio: Samples
    notes: list[Note]
    templates: Templates
    gain: float = 1.0
    kind: str = ""  # for telling validation clips apart


@dataclass(frozen=True)
class Setup:
    """One instrument in one room. `play` is told the seconds between which notes may start."""

    play: Callable[[float, float], Playing]
    room: Room
    templates: Templates
    clips: int  # to make before the next setup
    kind: str = "plain"


def _joined_late(clip: Clip, seconds: float) -> Clip:
    notes = [
        replace(
            n, onset=max(n.onset - seconds, 0), offset=n.offset - seconds, velocity=n.velocity * (n.onset >= seconds)
        )
        for n in clip.notes
        if n.offset > seconds
    ]
    return replace(clip, audio=clip.audio[round(seconds * RATE) :], notes=notes)


def _recorded(rng: Generator, setup: Setup, audio: Samples, notes: Sequence[Note], kind: str) -> Clip:
    if rng.random() < 0.4:
        level = max(float(audio.std()), 0.002) * gain(rng.uniform(-25, 3))
        audio = audio + setup.room.hear(knocks(rng, LENGTH, rng.uniform(0, SECONDS, rng.integers(1, 12)), level))
    audio, input_gain = record(rng, audio)
    notes = [replace(note, offset=min(note.offset, SECONDS)) for note in notes if note.onset < SECONDS]
    return Clip(audio, notes, setup.templates, input_gain, kind)


def training_clips(
    rng: Generator, setups: Iterator[Setup], interference: Interference, interferers: dict[str, Interferer]
) -> Iterator[Clip]:
    notes: list[Note]
    for setup in setups:
        for _ in range(setup.clips):
            draw = rng.random()
            if draw < _EMPTY + _UNPLAYED:
                audio, notes = np.zeros(LENGTH, np.float32) if draw < _EMPTY else interference.alone(LENGTH), []
            elif draw < _EMPTY + _UNPLAYED + _INTERRUPTED:
                turn = rng.uniform(2, SECONDS - 3)
                audio, notes = setup.play(turn, SECONDS) if rng.random() < 0.7 else setup.play(0, turn)
                other = interference.alone(LENGTH)
                audio = audio + other * min(1, (audio.std() + 1e-3) / (other.std() + 1e-9) * gain(rng.uniform(-12, 3)))
            else:
                audio, notes = setup.play(0, SECONDS)
                audio = interference.add(audio, interferers)
            clip = _recorded(rng, setup, audio, notes, setup.kind)
            yield _joined_late(clip, 1.0) if rng.random() < _JOINED_LATE else clip


def validation_clips(
    rng: Generator, setups: Iterator[Setup], interference: Interference, interferers: dict[str, Interferer]
) -> Iterator[Clip]:
    """Each setup plays undisturbed and beside one interferer at its likeliest level. Some hear talk or noises alone."""
    for index, setup in enumerate(setups):
        for _ in range(2):
            yield _recorded(rng, setup, *setup.play(0, SECONDS), setup.kind)
        if setup.kind == "plain":
            kind, (audio, notes) = str(rng.choice(list(interferers))), setup.play(0, SECONDS)
            audio = audio + interference.sound(kind, audio) * audio.std() * gain(interferers[kind].levels[1])
            yield _recorded(rng, setup, audio, notes, f"with {kind}")
        if index % 2:
            kind = "talk" if index % 4 == 1 else "noises"
            yield _recorded(rng, setup, interference.alone(LENGTH, kind), [], f"only {kind}")
