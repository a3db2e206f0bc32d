"""Names the chord. One network reads each moment twelve times, once from each root, so every key is heard alike."""

from collections.abc import Iterable, Mapping

import numpy as np

from notewire.core.arrays import Vector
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


class ChordFollower:
    """`triads` has the probability of each root and each of TRIADS, and `change` that the last moment moved it."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.chord: Chord | None = None
        self.confidence = 0.0
        self.triads = np.zeros((12, len(TRIADS)), np.float32)
        self.change = 0.0
        self._network = MusicNetwork(weights, "chords", lanes=12)
        self._heard: set[int] = set()

    def hear(self, moment: Moment, voicing: Vector) -> None:
        outputs = self._network.step(voicing[FROM_EACH_ROOT])
        probabilities = softmax(outputs[:, :BASS])
        before, self.triads = self.triads, probabilities.dot(TRIAD_OF)
        self.change = 1 - float(np.minimum(before, self.triads).sum())
        if self.chord is None:
            self._heard.update(note.pitch % 12 for note in moment.struck)
            if len(self._heard) < 2:  # one note is no chord
                return
        self.chord = self._choose(moment, probabilities, outputs[:, BASS])

    def _choose(self, moment: Moment, probabilities: np.ndarray, bass_scores: np.ndarray) -> Chord:
        root, triad = divmod(int(self.triads.argmax()), len(TRIADS))
        old = self.chord
        if old is not None:
            old_triad = TRIADS.index(QUALITIES[old.quality][:3])
            if self.triads.item(old.root, old_triad) * TRIAD_HYSTERESIS >= self.triads.item(root, triad):
                root, triad = old.root, old_triad
            else:
                old = None
        self.confidence = min(self.triads.item(root, triad), 1.0)
        qualities = {_NAMES[index]: probabilities.item(root, index) for index in _QUALITIES_OF[triad]}
        basses = np.exp(bass_scores).tolist()
        if old is not None:
            qualities[old.quality] *= DETAIL_HYSTERESIS
            basses[old.bass] *= DETAIL_HYSTERESIS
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
