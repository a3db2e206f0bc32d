"""What each sounding note has to itself: its focused activation, its loudness and its brightness."""

import math
from collections.abc import Collection, Sequence
from functools import cache

import numpy as np

from notewire.core.arrays import Indices, Samples, Vector
from notewire.core.notes import Bend, Expression, frequency
from notewire.engines.stages import CENTROID, FOCUSED, KEYS, LOUDNESS, Separated

_CLASSES = (np.arange(KEYS)[:, None] % 12 == np.arange(12)).astype(np.float32)
_WINDOW_S = 0.064
_PARTIAL_WIDTH = 1.5  # bins to each side
_ASTRAY = 1e-3  # the weight of whatever lies between the partials


def held_alone(activations: Vector, pitches: Indices, held: Collection[int]) -> Separated:
    """With no centroids, for a front end that cannot do better."""
    separated = np.zeros((3, KEYS), np.float32)
    separated[FOCUSED, pitches] = separated[LOUDNESS, pitches] = activations * np.isin(pitches, list(held))
    return separated


def follow_bends(separated: Separated, bends: Sequence[Bend], offset: float) -> None:
    """A note that moves stays on its key, and has the loudness of its bend. `offset` is the tuner's."""
    for bend in bends:
        place = max(bend.pitch + bend.semitones - offset, 0)
        separated[:, math.floor(place) : math.ceil(place) + 1] = 0
    for bend in bends:
        separated[:, bend.pitch] = bend.loudness, bend.loudness, 0


def expression(separated: Separated, places: dict[int, float], frame: Samples, rate: float) -> tuple[Expression, ...]:
    """`places` has each held note, and its pitch in `frame` now."""
    loudnesses = [separated.item(LOUDNESS, pitch) for pitch in places]
    centroids = [separated.item(CENTROID, pitch) for pitch in places]
    fundamentals = [frequency(place) for place in places.values()]
    if not all(centroids):
        combs = _comb_centroids(frame, rate, np.array(fundamentals), np.array(loudnesses)).tolist()
        centroids = [own or comb for own, comb in zip(centroids, combs, strict=True)]
    return tuple(
        Expression(pitch, loudness, 12 * math.log2(max(centroid / fundamental, 1)))
        for pitch, loudness, centroid, fundamental in zip(places, loudnesses, centroids, fundamentals, strict=True)
    )


def chroma(separated: Separated) -> Vector:
    """The level of each pitch class, from C. Its keys add up in power."""
    return np.sqrt(np.square(separated[FOCUSED]).dot(_CLASSES))


@cache
def _window(length: int) -> np.ndarray:
    return np.hanning(length)


def _comb_centroids(frame: Samples, rate: float, fundamentals: np.ndarray, loudnesses: Vector) -> np.ndarray:
    """In Hz, with no templates. Notes that share a partial divide it as if each fell by 6 dB an octave."""
    newest = frame[-round(_WINDOW_S * rate) :]
    magnitudes = np.abs(np.fft.rfft(newest * _window(len(newest))))
    spacing = rate / len(newest)
    hertz, fundamentals = np.arange(len(magnitudes)) * spacing, fundamentals[:, None]
    partials = np.maximum(np.rint(hertz / fundamentals), 1)
    misses = (hertz - partials * fundamentals) / (_PARTIAL_WIDTH * spacing)
    expected = (loudnesses[:, None] + 1e-6) / partials
    combs = expected * np.exp(-np.minimum(misses * misses, 50))
    shares = combs * (magnitudes / (combs.sum(axis=0) + _ASTRAY * expected.sum(axis=0)))
    return np.asarray(shares @ hertz / (shares.sum(axis=1) + 1e-30))
