"""What the network is told about an onset's timing and weight."""

import math

import numpy as np

from notewire.core.arrays import Vector
from notewire.dsp.kernels import exp, hop_kernel
from notewire.music.moments import Moment
from notewire.music.voicing import PLANES, SHAPE, STRUCK_LOW

# General MIDI's drums, by kind. Any other hit is of a sixth kind.
_KICKS, _SNARES, _HATS = (35, 36), (37, 38, 39, 40), (42, 44, 46)
_TOMS, _CYMBALS = (41, 43, 45, 47, 48, 50), (49, 51, 52, 53, 55, 57, 59)
_KIND = {pitch: kind for kind, pitches in enumerate((_KICKS, _SNARES, _HATS, _TOMS, _CYMBALS)) for pitch in pitches}
_KINDS = 6
_HEAVY_KINDS = 2  # the first so many mark the beat, as low notes do

# The time since the last onset, and its ratio to the one before, are each given as a bump on a row of marks.
_GAP_MARKS = np.log(np.geomspace(0.07, 2.0, 16))
_RATIO_MARKS = np.log([1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3, 4])
_MARKS = np.concatenate([_GAP_MARKS, _RATIO_MARKS])
_BUMP = 0.2  # its width in nepers
_SHORTEST_GAP, _LONGEST_GAP = 0.03, 4.0  # seconds

# Resonators show which periods the playing has, and where in each of them this onset falls. One row of them is struck
# by every onset, and one by the heavy ones.
_ROW = 28
_PERIODS = np.concatenate([np.geomspace(0.14, 1.4, _ROW), np.geomspace(0.45, 4.5, _ROW)])  # seconds
_RINGING = 2.5  # periods in which a resonator fades to 1/e
# What is kept of each: its two parts, and what it would hold if every strike had been in phase.
_REAL, _IMAGINARY, _MOST = _STATE = range(3)
_LOUDNESS_MEMORY = 0.9  # for each onset

FEATURES = SHAPE + 1 + _KINDS + 1 + len(_MARKS) + 2 * _PERIODS.size
NOTE_CUES, HIT_CUES = slice(SHAPE + 1), slice(SHAPE + 1, SHAPE + 1 + _KINDS)  # the features that say what was struck


@hop_kernel
def _describe(gap: float, last_gap: float, strike: float, heaviness: float, state: np.ndarray, out: Vector) -> None:
    """Writes the bumps, each resonator's real part, and each one's magnitude. Then it strikes them."""
    log_gap, log_ratio = math.log(gap), math.log(gap / last_gap)
    for i in range(len(_MARKS)):
        miss = ((log_gap if i < len(_GAP_MARKS) else log_ratio) - _MARKS[i]) / _BUMP
        out[i] = math.exp(-miss * miss)
    for i in range(len(_PERIODS)):
        turns = gap / _PERIODS[i]
        fade, cosine, sine = exp(-turns / _RINGING), math.cos(2 * math.pi * turns), math.sin(2 * math.pi * turns)
        real = fade * (state[i, _REAL] * cosine - state[i, _IMAGINARY] * sine)
        imaginary, most = fade * (state[i, _REAL] * sine + state[i, _IMAGINARY] * cosine), fade * state[i, _MOST]
        scale, force = 2 / (most + 0.5), strike if i < _ROW else heaviness
        out[len(_MARKS) + i] = scale * real
        out[len(_MARKS) + len(_PERIODS) + i] = scale * math.sqrt(real * real + imaginary * imaginary)
        state[i, _REAL], state[i, _IMAGINARY], state[i, _MOST] = real + force, imaginary, most + force


class Rhythm:
    """Follows either notes or drum hits."""

    def __init__(self) -> None:
        self.time = -math.inf  # of the last onset
        self._gap = 1.0  # seconds before it
        self._loudness = 0.0
        self._resonators = np.zeros((len(_PERIODS), len(_STATE)))

    def of_notes(self, moment: Moment, voicing: Vector, chord_change: float) -> Vector:
        features = np.zeros(FEATURES, np.float32)
        features[:SHAPE] = voicing[PLANES * 12 :]
        features[SHAPE] = 3 * chord_change
        lowness = max(voicing[STRUCK_LOW * 12 : (STRUCK_LOW + 1) * 12].tolist())
        return self._timed(features, moment, min(lowness, 1) ** 2 + chord_change)

    def of_hits(self, moment: Moment) -> Vector:
        loudest = max(hit.velocity for hit in moment.struck)
        self._loudness = _LOUDNESS_MEMORY * (self._loudness or loudest) + (1 - _LOUDNESS_MEMORY) * loudest
        kinds = [0.0] * _KINDS
        for hit in moment.struck:
            kinds[_KIND.get(hit.pitch, _KINDS - 1)] = 1 + min(hit.velocity / self._loudness, 2)
        features = np.zeros(FEATURES, np.float32)
        features[SHAPE + 1 : SHAPE + _KINDS + 2] = (*kinds, 1)
        return self._timed(features, moment, (max(kinds[:_HEAVY_KINDS]) / 2) ** 2)

    def _timed(self, features: Vector, moment: Moment, heaviness: float) -> Vector:
        """Fills in the features that notes and hits share."""
        gap = min(max(moment.time - self.time, _SHORTEST_GAP), _LONGEST_GAP)
        strike, timing = math.sqrt(len(moment.struck)), features[SHAPE + _KINDS + 2 :]
        _describe(float(gap), self._gap, strike, float(heaviness), self._resonators, timing)
        self.time, self._gap = moment.time, float(gap)
        return features
