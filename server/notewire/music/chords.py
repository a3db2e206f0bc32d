"""Names the chord. One network reads each moment twelve times, once from each root, so every key is heard alike."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from notewire.core.arrays import Matrix, Vector
from notewire.dsp.kernels import copy_into, f32, kernel, smaller
from notewire.dsp.layers import softmax
from notewire.music.labels import QUALITIES, Chord
from notewire.music.moments import Moment
from notewire.music.network import MusicNetwork
from notewire.music.voicing import FROM_EACH_ROOT

BASS = len(QUALITIES)  # a root's outputs: a score for each quality, then one for being the bass
OUTPUTS = BASS + 1

# The triad is decided first, so that doubt about a seventh does not weaken it.
TRIADS = sorted({steps[:3] for steps in QUALITIES.values()})
_NAMES = list(QUALITIES)
TRIAD_OF = np.array([[QUALITIES[name][:3] == triad for triad in TRIADS] for name in _NAMES], np.float32)
_QUALITIES_OF = [np.flatnonzero(column).tolist() for column in TRIAD_OF.T]

TRIAD_HYSTERESIS = 1.5  # how many times likelier another triad must be, to replace the one in force
DETAIL_HYSTERESIS = 3.0  # how many times likelier another seventh or bass must be


@kernel
def _weigh(outputs: Matrix, before: Matrix, probabilities: Matrix, triads: Matrix) -> tuple[float, int]:
    """Fills in each root's qualities and triads. Returns how far these have moved, and where the likeliest is."""
    scores = np.empty(12 * BASS, f32)
    for root in range(12):
        copy_into(scores[root * BASS :], outputs[root, :BASS])
    copy_into(probabilities.reshape(-1), softmax(scores))
    change, likeliest, most = 1.0, 0, f32(0)
    for root in range(12):
        for triad in range(triads.shape[1]):
            total = f32(0)
            for quality in range(BASS):
                total += probabilities[root, quality] * TRIAD_OF[quality, triad]
            triads[root, triad] = total
            change -= smaller(total, before[root, triad])
            if total > most:
                likeliest, most = root * triads.shape[1] + triad, total
    return change, likeliest


class ChordFollower:
    """`triads` has the probability of each root and each of TRIADS, and `change` that the last moment moved it."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.chord: Chord | None = None
        self.confidence = 0.0
        self.triads = np.zeros((12, len(TRIADS)), np.float32)
        self.change = 0.0
        self._network = MusicNetwork(weights, "chords", lanes=12)
        self._qualities = np.zeros((12, BASS), np.float32)  # the probability of each, on each root
        self._heard: set[int] = set()

    def hear(self, moment: Moment, voicing: Vector) -> None:
        outputs = self._network.step(voicing.take(FROM_EACH_ROOT))
        before, self.triads = self.triads, np.empty(self.triads.shape, f32)
        self.change, likeliest = _weigh(outputs, before, self._qualities, self.triads)
        if self.chord is None:
            self._heard.update(note.pitch % 12 for note in moment.struck)
            if len(self._heard) < 2:  # one note is no chord
                return
        self.chord = self._choose(moment, likeliest, outputs)

    def _choose(self, moment: Moment, likeliest: int, outputs: Matrix) -> Chord:
        root, triad = divmod(likeliest, len(TRIADS))
        old = self.chord
        if old is not None:
            old_triad = TRIADS.index(QUALITIES[old.quality][:3])
            if self.triads.item(old.root, old_triad) * TRIAD_HYSTERESIS >= self.triads.item(root, triad):
                root, triad = old.root, old_triad
            else:
                old = None
        self.confidence = min(self.triads.item(root, triad), 1.0)
        qualities = {_NAMES[index]: self._qualities.item(root, index) for index in _QUALITIES_OF[triad]}
        basses = outputs[:, BASS].tolist()  # logarithms
        if old is not None:
            qualities[old.quality] *= DETAIL_HYSTERESIS
            basses[old.bass] += math.log(DETAIL_HYSTERESIS)
        quality = _spelled(moment, root, qualities) or max(qualities, key=qualities.__getitem__)
        bass = max(((root + step) % 12 for step in QUALITIES[quality]), key=basses.__getitem__)
        return Chord(root, quality, bass)


def _spelled(moment: Moment, root: int, qualities: Iterable[str]) -> str | None:
    """The one of `qualities` that was struck note for note. If a held note adds a seventh to it, that counts."""
    struck = {(note.pitch - root) % 12 for note in moment.struck}
    if len(struck) < 3:
        return None
    sounding = struck.union((pitch - root) % 12 for pitch in moment.held)
    return next((name for notes in (sounding, struck) for name in qualities if notes == set(QUALITIES[name])), None)
