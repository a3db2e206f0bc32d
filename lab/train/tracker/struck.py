"""Setups for struck and plucked instruments: a varied instrument, its music, and some kind of templates."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator

from lab.synth.interference import Interferer
from lab.synth.material import Material
from lab.synth.pitched.gestures import passed_keys
from lab.synth.pitched.modal_strings import open_strings
from lab.synth.pitched.struck import SPOTS, Instrument, key_spectra
from lab.synth.rooms import Room
from lab.synth.sampler import Sampler
from lab.synth.scores.keyboard import lone_notes, playable
from lab.synth.signals import convolve, gain
from lab.train.tracker.clips import SECONDS, Playing, Setup
from notewire.core.arrays import Matrix
from notewire.core.notes import Note, NoteSample
from notewire.dsp.spectrum.bands import RATE
from notewire.learn.stages import assemble, unit

INTERFERERS = {
    "talk": Interferer(0.2, (-20, -9, -2)),
    "neighbour": Interferer(0.12, (-24, -10, -7)),
    "noises": Interferer(0.06, (-22, -10, 0)),
    "residual echo": Interferer(0.07, (-30, -20, -14)),
}
_LONE = 0.2  # the share of clips that are a soundcheck
_NOISY_ACTION = 0.4  # the share of clips in which the keys and dampers are heard
_CLIPS_EACH = 4  # for each instrument and room

Music = Callable[[Generator, float], list[Note]]


@dataclass(frozen=True)
class SampleSet:
    notes: Sequence[NoteSample]
    chance: float  # of being played, against the other sets
    taught: float = 0.0  # the chance that it is a strange instrument, with templates from its own keys and no others


def _templates(rng: Generator, instrument: Instrument, others: Matrix) -> Matrix:
    """`others` is the `key_spectra` of each bundled sample set but the one being played."""
    spectra, kind = unit(others.mean(axis=0)), rng.random()
    if kind < 0.18:
        return instrument.calibrate()
    if kind < 0.36:  # as if adapted: some keys part of the way to the instrument's own, with other notes leaking in
        own, share = instrument.calibrate(), (rng.uniform(-0.3, 1.2, len(spectra)).clip(0, 0.9))[:, None, None]
        leak = np.roll(own, rng.choice([-12, -7, -5, 4, 7, 12]), axis=0) * rng.uniform(0, 0.12, share.shape)
        return unit((1 - share) * spectra + share * (own + leak))
    return others[rng.integers(len(others))] if kind < 0.43 else spectra


def _labels(note: Note) -> list[Note]:
    """A bent note has one onset, and then sounds at each key that it passes."""
    if not note.curve:
        return [note]
    times = np.arange(note.onset, note.offset, 0.005)
    return passed_keys(times, note.pitch + np.interp(times, *np.transpose(note.curve)[:2]), note.velocity, 0)


def _play(rng: Generator, instrument: Instrument, music: Music, keys: range, start: float, end: float) -> Playing:
    notes = lone_notes(rng, SECONDS, keys[0], keys[-1]) if rng.random() < _LONE else music(rng, SECONDS)
    for note in notes:  # an instrument with few keys plays the rest an octave in
        while len(keys) < 60 and note.pitch not in keys and not instrument.fretted:
            note.pitch += 12 if note.pitch < keys[0] else -12
    notes = playable([note for note in notes if note.onset >= start], end, keys[0], keys[-1])
    audio = instrument.play(notes, SECONDS)
    if instrument.fretted:
        audio += instrument.fingering(notes, SECONDS)
    elif notes:
        if rng.random() < np.mean([note.offset - note.onset for note in notes]) - 0.1:  # long notes mean pedal
            audio += convolve(audio, open_strings(rng)) * gain(rng.uniform(-24, -9))
        if rng.random() < _NOISY_ACTION:
            audio += instrument.action(notes, SECONDS)
    return audio, [label for note in notes for label in _labels(note) if label.pitch in keys]


def setups(
    rng: Generator,
    material: Material,
    sets: Sequence[SampleSet],
    bundled: Sequence[Sequence[NoteSample]],
    keys: range,
    music: Music,
    *,
    fretted: bool = False,
    plugged: float = 0.12,
) -> Iterator[Setup]:
    """Endless. `bundled` are the sample sets of the bundled templates.

    `plugged` is the share of instruments that are heard with no room.
    """
    samplers, rooms = [Sampler(one.notes, RATE) for one in sets], material.rooms()
    spectra = [key_spectra(notes, keys) for notes in bundled]
    chances = np.array([one.chance for one in sets])
    while True:
        index = int(rng.choice(len(sets), p=chances / chances.sum()))
        sampler, room, taught = samplers[index], Room(rng, SPOTS, rooms, dry=plugged), rng.random() < sets[index].taught
        compass = range(max(sampler.recorded[0] - 2, keys[0]), min(sampler.recorded[-1] + 2, keys[-1]) + 1)
        played = compass if taught or len(compass) < 0.7 * len(keys) else keys
        instrument = Instrument(rng, sampler, played if taught else keys, room, fretted=fretted)
        if taught:
            by_key = dict(zip(played, instrument.calibrate(), strict=True))
        else:
            others = [own for own, notes in zip(spectra, bundled, strict=True) if notes is not sets[index].notes]
            by_key = dict(zip(keys, _templates(rng, instrument, np.array(others)), strict=True))
        setup = Setup(partial(_play, rng, instrument, music, played), room, assemble(by_key), _CLIPS_EACH)
        yield replace(setup, kind="taught", clips=_CLIPS_EACH // 2) if taught else setup
