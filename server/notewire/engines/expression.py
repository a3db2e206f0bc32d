"""What each sounding note has to itself: its focused activation, its loudness and its brightness."""

import math
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from notewire.core.arrays import Indices, Samples, Vector
from notewire.core.notes import Bend, Expression, frequency
from notewire.dsp.kernels import hop_kernel
from notewire.dsp.spectrum.hann import hann_magnitudes
from notewire.engines.stages import CENTROID, FOCUSED, KEYS, LOUDNESS, Separated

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
    notes: list[Expression] = []
    combs = None
    for pitch, place in places.items():
        if not (centroid := separated.item(CENTROID, pitch)):
            combs = combs or _comb_centroids(frame, rate, places.values(), separated[LOUDNESS, list(places)])
            centroid = combs[len(notes)]
        brightness = 12 * math.log2(centroid / 440) + 69 - place if centroid else 0.0
        notes.append(Expression(pitch, separated.item(LOUDNESS, pitch), max(brightness, 0.0)))
    return tuple(notes)


def chroma(separated: Separated) -> Vector:
    """The level of each pitch class, from C. Its keys add up in power."""
    _fold_octaves(separated, levels := np.zeros(12, np.float32))
    return levels


@hop_kernel
def _fold_octaves(separated: Separated, out: Vector) -> None:
    for key in range(KEYS):
        out[key % 12] += separated[FOCUSED, key] ** 2
    for pitch_class in range(12):
        out[pitch_class] = np.sqrt(out[pitch_class])


def _comb_centroids(frame: Samples, rate: float, pitches: Iterable[float], loudnesses: Vector) -> list[float]:
    """In Hz, with no templates. Notes that share a partial divide it as if each fell by 6 dB an octave."""
    newest = frame[-round(_WINDOW_S * rate) :]
    magnitudes = hann_magnitudes(newest)
    spacing = rate / len(newest)
    hertz, fundamentals = np.arange(len(magnitudes)) * spacing, np.array([[frequency(pitch)] for pitch in pitches])
    partials = np.maximum(np.rint(hertz / fundamentals), 1)
    misses = (hertz - partials * fundamentals) / (_PARTIAL_WIDTH * spacing)
    expected = (loudnesses[:, None] + 1e-6) / partials
    combs = expected * np.exp(-np.minimum(misses * misses, 50))
    shares = combs * (magnitudes / (combs.sum(axis=0) + _ASTRAY * expected.sum(axis=0)))
    return list(map(float, shares @ hertz / (shares.sum(axis=1) + 1e-30)))
