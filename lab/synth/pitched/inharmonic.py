"""Invented instruments that are no strings: bars, bells and pans with partials anywhere, and plain test tones."""

from collections.abc import Iterable

import numpy as np
from numpy.random import Generator

from lab.synth.noise import knocks
from lab.synth.pitched.modal_strings import ringing
from lab.synth.signals import gain, log_uniform
from notewire.core.notes import NoteSample, frequency
from notewire.dsp.spectrum.bands import RATE

_HIGHEST = 7600  # Hz
_MODES = (  # as multiples of the pitch that names the key
    (1, 2.76, 5.4, 8.93, 13.3),  # a free bar
    (1, 3, 6.1, 10.2),  # bars that are cut to tune an overtone
    (1, 4, 9.6, 16.5),
    (1, 6.27, 17.5),  # a tine
    (0.5, 1, 1.2, 1.5, 2, 2.5, 3, 4.1),  # a church bell
    (1, 2, 3, 4, 5, 6),  # a shell that is hammered into tune
    (1, 1.5, 1.98, 2.44, 2.9),  # a kettledrum
    (1, 2, 3, 4, 6, 8),  # drawbars
)


def inharmonic_notes(rng: Generator, pitches: Iterable[int]) -> list[NoteSample]:
    """Two layers a pitch. Any partial may be the loudest, may swell in late, and may be another key's pitch."""
    ratios = np.array(_MODES[rng.integers(len(_MODES))])
    if rng.random() < 0.3:
        ratios = np.append(1, np.exp(rng.uniform(0.1, 2.4, rng.integers(2, 8))))
    ratios = ratios * np.exp(rng.normal(0, rng.choice([0.002, 0.03]), len(ratios)) * (ratios != 1))
    levels = rng.normal(0, 7, len(ratios)) - rng.uniform(0, 8) * np.abs(np.log2(ratios))
    decay, steepness = log_uniform(rng, 0.8, 12), rng.uniform(0, 1.2)
    uneven, scatter, strays = rng.uniform(1, 7), rng.choice([0.001, 0.004, 0.02]), rng.choice([0, 2, 6])
    thump, swell, beating = gain(rng.uniform(-25, 0)), rng.choice([0.001, 0.004, 0.03]), rng.choice([0, 0.5])
    time, notes = np.arange(3 * RATE) / RATE, []
    for pitch in pitches:
        own = ratios * np.exp(rng.normal(0, scatter, len(ratios)) * (ratios != 1))
        own = np.append(own, 2 ** (rng.integers(-12, 25, strays) / 12))  # other keys that ring along
        gains = 10 ** (np.append(levels + rng.normal(0, uneven, len(ratios)), rng.normal(-20, 6, strays)) / 20)
        heard = own * frequency(pitch) < _HIGHEST
        own, gains = own[heard], gains[heard] * np.exp(2j * np.pi * rng.random(heard.sum()))
        hertz = own * frequency(pitch)
        decays = decay * own**steepness * 2 ** ((pitch - 66) / 24) * np.exp(rng.normal(0, 0.3, len(own)))
        rise = 1 / np.where(own > 1, swell * rng.uniform(0.3, 1.5, len(own)), 0.001)
        twin = hertz + rng.normal(0, 3, len(own))
        poles = np.concatenate([2j * np.pi * hertz - decays, 2j * np.pi * hertz - decays - rise])
        poles = np.exp(np.append(poles, 2j * np.pi * twin - decays) / RATE)
        for layer, brightness in enumerate((-0.5, 0.2)):
            voiced = gains * own**brightness
            audio = ringing(np.concatenate([voiced, -voiced, beating * voiced]), poles, len(time))
            audio *= 1 - np.exp(-time / 0.0007)
            audio /= audio[: RATE // 10].std()
            audio += knocks(rng, len(audio), np.zeros(1), thump)
            notes.append(NoteSample(pitch, audio * np.float32(0.05), RATE, layer))
    return notes


def plain_tones(rng: Generator, pitches: Iterable[int]) -> list[NoteSample]:
    """What people try a tracker with: a sine, a saw, a square or a few harmonics, steady or dying away."""
    count, slope = rng.choice([1, 1, 3, 6, 10, 60, 60]), rng.choice([1, 1, 2])
    numbers = np.arange(1, count + 1, rng.choice([1, 1, 1, 2]))
    decay, attack = rng.choice([0, 0, 1.5, 4]), rng.choice([0.0002, 0.004, 0.012])
    time, notes = np.arange(6 * RATE) / RATE, []
    for pitch in pitches:
        heard = numbers[numbers * frequency(pitch) < _HIGHEST]
        poles = np.exp((2j * np.pi * heard * frequency(pitch) - decay) / RATE)
        audio = ringing(heard ** -float(slope) + 0j, poles, len(time))
        audio *= np.minimum(time / attack, 1)
        notes.append(NoteSample(pitch, audio * (0.05 / audio[: RATE // 10].std()), RATE))
    return notes
