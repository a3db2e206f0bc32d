"""Turns a player's gestures into sound, by bending recorded notes or by adding partials under a random body."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d
from scipy.signal import fftconvolve, resample_poly

from lab.synth.pitched.gestures import CONTROL, Gesture, wander
from lab.synth.signals import log_uniform, place
from notewire.core.arrays import Matrix, Samples, Vector
from notewire.core.notes import FORTISSIMO, NoteSample, frequency
from notewire.dsp.kernels import f32, kernel
from notewire.dsp.spectrum.bands import RATE

_BLOCK = RATE // CONTROL
_FINE = 2 * RATE  # recordings are kept at this rate, where linear interpolation is clean enough
_PITCHES = np.arange(0, 135, 0.05)  # where a body's gain is tabulated


def _audio_rate(curve: np.ndarray) -> np.ndarray:
    return np.interp(np.arange((len(curve) - 1) * _BLOCK) / _BLOCK, np.arange(len(curve)), curve)


class Recorded:
    """A sample set, with each recording levelled and cut to where it speaks, so that the player shapes the note."""

    def __init__(self, notes: Sequence[NoteSample]) -> None:
        self._takes = [(note.pitch, self._levelled(note)) for note in notes]
        self._pitches = np.array([pitch for pitch, _ in self._takes])

    @staticmethod
    def _levelled(note: NoteSample) -> Samples:
        audio = resample_poly(resample_poly(note.audio, RATE, note.rate), 2, 1).astype(np.float64)
        quick, slow = (np.sqrt(uniform_filter1d(audio**2, _FINE // n).clip(0)) for n in (50, 4))
        speaks, lasts = np.argmax(quick > 0.12 * slow.max()), np.flatnonzero(slow > 0.3 * slow.max())[-1]
        return (audio / np.maximum(slow, 0.15 * slow.max()))[speaks : max(lasts - _FINE // 5, speaks + _FINE)].astype(
            f32
        )

    def render(self, rng: Generator, gestures: Sequence[Gesture], out: Samples) -> None:
        shift = rng.normal(0, 1.5)
        for gesture in gestures:
            aim = np.median(gesture.pitch) + shift + rng.normal(0, 1.2, len(self._pitches))
            pitch, take = self._takes[np.abs(self._pitches - aim).argmin()]
            places = np.cumsum(_audio_rate(2 ** ((gesture.pitch - pitch) / 12) * _FINE / RATE))
            if gesture.attacked and rng.random() < 0.7:
                places = np.maximum(places - places[np.argmax(gesture.gain > 0) * _BLOCK], 0)
            else:
                places += rng.uniform(0.15, 0.4) * len(take)
            take, whole = _lengthened(take, places[-1] + 2), places.astype(int)
            sound = take[whole] + (places - whole) * (take[whole + 1] - take[whole])
            place(out, sound * _audio_rate(gesture.gain * FORTISSIMO), round(gesture.start * RATE))


def _lengthened(take: Samples, length: float) -> Samples:
    """Repeats all but the attack, with fades too slow to pass for a new note."""
    loop = take[len(take) // 4 :]
    turn = np.linspace(0, np.pi / 2, len(loop) // 3, dtype=f32)
    while len(take) < length:
        joint = take[-len(turn) :] * np.cos(turn) + loop[: len(turn)] * np.sin(turn)
        take = np.concatenate([take[: -len(turn)], joint, loop[len(turn) :]])
    return take


@kernel
def _add_partials(cosine: Vector, sine: Vector, real: Matrix, imaginary: Matrix, out: Samples) -> None:
    """The harmonics of a unit phasor, with complex gains that move in a straight line through each block."""
    x, y, ramp = np.empty(_BLOCK, f32), np.empty(_BLOCK, f32), (np.arange(_BLOCK) / _BLOCK).astype(f32)
    for block in range(len(real) - 1):
        first = block * _BLOCK
        c, s, piece = cosine[first : first + _BLOCK], sine[first : first + _BLOCK], out[first : first + _BLOCK]
        x.fill(1)
        y.fill(0)
        for n in range(real.shape[1]):
            a, b = real[block, n], imaginary[block, n]
            da, db = real[block + 1, n] - a, imaginary[block + 1, n] - b
            for i in range(_BLOCK):
                x[i], y[i] = x[i] * c[i] - y[i] * s[i], x[i] * s[i] + y[i] * c[i]
                piece[i] += (a + da * ramp[i]) * x[i] + (b + db * ramp[i]) * y[i]


def _formant(hertz: np.ndarray, centre: float, width: float, height: float) -> np.ndarray:
    return height / (1 + ((hertz - centre) / width) ** 2)


class Modelled:
    """An instrument that never was. Gains are in dB until they are turned into sound."""

    def __init__(self, rng: Generator, family: str, lowest: int) -> None:
        self._family, self._hertz = family, frequency(_PITCHES)
        bowed, hertz = family == "bowed", self._hertz
        self._slope = rng.uniform(4, 9) if bowed else rng.uniform(2, 14)  # dB an octave
        self._brassiness = rng.uniform(0, 0.08 if bowed else 0.3)  # how much of a fall in level the slope takes
        self._hollow = (
            rng.uniform(10, 30) if family == "wind" and rng.random() < 0.3 else 0
        )  # a clarinet's even partials
        self._uneven, self._breath = rng.uniform(1, 5), 10 ** (rng.uniform(-48, -20) / 20)
        self._restless = rng.uniform(0, 2.5)
        knots = np.arange(0, 135, rng.uniform(0.5, 1.5) if bowed else rng.uniform(2, 6))
        body = np.interp(_PITCHES, knots, rng.normal(0, rng.uniform(1, 7 if bowed else 4), len(knots)))
        body -= 10 * np.log10(
            1 + (frequency(lowest + rng.uniform(-6, 10 if bowed else 22)) / hertz) ** rng.uniform(2, 7)
        )
        body -= 10 * np.log10(1 + (hertz / log_uniform(rng, 2500 if bowed else 900, 8000)) ** rng.uniform(2, 6))
        for centre in (log_uniform(rng, 350, 1100), log_uniform(rng, 1100, 3200)):
            body += _formant(hertz, centre, centre * rng.uniform(0.15, 0.4), rng.uniform(0, 14))
        self._body = body - 120 * np.clip((hertz - 7300) / 500, 0, 1)
        hiss = np.fft.irfft(10 ** (np.interp(np.arange(129) * RATE / 256, hertz, self._body) / 30))
        self._hiss = np.fft.fftshift(hiss) / np.linalg.norm(hiss)

    def render(self, rng: Generator, gestures: Sequence[Gesture], out: Samples) -> None:
        noise = np.zeros_like(out)
        for gesture in gestures:
            gains, count = self._gains(rng, gesture), len(gesture.gain)
            by_partial = np.minimum(np.arange(2, gains.shape[1] + 2, dtype=f32) / 5, 1.5)
            rough = gesture.rough[:, None].astype(f32) * by_partial
            angle = rng.uniform(0, 2 * np.pi, len(by_partial)).astype(f32)
            real, imaginary = (
                (gains * (part + rough * wander(rng, count, 90, gains.shape[1])) / np.sqrt(1 + 2 * rough**2)).astype(
                    f32
                )
                for part in (np.cos(angle), np.sin(angle))
            )
            phase = (np.cumsum(_audio_rate(frequency(gesture.pitch) / RATE)) % 1 * 2 * np.pi).astype(f32)
            sound = np.zeros(len(phase), f32)
            _add_partials(np.cos(phase), np.sin(phase), real, imaginary, sound)
            place(out, sound, round(gesture.start * RATE))
            burst = 0.2 * gesture.rough * np.sqrt(gesture.gain * gesture.gain.max())
            place(noise, _audio_rate(self._breath * gesture.gain + burst) * FORTISSIMO, round(gesture.start * RATE))
        out += fftconvolve(noise * rng.standard_normal(len(out), f32), self._hiss.astype(f32), "same")

    def _gains(self, rng: Generator, gesture: Gesture) -> Matrix:
        """(points, partials)"""
        numbers = np.arange(1, min(60, int(7800 / frequency(gesture.pitch.min()))) + 1)
        octaves, body = np.log2(numbers), self._body
        if self._family == "voice":
            for low, high, height in ((280, 850, 18), (850, 2300, 14)):
                body = body + _formant(self._hertz, rng.uniform(low, high), rng.uniform(80, 200), height)
        places = np.minimum((gesture.pitch[:, None] + 12 * octaves) / _PITCHES[1], len(body) - 1).astype(int)
        fall = 20 * np.log10(gesture.gain / gesture.gain.max() + 0.01)
        slope = self._slope + rng.normal(0, 1) - self._brassiness * fall
        decibels = body[places] - slope[:, None] * octaves + rng.normal(0, self._uneven, len(numbers))
        decibels -= self._hollow * (numbers % 2 == 0) / (1 + (numbers * frequency(gesture.pitch.mean()) / 1600) ** 4)
        decibels += self._restless * wander(rng, len(fall), 5, len(numbers))
        gains = np.exp((decibels * (np.log(10) / 20)).astype(f32))
        norms = np.sqrt(np.sum(gains**2, axis=1) / 2)
        return gains * (gesture.gain * FORTISSIMO / (norms**0.4 * np.median(norms) ** 0.6))[:, None].astype(f32)
