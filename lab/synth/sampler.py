"""Plays notes on a sampled instrument."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from notewire.core.arrays import Samples
from notewire.core.notes import FORTISSIMO, Note, NoteSample, frequency
from notewire.dsp.kernels import f32, kernel
from notewire.io.audio.note_files import collect_notes

_OVERSAMPLING = 2  # makes cubic interpolation clean enough for transposing


@cache
def recorded_notes(data: Path, name: str) -> list[NoteSample]:
    """One folder of DATA/notes."""
    return collect_notes([data / "notes" / name]).notes


@dataclass(frozen=True)
class Voice:
    """How one note is played: which recording, and what is done to it."""

    audio: Samples
    semitones: float  # transposition
    gain: float
    release: float = 0.05  # seconds for a damped note to fall to 1/e
    damping: float = 0.0  # extra decay, in nepers a second
    dullness: float = 0.0  # the pole of a low-pass filter; negative brightens
    vibrato: float = 0.0  # depth in semitones, at 5.5 Hz
    echo: float = 0.0  # the gain of a copy that comes `lag` periods later: it changes the balance of the partials
    lag: float = 0.5
    bend: tuple[float, float, float] = (0.0, 0.0, 1.0)  # semitones, and the seconds before it begins and that it takes


@kernel
def _add(
    out: Samples,
    audio: Samples,
    step: float,
    gain: float,
    held: int,
    fall: float,
    fade: float,
    pole: float,
    sway: float,
    turn: float,
    echo: float,
    lag: int,
    bending: tuple[int, int, float],
) -> None:
    """`bending` is the first and last sample of a bend, and the factor by which each of them changes `step`."""
    smooth, place = 0.0, -step
    for i in range(len(out) - lag):
        place += step
        if place >= len(audio) - 4 - 2 * sway:
            break
        if bending[0] <= i < bending[1]:
            step *= bending[2]
        at = place + (sway * (1 - np.cos(i * turn)) if sway else 0.0)
        n = int(at)
        x = at - n
        a, b, c, d = audio[n], audio[n + 1], audio[n + 2], audio[n + 3]
        value = b + 0.5 * x * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)))
        smooth = value + pole * (smooth - value)
        gain *= fade if i < held else fall
        out[i] += gain * smooth
        out[i + lag] += gain * smooth * echo
        if abs(gain) < 3e-5:
            break


class Sampler:
    """Velocity picks the layer, and sets the level by MIDI's square law: 127 is the fortissimo level at middle C.

    Sample sets differ in how they are normalised, so each recording is levelled, and only the set's overall slope from
    bass to treble is kept.
    """

    def __init__(self, notes: Sequence[NoteSample], rate: int) -> None:
        self.rate = rate
        self.layers: dict[int, list[Samples]] = {}
        levels = {}
        for note in sorted(notes, key=lambda note: (note.pitch, note.layer)):
            audio = resample_poly(resample_poly(note.audio, rate, note.rate), _OVERSAMPLING, 1)
            levels[note.pitch] = float(audio[: _OVERSAMPLING * rate // 10].std())
            audio *= np.minimum(1, np.linspace(4, 0, len(audio))) ** 2  # recordings are cut off while still ringing
            self.layers.setdefault(note.pitch, []).append((audio / levels[note.pitch]).astype(f32))
        self.recorded = np.array(list(self.layers))
        self._slope = np.polyfit(self.recorded - 60, np.log(list(levels.values())), 2)[:2]

    def nearest(self, pitch: float) -> int:
        return int(self.recorded[np.abs(self.recorded - pitch).argmin()])

    def layer(self, recorded: int, velocity: float) -> Samples:
        layers = self.layers[recorded]
        return layers[int(np.clip((velocity - 20) / 95 * len(layers), 0, len(layers) - 1))]

    def gain(self, pitch: int, velocity: float) -> float:
        slope = np.clip(self._slope[0] * (pitch - 60) ** 2 + self._slope[1] * (pitch - 60), -1.5, 0.5)
        return float(FORTISSIMO * (velocity / 127) ** 2 * np.exp(slope))

    def voice(self, note: Note) -> Voice:
        recorded = self.nearest(note.pitch)
        return Voice(self.layer(recorded, note.velocity), note.pitch - recorded, self.gain(note.pitch, note.velocity))

    def render(self, notes: Iterable[Note], seconds: float) -> Samples:
        return mix(((note, self.voice(note)) for note in notes), seconds, self.rate)


def mix(played: Iterable[tuple[Note, Voice]], seconds: float, rate: int) -> Samples:
    out = np.zeros(round(seconds * rate), f32)
    for note, voice in played:
        step, held = _OVERSAMPLING * 2 ** (voice.semitones / 12), round((note.offset - note.onset) * rate)
        fall, fade = np.exp(-1 / (voice.release * rate)), np.exp(-voice.damping / rate)
        turn = 2 * np.pi * 5.5 / rate
        sway = step * (2 ** (voice.vibrato / 12) - 1) / turn
        gain, lag = voice.gain / np.hypot(1, voice.echo), round(voice.lag * rate / frequency(note.pitch))
        place = out[round(note.onset * rate) :]
        reach, wait, takes = voice.bend
        bending = (round(wait * rate), round((wait + takes) * rate), 2 ** (reach / 12 / (takes * rate)))
        _add(place, voice.audio, step, gain, held, fall, fade, voice.dullness, sway, turn, voice.echo, lag, bending)
    return out
