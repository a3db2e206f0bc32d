"""What part each beat may play in its bar, as a linear model reads it from the onsets around it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from notewire.core.arrays import Matrix
from notewire.dsp.kernels import copy_into, f32, inline, kernel, smaller
from notewire.music.reader import HARMONY, AccentedOnset

FIRST, WEAK, MIDDLE, LAST = range(4)  # the roles of a beat: 4/4 has one of each
SLOTS = (-0.38, -0.13, 0.13, 0.4, 0.62)  # in beats: the edges of just before a beat, on it, just after, and the offbeat
_COMPARED = 4  # beats back, with each of which a beat's harmony is compared
CONTEXT = _COMPARED + 1  # beats before one, which its features look at
_SLOT_COUNT = len(SLOTS) - 1
_TRIADS_AT = 2 * 12  # in an onset's harmony
_LIKENESSES = 3 * _COMPARED

# By whether the onsets are percussive: the name of the weights, and the power to which a beat's likelihood is raised,
# since one bar is much like the last.
MODELS = {False: ("bar.notes", 0.5), True: ("bar.hits", 0.25)}


def roles(meter: int) -> list[int]:
    """Of each beat of a bar. Six beats are two groups of three."""
    if meter > 4 and meter % 3 == 0:
        return [FIRST, WEAK, LAST, *[MIDDLE, WEAK, LAST] * (meter // 3 - 1)]
    inner = [MIDDLE if 2 * beat == meter else WEAK for beat in range(1, meter - 1)]
    return [FIRST, *inner, LAST][:meter]


def evidence(weights: Mapping[str, np.ndarray], onsets: Sequence[AccentedOnset], beats: np.ndarray) -> np.ndarray:
    """The log likelihood of each role for each of `beats`, but for a constant. They are two or more times in a row."""
    found, earliest = np.zeros((len(beats), LAST + 1)), 2 * beats.item(0) - beats.item(1)
    for percussive, (name, trust) in MODELS.items():
        if of_a_kind := [onset for onset in onsets if onset.time > earliest and onset.percussive == percussive]:
            found += trust * features(of_a_kind, beats).dot(weights[name])
    return found


def features(onsets: Sequence[AccentedOnset], beats: np.ndarray) -> Matrix:
    """A row for each beat: its cues and harmony, those of the beat before, and a 1. In a rest it is all zeros.

    The onsets are of one kind, and in order of time. Each slot has the cues of its strongest onset.
    """
    times = np.array([onset.time for onset in onsets], float)
    strengths = np.array([onset.accent.strong for onset in onsets])
    descriptions = np.array([onset.description for onset in onsets])
    cues = descriptions.shape[1] - (0 if onsets[0].percussive else HARMONY)
    return _features(times, strengths, descriptions, cues, np.ascontiguousarray(beats, float))


@inline
def _compare(harmonies: Matrix, out: Matrix, at: int) -> None:
    """How like each of the beats before it a beat is: in its chord, its pitch classes, and those of its bass."""
    for beat in range(len(harmonies)):
        for back in range(1, min(beat, _COMPARED) + 1):
            now, before, shared = harmonies[beat], harmonies[beat - back], f32(0)
            for i in range(_TRIADS_AT, HARMONY):
                shared += smaller(now[i], before[i])
            out[beat, at + 3 * (back - 1)] = 2 * shared
            for plane in range(2):
                product = power = power_before = f32(0)
                for i in range(12 * plane, 12 * plane + 12):
                    product += now[i] * before[i]
                    power, power_before = power + now[i] ** 2, power_before + before[i] ** 2
                cosine = product / ((math.sqrt(power) + 1e-6) * (math.sqrt(power_before) + 1e-6))
                out[beat, at + 3 * (back - 1) + 1 + plane] = 2 * cosine


@kernel
def _features(times: np.ndarray, strengths: np.ndarray, descriptions: Matrix, cues: int, beats: np.ndarray) -> Matrix:
    count, pitched = len(beats), descriptions.shape[1] > cues
    width = _SLOT_COUNT * cues + _LIKENESSES * pitched
    out, harmonies = np.zeros((count, 2 * width + 1), f32), np.zeros((count, HARMONY), f32)
    strongest, sounds = np.zeros((count, _SLOT_COUNT), f32), np.zeros(count + 1, f32)
    last = 0  # the beat before an onset. Before the first and after the last, beats go on as they are
    for index in range(len(times)):
        while last < count - 2 and times[index] >= beats[last + 1]:
            last += 1
        place, slot = last + (times[index] - beats[last]) / (beats[last + 1] - beats[last]), 0
        beat = math.floor(place - SLOTS[0])
        if not 0 <= beat < count:
            continue
        while slot < _SLOT_COUNT - 1 and place - beat > SLOTS[slot + 1]:
            slot += 1
        sounds[beat] = sounds[beat + 1] = 1  # a beat is heard until the next is over
        if f32(strengths[index]) >= strongest[beat, slot]:
            strongest[beat, slot] = strengths[index]
            copy_into(out[beat, slot * cues :], descriptions[index, :cues])
        for later in range(beat, count if pitched else 0):
            copy_into(harmonies[later, _TRIADS_AT:], descriptions[index, cues + _TRIADS_AT :])
        for i in range(_TRIADS_AT if pitched and slot else 0):  # a note just before the beat may be of the last chord
            harmonies[beat, i] += descriptions[index, cues + i]
    if pitched:
        _compare(harmonies, out, _SLOT_COUNT * cues)
    for beat in range(1, count):
        copy_into(out[beat, width:], out[beat - 1, :width])
    for beat in range(count):
        out[beat, 2 * width] = 1
        for i in range(out.shape[1]):
            out[beat, i] *= sounds[beat]
    return out
