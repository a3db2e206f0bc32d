"""What else reaches an instrument's microphone on a stage. None of it is a note."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.signal import fftconvolve

from lab.synth.material import Material
from lab.synth.rooms import FAR, NEAR, Room
from lab.synth.signals import convolve, gain, minimum_phase, place, random_curve
from notewire.core.arrays import Samples
from notewire.dsp.spectrum.bands import RATE
from notewire.dsp.spectrum.framer import resample

ALONE = ("talk", "noises")  # those that must give no note even when the instrument is silent
_ROOMS = 150  # made once, since a room costs more than the sound that crosses it


@dataclass(frozen=True)
class Interferer:
    """How often a kind of sound comes in, and the least, likeliest and most dB that it has against the instrument."""

    chance: float
    levels: tuple[float, float, float]


def _faster(audio: Samples, semitones: float) -> Samples:
    return resample(audio, RATE * 2 ** (semitones / 12), RATE)


class Interference:
    """`neighbours` are performances on other instruments."""

    def __init__(self, rng: Generator, material: Material, neighbours: Sequence[Samples]) -> None:
        self._rng, self._neighbours, self._speech = rng, neighbours, material.speech()
        self._everyday, self._stage = material.noises("noises/everyday"), material.noises("noises/stage")
        self._drums, measured = material.noises("kits"), material.rooms()
        self._rooms = [
            Room(rng, 1, measured, distance=FAR if rng.random() < 0.6 else NEAR, dry=0)
            for _ in range(material.few(_ROOMS))
        ]

    def sound(self, kind: str, playing: Samples) -> Samples:
        """As long as `playing`, which is the instrument's own sound, and with an RMS of 1."""
        rng, length = self._rng, len(playing)
        if kind == "talk":
            dry = self._strung(self._speech, length, pause=0.3, spread=2.2)
            if rng.random() < 0.12:
                dry += self._strung(self._speech, length, pause=1.0, spread=2.2) * rng.uniform(0.3, 1)
        elif kind == "noises":
            sounds = (self._everyday, self._stage, self._drums)[rng.choice(3, p=[0.52, 0.36, 0.12])]
            dry = self._strung(sounds, length, pause=0.25, spread=3.5)
        elif kind == "neighbour":
            dry = self._strung(self._neighbours, length, pause=0.1, spread=0.0)
        else:
            dry = self._residual_echo(playing)
        heard = dry if kind in ALONE and rng.random() < 0.35 else self._rooms[rng.integers(len(self._rooms))].hear(dry)
        return heard / (heard.std() + np.float32(1e-9))

    def add(self, playing: Samples, interferers: dict[str, Interferer]) -> Samples:
        """`playing` with at most one kind of interferer."""
        rng, chances = self._rng, [interferer.chance for interferer in interferers.values()]
        kind = [*interferers, None][rng.choice(len(chances) + 1, p=[*chances, max(0, 1 - sum(chances))])]
        if kind is None:
            return playing
        return playing + self.sound(kind, playing) * playing.std() * gain(rng.triangular(*interferers[kind].levels))

    def alone(self, length: int, kind: str | None = None) -> Samples:
        """Talk or noises at about the level of playing."""
        kind = kind or str(self._rng.choice(ALONE, p=[0.62, 0.38]))
        return self.sound(kind, np.zeros(length, np.float32)) * gain(self._rng.uniform(-48, -26))

    def _strung(self, sounds: Sequence[Samples], length: int, *, pause: float, spread: float) -> Samples:
        """One after another, about `pause` seconds apart, each transposed by about `spread` semitones."""
        rng, out = self._rng, np.zeros(length, np.float32)
        at = round(rng.uniform(-3, 1.5) * RATE)
        while at < length:
            semitones = rng.normal(0, spread) if spread else rng.integers(-3, 4) + rng.normal(0, 0.05)
            sound = _faster(sounds[int(rng.integers(len(sounds)))], semitones)
            place(out, sound * (gain(rng.normal(0, 3)) / (sound.std() + 1e-9)), at)
            at += len(sound) + round(rng.exponential(pause) * RATE)
        return out

    def _residual_echo(self, playing: Samples) -> Samples:
        """What a linear echo canceller leaves of a loudspeaker: its distortion, and the late part of the room."""
        rng, length = self._rng, len(playing)
        if rng.random() < 0.4:
            feed = self._strung(self._neighbours, length, pause=0.1, spread=0.0)
        else:  # the player's own sound, harmonised and delayed, or looped from elsewhere in the clip
            delay = round(rng.choice([rng.uniform(0.05, 0.15), rng.uniform(0.3, 5)]) * RATE)
            feed = np.roll(_transposed(playing, rng.choice([7, 7, 5, 4, -5, 12, -12, 3])), delay)
        drive = feed * (rng.uniform(0.1, 0.6) / (feed.std() + 1e-9))
        left = np.tanh(drive) - rng.uniform(0, 0.8) * drive
        time = np.arange(RATE) / RATE
        tail = rng.normal(size=RATE) * 10 ** (-3 * time / rng.uniform(0.8, 3)) * np.minimum(time / 0.1 + 0.3, 1)
        colour = minimum_phase(random_curve(rng, np.fft.rfftfreq(512, 1 / RATE), tilt=rng.normal(0, 1.5), ripple=4))
        return convolve(left, fftconvolve(tail, colour))


def _transposed(audio: Samples, semitones: float) -> Samples:
    """At the same pace, as a harmoniser does it: two read heads sweep a short delay and take turns."""
    sweep, now, out = 0.08 * RATE, np.arange(len(audio)), np.zeros(len(audio), np.float32)
    for head in (0, 0.5):
        phase = (now * (1 - 2 ** (semitones / 12)) / sweep + head) % 1
        out += np.interp(now - phase * sweep, now, audio) * (1 - np.abs(2 * phase - 1))
    return out
