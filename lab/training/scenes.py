"""Training scenes for struck and plucked instruments: a varied instrument, in a room, with some kind of templates."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from lab.adaptation import adapt
from lab.sampler import Sampler, Voice, mix
from lab.training.acoustics import Room, decibels, knocks, record
from lab.training.keyboard_music import lone_notes, playable
from notewire.core.arrays import Matrix, Samples
from notewire.core.notes import Note, NoteSample
from notewire.dsp.spectrum.bands import RATE
from notewire.instruments.presets import load_preset
from notewire.learn.keys import as_key
from notewire.learn.stages import assemble, stage_spectra, unit
from notewire.templates import Templates

SECONDS = 10.0
_SPOTS = 2
_UNDAMPED = 90  # a piano's keys from here up have no dampers
_WOUND = 42  # and those below here have heavy strings
_RING = (np.sqrt(2) * np.sin(np.pi * 440 / RATE * np.arange(200 * RATE))).astype(np.float32)  # an oversampled A4
_CLIPS = 4  # for each instrument and room
_PIECE = 20.0  # seconds

Music = Callable[[Generator, float], list[Note]]


@dataclass(frozen=True)
class Scene:
    """SECONDS of audio at the analysis rate. At `gain` 1, velocity 127 is the fortissimo level."""

    audio: Samples
    notes: list[Note]
    templates: Templates
    gain: float = 1.0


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

    def __init__(self, rng: Generator, sampler: Sampler, keys: range, *, fretted: bool) -> None:
        self._rng, self._sampler, self._keys, self._fretted = rng, sampler, keys, fretted
        self.room = Room(rng, _SPOTS)
        pitches = np.arange(128)
        shift, scatter = rng.normal(0, 1.6), rng.uniform(0, 1.5)
        self._source = [sampler.nearest(pitch + shift + rng.normal(0, scatter)) for pitch in pitches]
        stretch = rng.normal(0, 10) * ((pitches - 64) / 44) ** 3
        self._cents = rng.normal(0, rng.choice([4, 4, 13])) + stretch + rng.normal(0, rng.uniform(0, 5), 128)
        self._gains = 10 ** ((rng.normal(0, rng.uniform(0.5, 2), 128) + rng.normal(0, 0.04) * (pitches - 60)) / 20)
        self._release = np.exp(rng.uniform(np.log(0.02), np.log(0.11))) * 2 ** ((60 - pitches) / 36)
        self._release *= np.exp(rng.normal(0, 0.2, 128)) * np.where(pitches >= _UNDAMPED, rng.choice([1, 15]), 1)
        self._release *= 0.5 if fretted else 1
        self._damping = np.maximum(0, rng.uniform(-0.4, 0.9) + rng.normal(0, 0.2, 128))
        self._softness, self._hardness = rng.uniform(0.2, 1), rng.normal(0, 12)
        self._spot = rng.integers(_SPOTS, size=128)
        self._lengthwise = np.array(
            [rng.uniform(44, rng.choice([52, 70]), 128), rng.normal(rng.uniform(-30, -10), 4, 128)]
        )
        self._echo = rng.normal(rng.normal(0.04, 0.1), rng.uniform(0, 0.3), 128).clip(-0.6, 0.6) * (rng.random() < 0.6)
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
        if not self._fretted:
            return voice
        vibrato = rng.uniform(0.05, 0.35) * (rng.random() < 0.2)
        return replace(voice, semitones=voice.semitones + rng.normal(0, 0.06), vibrato=vibrato)

    def _longitudinal(self, note: Note, voice: Voice) -> Voice | None:
        """A bass string also rings lengthwise, at a pitch that is none of its partials and is no note."""
        if self._fretted or note.pitch >= _WOUND:
            return None
        above, level = self._lengthwise[:, note.pitch]
        loudness = voice.gain * decibels(level) * note.velocity / 100
        return Voice(_RING, note.pitch + above - 69, loudness, voice.release, self._rng.uniform(0.5, 8))

    def fingering(self, notes: Sequence[Note], seconds: float) -> Samples:
        """What fingers add on frets: a touch before a pluck, and a click or a dead string as they lift."""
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
        return self.room.hear(mix(dead, seconds, RATE) + clicks * loudness * decibels(rng.uniform(-28, -10)))

    def play(self, notes: Sequence[Note], seconds: float) -> Samples:
        out = np.zeros(round(seconds * RATE), np.float32)
        for spot in {self._spot[note.pitch] for note in notes}:
            played = [(note, self._voice(note)) for note in notes if self._spot[note.pitch] == spot]
            played += [(note, ring) for note, voice in played if (ring := self._longitudinal(note, voice))]
            out += self.room.hear(mix(played, seconds, RATE), spot)
        return out

    def calibrate(self) -> Matrix:
        """What a soundcheck would learn, from every key or every third."""
        velocity, every = int(self._rng.integers(60, 120)), self._rng.choice([1, 3])
        takes = {key: self.play([Note(0, 1, key, velocity, 0)], 1.0) for key in self._keys[::every]}
        return key_spectra([NoteSample(key, audio, RATE) for key, audio in takes.items()], self._keys)

    def rehearse(self, start: Templates, music: Music) -> Templates:
        """What the product learns from a minute or two of playing, listening with the weights that it has now."""
        rng, low, high = self._rng, self._keys[0], self._keys[-1]
        pieces = [playable(music(rng, _PIECE), _PIECE, low, high) for _ in range(rng.integers(3, 7))]
        recipe = replace(load_preset("guitar" if self._fretted else "piano"), templates=start)
        return adapt(recipe, (([record(rng, self.play(notes, _PIECE))[0]], RATE) for notes in pieces)).templates


def _templates(rng: Generator, instrument: Instrument, others: Matrix, keys: range, music: Music) -> Templates:
    """`others` is the `key_spectra` of each sample set but the one being played."""
    spectra, kind = unit(others.mean(axis=0)), rng.random()
    if kind < 0.27:
        spectra = instrument.calibrate()
    elif kind < 0.45:  # as if adapted: some keys part of the way to the instrument's own, with other notes leaking in
        own, share = instrument.calibrate(), (rng.uniform(-0.3, 1.2, len(keys)).clip(0, 0.9))[:, None, None]
        leak = np.roll(own, rng.choice([-12, -7, -5, 4, 7, 12]), axis=0) * rng.uniform(0, 0.12, share.shape)
        spectra = unit((1 - share) * spectra + share * (own + leak))
    elif kind < 0.53:  # learned from some other instrument
        spectra = others[rng.integers(len(others))]
    templates = assemble(dict(zip(keys, spectra, strict=True)))
    return instrument.rehearse(templates, music) if kind > 0.77 else templates


def scenes_of(
    rng: Generator,
    sets: Sequence[tuple[Sequence[NoteSample], float, bool]],
    keys: range,
    music: Music,
    *,
    fretted: bool = False,
) -> Iterator[Scene]:
    """Endless. Each of `sets` is (recordings, how often to play it, whether it is part of the bundled templates)."""
    samplers = [Sampler(notes, RATE) for notes, _, _ in sets]
    bundled = {index: key_spectra(notes, keys) for index, (notes, _, shipped) in enumerate(sets) if shipped}
    chances = np.array([chance for _, chance, _ in sets])
    while True:
        index = int(rng.choice(len(sets), p=chances / chances.sum()))
        instrument = Instrument(rng, samplers[index], keys, fretted=fretted)
        others = np.array([spectra for other, spectra in bundled.items() if other != index])
        templates = _templates(rng, instrument, others, keys, music)
        for _ in range(_CLIPS):
            kind = rng.random()
            notes = music(rng, SECONDS) if kind > 0.3 else lone_notes(rng, SECONDS, keys[0], keys[-1])
            played = SECONDS * min(1, max(0, kind * 40 - 1.5))  # some rooms are empty
            notes = playable(notes, played, keys[0], keys[-1])
            audio = instrument.play(notes, SECONDS)
            if fretted:
                audio += instrument.fingering(notes, SECONDS)
            if rng.random() < 0.5:
                times = rng.uniform(0, SECONDS, rng.integers(1, 12))
                level = max(float(audio.std()), 0.002) * decibels(rng.uniform(-25, 3))
                audio += instrument.room.hear(knocks(rng, len(audio), times, level))
            audio, gain = record(rng, audio)
            yield Scene(audio, [replace(note, offset=min(note.offset, SECONDS)) for note in notes], templates, gain)
