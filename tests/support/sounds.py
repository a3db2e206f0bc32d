"""Synthetic sounds with known notes, so that tests need no recordings."""

import numpy as np

from notewire.core.notes import frequency


def struck(pitch, seconds=1.0, rate=16000, level=0.05, tuning=440.0):
    """A piano-like tone: stiff-string partials that die faster the higher they are. `level` is its opening RMS."""
    t = np.arange(round(seconds * rate)) / rate
    rng = np.random.default_rng(pitch)
    stiffness = 3e-4 * 2 ** ((pitch - 60) / 10)
    tone = np.zeros_like(t)
    for n in range(1, 25):
        f = n * frequency(pitch, tuning) * np.sqrt((1 + stiffness * n * n) / (1 + stiffness))
        phase, colour = rng.uniform(0, 2 * np.pi), rng.uniform(0.6, 1.0)
        if f < min(7000, 0.45 * rate):
            decay = np.exp(-t * (0.8 + f / 700))
            tone += colour / n / (1 + (f / 1500) ** 2) * decay * np.sin(2 * np.pi * f * t + phase)
    tone *= np.minimum(t / 0.003, 1) * np.minimum((seconds - t) / 0.04, 1)
    return (tone * level / tone[: rate // 10].std()).astype(np.float32)


def play(notes, seconds, rate=16000, **options):
    """Mixes `struck` tones for (onset, duration, pitch) triples."""
    audio = np.zeros(round(seconds * rate), np.float32)
    for onset, duration, pitch in notes:
        start = round(onset * rate)
        tone = struck(pitch, duration, rate, **options)[: len(audio) - start]
        audio[start : start + len(tone)] += tone
    return audio


def beeps(hertz, seconds, rate=16000):
    """An electronic metronome: 120 ms of a plain tone, twice a second."""
    t = np.arange(round(seconds * rate)) / rate
    since = (t - 0.25) % 0.5
    return (0.1 * np.sin(2 * np.pi * hertz * t) * (np.minimum(since, 0.12 - since) / 0.003).clip(0, 1)).astype(
        np.float32
    )
