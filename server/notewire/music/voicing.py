"""What the networks are told about a moment's pitches."""

import math

import numpy as np

from notewire.core.arrays import Indices, Vector
from notewire.dsp.kernels import hop_kernel, inline
from notewire.music.moments import Moment

# Each plane has a value for each of the 12 pitch classes.
STRUCK, STRUCK_LOW, STRUCK_HIGH, STRUCK_LOUD, HELD, HELD_LOW, LOWEST, RECENT, OVERALL = range(9)
PLANES = 9
SHAPE = 13  # values that are the same in every key, which follow the planes

_RECENT, _OVERALL = 1.0, 20.0  # seconds in which these planes fade to 1/e
_LOW_SPAN, _HIGH_SPAN = 17, 10  # semitones from the edge of the range in use, within which a note is low or high
_NARROWING = 2.0  # semitones a second by which each edge of that range moves inward
_LOUDNESS_MEMORY = 0.9  # for each moment
_LONGEST_GAP = 4.0  # seconds

# What is kept from moment to moment: the edges of the range in use, the loudness, how many notes were held, the pitch
# class of the lowest, and then the two planes that fade.
_FLOOR, _CEILING, _LOUDNESS, _HELD_COUNT, _BASS, _RECENT_AT = range(6)
_OVERALL_AT = _RECENT_AT + 12

# For each root, the order in which it reads a voicing, so that the root always comes first in a plane.
FROM_EACH_ROOT = np.array(
    [
        [plane * 12 + (root + step) % 12 for plane in range(PLANES) for step in range(12)]
        + [PLANES * 12 + index for index in range(SHAPE)]
        for root in range(12)
    ]
)


@inline
def _lowness(pitch: int, past: np.ndarray) -> float:
    return float(max(1 - (pitch - past[_FLOOR]) / _LOW_SPAN, 0.0))


@inline
def _highness(pitch: int, past: np.ndarray) -> float:
    return float(max(1 - (past[_CEILING] - pitch) / _HIGH_SPAN, 0.0))


@inline
def _strike(pitches: Indices, velocities: Indices, lowest: int, past: np.ndarray, out: Vector) -> None:
    """Fills in the planes of the struck notes, and their part of the shape."""
    loudest, bottom, top = 0, 0, 0
    for i in range(len(pitches)):
        loudest, top = max(loudest, velocities[i]), max(top, pitches[i])
        bottom = i if pitches[i] < pitches[bottom] else bottom
    before = past[_LOUDNESS] if past[_LOUDNESS] else loudest
    loudness = past[_LOUDNESS] = _LOUDNESS_MEMORY * before + (1 - _LOUDNESS_MEMORY) * loudest
    for i in range(len(pitches)):
        note = pitches[i] % 12
        out[STRUCK * 12 + note] = 0.5 * out[STRUCK * 12 + note] + 1
        out[STRUCK_LOW * 12 + note] += _lowness(pitches[i], past)
        out[STRUCK_HIGH * 12 + note] += _highness(pitches[i], past)
        out[STRUCK_LOUD * 12 + note] += min(velocities[i] / loudness, 2.0)
    shape = out[PLANES * 12 :]
    shape[0], shape[1], shape[2] = math.sqrt(len(pitches)), 2 * _lowness(pitches[bottom], past), _highness(top, past)
    shape[3], shape[4] = (top - pitches[bottom]) / 24, pitches[bottom] == lowest
    shape[5], shape[6] = 2 * math.log(loudest / loudness), 2 * math.log(velocities[bottom] / loudness)


@inline
def _remember(pitches: Indices, gap: float, past: np.ndarray, out: Vector) -> float:
    """Fills in the planes that fade. Returns how many of the struck `pitches` were heard just before."""
    recent, overall, total, familiar = past[_RECENT_AT:], past[_OVERALL_AT:], 0.0, 0.0
    for note in range(12):
        recent[note] *= math.exp(-gap / _RECENT)
        overall[note] = overall[note] * math.exp(-gap / _OVERALL) + out[STRUCK * 12 + note]
        total += overall[note]
    for pitch in pitches:
        familiar += min(recent[pitch % 12], 1.0)
    for note in range(12):
        out[RECENT * 12 + note], out[OVERALL * 12 + note] = math.sqrt(recent[note]), overall[note] * 6 / (total + 6)
        recent[note] += out[STRUCK * 12 + note]
    return familiar


@hop_kernel
def _describe(notes: Indices, struck: int, gap: float, past: np.ndarray, out: Vector) -> None:
    """`notes` is the pitches that were `struck`, their velocities, and the pitches that are held. `out` is zeros."""
    pitches, velocities, held = notes[:struck], notes[struck : 2 * struck], notes[2 * struck :]
    lowest, ceiling = 127, past[_CEILING] - _NARROWING * gap
    for pitch in pitches:
        lowest, ceiling = min(lowest, pitch), max(ceiling, pitch)
    for pitch in held:
        lowest = min(lowest, pitch)
    past[_FLOOR], past[_CEILING] = min(past[_FLOOR] + _NARROWING * gap, lowest), max(ceiling, lowest)
    for pitch in held:
        out[HELD * 12 + pitch % 12] = 0.5 * out[HELD * 12 + pitch % 12] + 1
        out[HELD_LOW * 12 + pitch % 12] += _lowness(pitch, past)
    out[LOWEST * 12 + lowest % 12] = 1
    if struck:
        _strike(pitches, velocities, lowest, past, out)
    familiar, ended = _remember(pitches, gap, past, out), max(past[_HELD_COUNT] + struck - len(held), 0.0)
    shape = out[PLANES * 12 :]
    shape[7], shape[8], shape[9] = math.log(gap + 0.03) + 1, math.sqrt(struck - familiar), (lowest - 48) / 12
    shape[10], shape[11], shape[12] = math.sqrt(len(held)) - 2, math.sqrt(ended), lowest % 12 != past[_BASS]
    past[_HELD_COUNT], past[_BASS] = len(held), lowest % 12


class Voicing:
    """Pitch and loudness are given against what came before, so that they mean the same on any instrument."""

    def __init__(self) -> None:
        self._time, self._past = -math.inf, np.zeros(_OVERALL_AT + 12)
        self._past[_FLOOR], self._past[_BASS] = 127, -1

    def describe(self, moment: Moment) -> Vector:
        """PLANES × 12 values, and then SHAPE more."""
        gap, self._time = float(min(max(moment.time - self._time, 0.0), _LONGEST_GAP)), moment.time
        notes = [note.pitch for note in moment.struck] + [note.velocity for note in moment.struck] + moment.held
        voicing = np.zeros(PLANES * 12 + SHAPE, np.float32)
        _describe(np.array(notes, np.int64), len(moment.struck), gap, self._past, voicing)
        return voicing
