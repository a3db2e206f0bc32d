"""A singer made of one speaker's syllables: each keeps its consonant, and its vowel is held on a note.

As in labelled singing, a note begins with its vowel, or in the middle of a slur, and its pitch is its median.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks, lfilter

from lab.synth.signals import log_uniform
from lab.synth.voice.vocoder import HERTZ, VocoderFrames
from notewire.core.notes import frequency

_VOWEL_BAND = (HERTZ > 350) & (HERTZ < 4000)
_SILENT = -60.0  # decibels under a vowel
_LONGEST_CONSONANT = 14  # frames
_WHISTLERS = 0.06  # the share of singers who whistle
_INTERVALS, _INTERVAL_ODDS = np.arange(13), np.array([20, 12, 28, 12, 7, 8, 0.5, 4, 1.5, 2, 1, 0.5, 2])


class Syllable(NamedTuple):
    """From its consonant to the peak of its vowel, which is at 0 dB. `onset` is the frame at which the vowel begins."""

    envelopes: np.ndarray
    voicing: np.ndarray
    onset: int


class Sung(NamedTuple):
    """In frames."""

    onset: int
    offset: int
    pitch: float


def loudness(envelopes: np.ndarray, bins: np.ndarray | slice = slice(None)) -> np.ndarray:
    return np.asarray(10 * np.log10(np.sum(10 ** (envelopes[..., bins] / 10), axis=-1)))


def syllables_of(speech: VocoderFrames) -> list[Syllable]:
    """A syllable is a voiced peak of the vowels' band, after a dip. Its vowel begins where that band rises fastest."""
    level = gaussian_filter1d(loudness(speech.envelopes, _VOWEL_BAND) - 12 * (1 - speech.voicing), 0.8)
    peaks, found = find_peaks(level, height=level.max() - 18, prominence=4)[0], []
    for before, peak in pairwise(peaks):
        dip = max(before + int(level[before:peak].argmin()), peak - 25)
        rises = np.diff(level[dip : peak + 1]) * (level[dip + 1 : peak + 1] > level[peak] - 20)
        onset = dip + 1 + int(rises.argmax())
        if speech.voicing[peak] > 0.9 and level[peak] - level[dip] > 4 and peak - onset < 10:
            start = max(dip - 2, onset - _LONGEST_CONSONANT, 0)
            envelopes = speech.envelopes[start : peak + 1] - loudness(speech.envelopes[peak])
            found.append(Syllable(envelopes, speech.voicing[start : peak + 1], onset - start))
    return found


def _wander(rng: Generator, length: int, frames: float) -> np.ndarray:
    """Noise of unit size that changes over about so many frames."""
    return np.asarray(gaussian_filter1d(rng.normal(size=length), frames) * np.sqrt(3.5 * frames))


class Singer:
    """Has habits of its own: how fast, how legato, how well in tune, and how much scoop and vibrato."""

    def __init__(self, syllables: list[Syllable], frames: int, rng: Generator) -> None:
        self._syllables, self._rng, self._frames = syllables, rng, frames
        room = frames + 600  # for the last note to run over
        self._envelopes = np.full((room, len(HERTZ)), _SILENT - 20, np.float32)
        self._voicing, self._aims, self._ornaments = np.zeros((3, room))
        self._centre = rng.uniform(45, 72) if rng.random() < 0.92 else rng.uniform(41, 88)
        self._whistles = rng.random() < _WHISTLERS
        if self._whistles:
            self._centre = rng.uniform(76, 94)
        self._beat, self._slurs = (
            log_uniform(rng, 16, 60),
            rng.choice([0.03, 0.15, 0.4, 0.9], p=[0.4, 0.35, 0.2, 0.05]),
        )
        self._detached, self._scoops = rng.uniform(0, 0.8) ** 2, rng.uniform(0.2, 1)
        self._vibrato = rng.uniform(0.1, 1.0) ** 2 * (rng.random() < 0.5)
        self._unsteady, self._inexact = log_uniform(rng, 0.04, 0.28), rng.uniform(0.05, 0.35)

    def sing(self) -> tuple[VocoderFrames, list[Sung]]:
        rng, notes = self._rng, []
        at, key, joined = int(rng.uniform(30, 120)), self._centre, False
        while at < self._frames:
            step = rng.choice(_INTERVALS, p=_INTERVAL_ODDS / _INTERVAL_ODDS.sum())
            key += step * (1 if rng.random() < 0.5 - (key - self._centre) / 14 else -1)
            length = max(13, round(self._beat * rng.choice([0.5, 1, 1, 1, 1.5, 2, 3.5]) * rng.uniform(0.88, 1.12)))
            rests = rng.random() < 0.14
            short = rests or rng.random() < self._detached
            held = max(10, round(length * rng.uniform(0.55, 0.9))) if short else length
            aim = float(np.clip(key + rng.normal(0, self._inexact), 38, 98))
            if joined and step and rng.random() < self._slurs:
                self._slur(at, held)
                self._aims[at:] = aim
            else:
                self._syllable(at, held, aim, joined)
            self._ornament(at, held)
            notes.append((at, at + held))
            if short:
                self._die_away(at + held)
            at, joined = at + length, not short
            if rests:
                at += self._breathe(at)
        return self._finish(notes)

    def _syllable(self, at: int, held: int, aim: float, joined: bool) -> None:
        rng = self._rng
        envelopes, voicing, onset = self._syllables[rng.integers(len(self._syllables))]
        vowel, stress = envelopes[-1], rng.normal(0, 3)
        lead = min(round(onset * rng.uniform(0.8, 1.7)), round(0.45 * self._beat), at - 5)
        lead *= bool(joined or rng.random() < 0.8)  # after a rest, some begin with the vowel
        picks = np.r_[np.linspace(0, max(onset - 1, 0), lead).round().astype(int), onset : len(envelopes)][
            : lead + held
        ]
        depth = rng.uniform(0.55, 1.1) if joined else 1.0  # a consonant is sung more lightly than it is spoken
        before = self._envelopes[at - lead - 4].copy()
        self._envelopes[at : at + held], self._voicing[at : at + held] = vowel + stress, 1
        span = slice(at - lead, at - lead + len(picks))
        self._envelopes[span], self._voicing[span] = vowel + depth * (envelopes[picks] - vowel) + stress, voicing[picks]
        self._voicing[at + 1 : at + held] = 1
        fall = np.linspace(0.15, 0.85, 4)[:, None] ** 2
        self._envelopes[at - lead - 4 : at - lead] = before + fall * (self._envelopes[at - lead] - before)
        if rng.random() < 0.25:  # it swells in
            self._envelopes[at : at + held] -= (rng.uniform(2, 10) * np.exp(-np.arange(held) / rng.uniform(3, 10)))[
                :, None
            ]
        if rng.random() < 0.4:  # a diphthong, or a hummed ending
            other = self._syllables[rng.integers(len(self._syllables))].envelopes[-1] - rng.uniform(0, 8)
            share = rng.uniform(0.2, 1) / (
                1 + np.exp((rng.uniform(0.4, 0.9) * held - np.arange(held)) / rng.uniform(3, 9))
            )
            self._envelopes[at : at + held] += share[:, None] * (other - vowel)

        self._aims[at - (round(rng.uniform(-2, lead + 2)) if joined else lead + 12) :] = aim
        if rng.random() < self._scoops * (0.6 if joined else 1):
            self._scoop(at, lead, held, -rng.exponential(0.8))
        if lead and voicing[:onset].min() < 0.5:  # the voice starts high after a voiceless consonant
            self._ornaments[at - 1 : at + 11] += rng.normal(0.5, 0.8) * np.exp(-np.arange(12) / rng.uniform(1, 3))

    def _scoop(self, at: int, lead: int, held: int, semitones: float) -> None:
        ages = np.arange(-lead, held) / log_uniform(self._rng, 3, 20)
        self._ornaments[at - lead : at + held] += max(semitones, -4) * np.exp(-(np.maximum(ages + 0.3, 0) ** 1.5))

    def _slur(self, at: int, held: int) -> None:
        rng, ages = self._rng, np.arange(-5, held)
        self._envelopes[at : at + held], self._voicing[at : at + held] = self._envelopes[at - 1], 1
        dip = rng.exponential(1.5) * np.exp(-((ages / 3) ** 2)) + rng.normal(0, 1.5) / (1 + np.exp(-ages / 2))
        self._envelopes[at - 5 : at + held] -= dip[:, None]

    def _ornament(self, at: int, held: int) -> None:
        rng, ages = self._rng, np.arange(held)
        swing = np.sin(2 * np.pi * (ages * rng.uniform(4.5, 7) / 100 + rng.random()))
        vibrato = self._vibrato * rng.uniform(0.5, 1.2) * swing * np.clip(ages / rng.uniform(5, 45), 0, 1)
        self._ornaments[at : at + held] += vibrato + rng.normal(0, 1.3 * self._unsteady) * (2 * ages / held - 1)
        self._envelopes[at : at + held] += (vibrato * rng.uniform(-3, 3) + rng.normal(-1, 2) * ages / held)[:, None]

    def _die_away(self, end: int) -> None:
        rng, length = self._rng, int(self._rng.integers(5, 16))
        share = np.linspace(0, 1, length)
        self._envelopes[end : end + length] = self._envelopes[end - 1] + (_SILENT * share**1.5)[:, None]
        self._voicing[end : end + length] = 1 - share**2
        self._ornaments[end - 4 : end + length] += rng.normal(-0.6, 1.0) * np.linspace(0, 1.3, length + 4) ** 2

    def _breathe(self, at: int) -> int:
        """Returns the frames that the rest takes."""
        rng, length = self._rng, int(log_uniform(self._rng, 25, 160))
        if rng.random() < 0.7:
            vowel = self._syllables[rng.integers(len(self._syllables))].envelopes[-1] + 10 * np.log10(
                HERTZ / 1000 + 0.01
            )
            arch = 20 * np.log10(np.hanning(min(length - 10, 35)) + 1e-3)[:, None]
            self._envelopes[at + 8 : at + 8 + len(arch)] = vowel - loudness(vowel) + arch - rng.uniform(12, 35)
        return length

    def _finish(self, spans: list[tuple[int, int]]) -> tuple[VocoderFrames, list[Sung]]:
        rng, room = self._rng, len(self._aims)
        aims = np.where(self._aims > 0, self._aims, self._aims[self._aims > 0][0])
        # The larynx follows its aim like a damped spring, which may overshoot. Its lag is taken out.
        speed, damping = rng.uniform(0.3, 0.7), rng.uniform(0.5, 1.0)
        pole = np.exp(speed * (-damping + 1j * np.sqrt(1 - damping**2)))
        feedback = np.poly([pole, pole.conjugate()]).real
        moved = np.roll(lfilter([feedback.sum()], feedback, aims - aims[0]), -round(1.5 / speed - 1)) + aims[0]
        wobble = self._unsteady * (_wander(rng, room, 8) + 0.6 * _wander(rng, room, 1.5))
        pitches = (moved + gaussian_filter1d(self._ornaments, 1) + wobble)[: self._frames]
        knots = np.stack([_wander(rng, room, rng.uniform(2, 12)) for _ in range(7)], axis=1) * rng.uniform(0.5, 2.5)
        colours = np.stack([np.interp(np.sqrt(HERTZ / HERTZ[-1]) * 6, range(7), row) for row in np.eye(7)])
        envelopes = (self._envelopes + knots @ colours + _wander(rng, room, 5)[:, None])[: self._frames]
        if self._whistles:  # the lips are one narrow resonance, which follows the pitch
            octaves = np.abs(np.log2((HERTZ + 1) / frequency(pitches)[:, None]))
            envelopes = loudness(envelopes)[:, None] - np.minimum(80 * octaves, rng.uniform(20, 60))
        notes = [Sung(on, off, float(np.median(pitches[on:off]))) for on, off in spans]
        return VocoderFrames(
            envelopes.astype(np.float32), pitches, self._voicing[: self._frames].astype(np.float32)
        ), notes
