"""What an onset's notes say about its place in the beat, and about the tempo."""

from typing import NamedTuple

import numpy as np

from notewire.music.onsets import Onset
from notewire.music.pulse import FASTEST, SLOWEST, TEMPO_STEPS


class Accent(NamedTuple):
    chances: np.ndarray  # of each of `pulse.PLACES`, then of being a stray note
    liking: np.ndarray  # for each of `pulse.TEMPO_STEPS`


PLAIN = Accent(np.array([0.38, 0.09, 0.03, 0.28, 0.04, 0.11, 0.07]), np.ones(TEMPO_STEPS))  # of any onset at all
_LIKING = np.exp(-2 * np.log2(np.geomspace(SLOWEST, FASTEST, TEMPO_STEPS) / 95) ** 2)


def accent_of(onset: Onset) -> Accent:
    """Low notes and full chords tend to be on the beat."""
    chances = PLAIN.chances.copy()
    chances[0] *= 0.5 * len(onset.notes) * (3 if min(note.pitch for note in onset.notes) < 50 else 1)
    return Accent(chances / chances.sum(), _LIKING)
