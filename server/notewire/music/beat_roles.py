"""What part each beat may play in its bar, as a linear model reads it from the onsets around it."""

from collections.abc import Mapping, Sequence

import numpy as np

from notewire.music.reader import AccentedOnset

FIRST, WEAK, MIDDLE, LAST = range(4)  # the roles of a beat: 4/4 has one of each
SLOTS = (-0.38, -0.13, 0.13, 0.4, 0.62)  # in beats: the edges of just before a beat, on it, just after, and the offbeat
_COMPARED = 4  # beats back, with each of which a beat's harmony is compared
CONTEXT = _COMPARED + 1  # beats before one, which its features look at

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
    found = np.zeros((len(beats), LAST + 1))
    for percussive, (name, trust) in MODELS.items():
        if of_a_kind := [onset for onset in onsets if onset.percussive == percussive]:
            found += trust * features(of_a_kind, beats) @ weights[name]
    return found


def features(onsets: Sequence[AccentedOnset], beats: np.ndarray) -> np.ndarray:
    """A row for each beat: its cues and harmony, those of the beat before, and a 1. In a rest it is all zeros.

    The onsets are of one kind, and in order of time. Each slot has the cues of its strongest onset.
    """
    count = len(beats)
    edges = np.concatenate([[2 * beats[0] - beats[1]], beats, [2 * beats[-1] - beats[-2]]])
    places = np.interp([onset.time for onset in onsets], edges, np.arange(-1, count + 1))
    numbers = np.floor(places - SLOTS[0]).astype(int)
    slots = np.searchsorted(SLOTS[1:-1], places - numbers)
    inside = np.flatnonzero((numbers >= 0) & (numbers < count)).tolist()
    cues = np.zeros((count, len(SLOTS) - 1, len(onsets[0].cues)))
    for index in sorted(inside, key=lambda index: onsets[index].accent.strong):
        cues[numbers[index], slots[index]] = onsets[index].cues
    own = cues.reshape(count, -1)
    sounds = np.asarray(own.any(axis=1, keepdims=True))
    if not onsets[0].percussive:
        own = np.hstack([own, _likenesses(onsets, numbers, slots, inside, count)])
    return np.hstack([own, _delayed(own, 1), np.ones((count, 1))]) * (sounds | _delayed(sounds, 1))


def _likenesses(
    onsets: Sequence[AccentedOnset], numbers: np.ndarray, slots: np.ndarray, inside: Sequence[int], count: int
) -> np.ndarray:
    """How like each of the beats before it a beat is: in its chord, its pitch classes, and those of its bass."""
    struck, triads = np.zeros((count, *onsets[0].struck.shape)), np.zeros((count, len(onsets[0].triads)))
    for index in inside:
        triads[numbers[index] :] = onsets[index].triads
        if slots[index]:  # a note just before the beat is as likely to be of the last chord
            struck[numbers[index]] += onsets[index].struck
    struck /= np.linalg.norm(struck, axis=2, keepdims=True) + 1e-6
    columns = []
    for back in range(1, _COMPARED + 1):
        columns += [
            np.minimum(triads, _delayed(triads, back)).sum(axis=1),
            (struck * _delayed(struck, back)).sum(axis=2),
        ]
    return 2 * np.column_stack(columns)


def _delayed(rows: np.ndarray, beats: int) -> np.ndarray:
    later = np.zeros_like(rows)
    later[beats:] = rows[:-beats]
    return later
