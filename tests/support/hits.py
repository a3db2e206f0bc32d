"""Synthetic hits, never twice alike, so that tests of taught sounds need no recordings."""

import numpy as np
from scipy.signal import butter, sosfilt

RATE = 16000
_KINDS = {  # modes in Hz, their life in seconds, and the band, life and level of the noise
    "box": ((140, 310, 520), 0.04, (100, 1200), 0.01, 0.5),
    "click": ((2900, 4100), 0.006, (2000, 7000), 0.005, 1.0),
    "pot": ((610, 1490, 2650), 0.1, (800, 5000), 0.003, 0.3),
    "lid": ((610, 1490, 3300), 0.1, (800, 5000), 0.003, 0.3),  # near enough to the pot to be taken for it
    "shaker": ((), 1, (5000, 7800), 0.03, 1.0),
    "kick": ((58, 95), 0.07, (60, 2500), 0.004, 0.15),
    "snare": ((205, 330), 0.035, (700, 7800), 0.06, 0.9),
    "hat": ((), 1, (4500, 7900), 0.025, 0.25),
}


def _noise(rng, length, band):
    noise = sosfilt(butter(2, band, "bandpass", fs=RATE, output="sos"), rng.normal(size=length))
    return noise / noise.std()


def hit(kind, rng):
    modes, life, band, noise_life, noise_level = _KINDS[kind]
    time = np.arange(RATE // 2) / RATE
    sound = noise_level * _noise(rng, len(time), band) * np.exp(-time / noise_life)
    for rank, hertz in enumerate(modes, 1):
        sound += rng.uniform(0.7, 1) / rank * np.sin(2 * np.pi * hertz * time) * np.exp(-time / life)
    return 0.06 * sound * np.linspace(1, 0, len(time))


def hiss(seconds, rng, fade_in=0.005):
    time = np.arange(round(seconds * RATE)) / RATE
    envelope = np.minimum(time / fade_in, 1) ** 2 * np.minimum((seconds - time) / 0.02, 1)
    return 0.03 * _noise(rng, len(time), (1500, 3000)) * envelope


def mix(events, seconds, seed=0):
    """(time, kind or samples, [gain]) over a quiet room."""
    rng = np.random.default_rng(seed)
    audio = rng.normal(0, 5e-5, round(seconds * RATE))
    for time, what, *gain in events:
        sound = hit(what, rng) if isinstance(what, str) else what
        stretch = audio[round(time * RATE) :][: len(sound)]
        stretch += sound[: len(stretch)] * (gain[0] if gain else 1)
    return audio.astype(np.float32)


def take(kind, count=4, seed=1):
    """As someone would teach it."""
    return mix([(0.25 + 0.35 * index, kind) for index in range(count)], 0.35 * count + 0.7, seed)
