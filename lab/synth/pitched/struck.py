"""A struck or plucked instrument that is made from a sample set, and differs from it key by key."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from lab.synth.noise import knocks
from lab.synth.rooms import Room
from lab.synth.sampler import Sampler, Voice, mix
from lab.synth.signals import gain
from notewire.core.arrays import Matrix, Samples
from notewire.core.notes import Note, NoteSample
from notewire.dsp.spectrum.bands import RATE
from notewire.learn.keys import as_key
from notewire.learn.stages import stage_spectra

SPOTS = 2  # places in the room that the keys sound from
_UNDAMPED = 90  # a piano's keys from here up have no dampers
_WOUND = 42  # a piano's keys below here have heavy strings
_SLAPPED = 0.25  # the share of fretted playing in which the string hits the frets, or the pick is heard
_RING = (np.sqrt(2) * np.sin(np.pi * 440 / RATE * np.arange(200 * RATE))).astype(np.float32)  # an oversampled A4


def key_spectra(notes: Sequence[NoteSample], keys: range) -> Matrix:
    """(keys, stages, bands), each key from the nearest recorded pitch, however far."""
    spectra = []
    for key in keys:
        nearest = min((note.pitch for note in notes), key=lambda pitch: (abs(pitch - key), -pitch))
        layers = sorted((note for note in notes if note.pitch == nearest), key=lambda note: note.layer)
        spectra.append(stage_spectra([as_key(note, key, RATE, tuning=440, seconds=1) for note in layers]))
    return np.array(spectra)


class Instrument:
    """A sample set made into another instrument: keys borrow other keys' strings, and are retuned and revoiced."""

    def __init__(self, rng: Generator, sampler: Sampler, keys: range, room: Room, *, fretted: bool) -> None:
        self._rng, self._sampler, self._keys, self.fretted = rng, sampler, keys, fretted
        self.room = room
        pitches = np.arange(128)
        shift, scatter = rng.normal(0, 2.2), rng.uniform(0, 1.8)
        self._source = [sampler.nearest(pitch + shift + rng.normal(0, scatter)) for pitch in pitches]
        stretch = rng.normal(0, 10) * ((pitches - 64) / 44) ** 3
        self._cents = rng.normal(0, rng.choice([4, 6, 15])) + stretch + rng.normal(0, rng.uniform(0, 5), 128)
        self._gains = 10 ** ((rng.normal(0, rng.uniform(0.5, 2), 128) + rng.normal(0, 0.04) * (pitches - 60)) / 20)
        self._release = np.exp(rng.uniform(np.log(0.02), np.log(0.11))) * 2 ** ((60 - pitches) / 36)
        self._release *= np.exp(rng.normal(0, 0.2, 128)) * np.where(pitches >= _UNDAMPED, rng.choice([1, 15]), 1)
        self._release *= 0.5 if fretted else 1
        self._damping = np.maximum(0, rng.uniform(-0.4, 0.9) + rng.normal(0, 0.2, 128))
        self._softness, self._hardness = rng.uniform(0.2, 1), rng.normal(0, 12)
        self._spot = rng.integers(SPOTS, size=128)
        modes = (128, rng.integers(1, 4))
        self._lengthwise = np.stack(  # semitones above the key, and dB
            [
                rng.uniform(rng.choice([36, 44]), rng.choice([52, 74]), modes),
                rng.normal(rng.uniform(-32, -10), 4, modes),
            ],
            axis=2,
        )
        self._echo = rng.normal(rng.normal(0.04, 0.1), rng.uniform(0, 0.35), 128).clip(-0.7, 0.7) * (rng.random() < 0.6)
        self._lag = np.where(rng.random(128) < 0.65, 0.5, rng.uniform(0.1, 0.5, 128))

    def _voice(self, note: Note) -> Voice:
        key, rng = note.pitch, self._rng
        pole = float(np.clip(self._softness * (85 - note.velocity) / 65 * 2 ** (-max(key - 60, 0) / 24), -0.2, 0.85))
        voice = Voice(
            self._sampler.layer(self._source[key], note.velocity + self._hardness + rng.normal(0, 8)),
            key - self._source[key] + (self._cents[key] + rng.normal(0, 0.5)) / 100,
            self._sampler.gain(key, note.velocity) * self._gains[key],
            self._release[key] * rng.uniform(0.7, 1.4),
            self._damping[key],
            pole,
            echo=self._echo[key],
            lag=self._lag[key],
        )
        if not self.fretted:
            return voice
        vibrato = rng.uniform(0.05, 0.35) * (rng.random() < 0.2)
        voice = replace(voice, semitones=voice.semitones + rng.normal(0, 0.06), vibrato=vibrato)
        if not note.curve:
            return voice
        (start, _, _), (end, reach, _) = note.curve
        return replace(voice, bend=(reach, start - note.onset, end - start))

    def _longitudinal(self, note: Note, voice: Voice) -> list[Voice]:
        """A bass string also rings lengthwise, at pitches that are none of its partials and are no notes."""
        if self.fretted or note.pitch >= _WOUND:
            return []
        loudness = voice.gain * note.velocity / 100
        return [
            Voice(_RING, note.pitch + above - 69, loudness * gain(level), voice.release, self._rng.uniform(0.5, 8))
            for above, level in self._lengthwise[note.pitch]
        ]

    def fingering(self, notes: Sequence[Note], seconds: float) -> Samples:
        """What fingers add: a touch before a pluck, a slap with it, and a click or a dead string as they lift."""
        rng, clumsy = self._rng, self._rng.uniform(0, 0.6)
        times = [note.onset - rng.uniform(0.015, 0.09) for note in notes if rng.random() < clumsy]
        lifted = [note for note in notes if rng.random() < clumsy and note.offset < seconds]
        dead = []
        for note in lifted:
            pitch, soft = note.pitch + rng.choice([0, 0, -1, -1, -5, 5]), note.velocity * rng.uniform(0.2, 0.5)
            ghost = Note(note.offset, note.offset + rng.uniform(0, 0.012), pitch, round(soft), 0)
            dead.append((ghost, replace(self._voice(ghost), release=rng.uniform(0.008, 0.025))))
        clicks = knocks(rng, round(seconds * RATE), np.array(times + [note.offset for note in lifted]), 1.0)
        loudness = self._sampler.gain(60, float(np.mean([note.velocity for note in notes] or [0])))
        clicks *= gain(rng.uniform(-28, -10))
        if rng.random() < _SLAPPED:
            clicks += knocks(rng, len(clicks), np.array([note.onset for note in notes]), gain(rng.uniform(-10, 9)))
        return self.room.hear(mix(dead, seconds, RATE) + clicks * loudness)

    def action(self, notes: Sequence[Note], seconds: float) -> Samples:
        """What a keyboard adds: the finger meets the key before the hammer does, and the key knocks as it returns."""
        rng = self._rng
        touches = [note.onset - rng.uniform(0.0, 0.045) for note in notes if rng.random() < 0.6]
        returns = [note.offset + rng.uniform(0.0, 0.05) for note in notes if rng.random() < 0.5]
        loudness = self._sampler.gain(60, float(np.mean([note.velocity for note in notes])))
        level = loudness * gain(rng.uniform(-34, -14))
        return self.room.hear(knocks(rng, round(seconds * RATE), np.array(touches + returns), level))

    def play(self, notes: Sequence[Note], seconds: float) -> Samples:
        out = np.zeros(round(seconds * RATE), np.float32)
        for spot in {self._spot[note.pitch] for note in notes}:
            played = [(note, self._voice(note)) for note in notes if self._spot[note.pitch] == spot]
            played += [(note, ring) for note, voice in played for ring in self._longitudinal(note, voice)]
            out += self.room.hear(mix(played, seconds, RATE), spot)
        return out

    def calibrate(self) -> Matrix:
        """What a soundcheck would learn, from every key or every third."""
        velocity, every = int(self._rng.integers(60, 120)), self._rng.choice([1, 1, 3])
        takes = {key: self.play([Note(0, 1, key, velocity, 0)], 1.0) for key in self._keys[::every]}
        return key_spectra([NoteSample(key, audio, RATE) for key, audio in takes.items()], self._keys)
