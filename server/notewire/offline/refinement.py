"""Whole-note patterns rescore the tracker's candidates: which are real, how loud, and how long."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from notewire.core.clock import HOP
from notewire.dsp.solvers.patterns import fit_lengths, update
from notewire.dsp.spectrum.logfreq import LEAD
from notewire.learn.patterns import LONGEST
from notewire.offline.dictionary import PatternDictionary
from notewire.offline.observed import Observed
from notewire.offline.posteriors import Candidate, Posteriors

_TAIL = np.array([0.8, 0.62, 0.45, 0.32, 0.22, 0.15, 0.1, 0.06], np.float32)  # a damper's fall, through the window
_SHORTEST = LEAD + 2  # frames
_OPENING = slice(LEAD, LEAD + 5)
_ROUNDS, _STEPS = 2, 8
_TRUST = 3.0  # in the tracker's "sounding", against the patterns' saving
_SURE = 0.4  # the probability from which a candidate ends the note before it on its key
# A note's log-odds are a weighted sum of the tracker's log-odds, the log of its activation over the level around it,
# the share of its opening that it alone explains, the probability that its key was sounding already, the log of its
# length, and 1. Rounded from a logistic regression on generated playing.
_COEFFICIENTS = np.array([0.9, 1.1, 2.9, -1.1, 0.33, 4.5])
_OWN_STRENGTH = 0.6  # the patterns' share in a note's loudness; the tracker has the rest


class Refinement:
    """Alternates the joint update with a search for each note's length. Onsets stay where the tracker put them."""

    def __init__(
        self, posteriors: Posteriors, observed: Observed, dictionary: PatternDictionary, release: float
    ) -> None:
        self._posteriors, self._observed, self._dictionary, self._release = posteriors, observed, dictionary, release

    def rescore(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """The candidates with new probabilities. Those on keys without a pattern keep theirs."""
        known, others = self._split(self._posteriors.ended(candidates, self._release, sure=_SURE))
        objects, activations, savings = self._fit(known)
        features = (
            logit(np.clip([one.probability for one in known], 0.01, 0.99)),
            np.log(activations / self._observed.level[objects[:, 1]] + 0.01),
            savings[:, _OPENING].mean(axis=1).clip(-0.5, 1.5),
            [self._posteriors.sounding_before(one) for one in known],
            np.log((objects[:, 2] * self._observed.hop).clip(max=0.5)),
            np.ones(len(known)),
        )
        probabilities = expit(_COEFFICIENTS @ np.array(features)).tolist()
        return sorted(
            [one._replace(probability=probability) for one, probability in zip(known, probabilities, strict=True)]
            + others
        )

    def measure(self, notes: Sequence[Candidate]) -> list[Candidate]:
        """Notes that have their ends from the tracker, with new ends and strengths."""
        known, measured = self._split(notes)
        objects, activations, _ = self._fit(known)
        for note, (_, start, length), activation in zip(known, objects.tolist(), activations.tolist(), strict=True):
            offset = (start + length - LEAD) * self._observed.hop
            if start + length >= round(note.limit / self._observed.hop):
                offset = note.limit
            elif length == LONGEST:
                offset = max(offset, note.offset)
            strength = activation**_OWN_STRENGTH * note.strength ** (1 - _OWN_STRENGTH)
            measured.append(note._replace(offset=offset, strength=strength))
        return sorted(measured)

    def _split(self, notes: Sequence[Candidate]) -> tuple[list[Candidate], list[Candidate]]:
        pitches = set(self._dictionary.pitches.tolist())
        return [n for n in notes if n.pitch in pitches], [n for n in notes if n.pitch not in pitches]

    def _fit(self, notes: Sequence[Candidate]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The sound objects, their activations, and what each of their frames saves."""
        data, floor, hop = self._observed.data, self._observed.floor, self._observed.hop
        patterns, sounding = self._dictionary.patterns, self._posteriors.sounding
        times = np.array([(note.onset, note.offset, note.limit) for note in notes]).reshape(-1, 3)
        starts, ends, limits = np.round(times / hop).astype(np.int64).T
        starts, pitches = starts.clip(0, len(data) - 1), np.array([note.pitch for note in notes], np.int64)
        longest = (limits - starts).clip(_SHORTEST, LONGEST)
        keys = np.searchsorted(self._dictionary.pitches, pitches)
        objects = np.column_stack([keys, starts, (ends - starts).clip(_SHORTEST, longest)])

        frames = (
            ((starts[:, None] + np.arange(LONGEST) - LEAD + 0.5) * hop / HOP).astype(int).clip(0, len(sounding) - 1)
        )
        bias = np.float32(_TRUST) * (sounding[frames, pitches[:, None] - self._posteriors.pitches[0]] - self._release)
        layers = patterns.shape[1]
        activations = np.outer([note.strength for note in notes], np.full(layers, 1 / layers)).astype(np.float32)
        savings = np.zeros_like(bias)
        for _ in range(_ROUNDS):
            model = update(data, floor, patterns, objects, activations, _TAIL, _STEPS)
            fit_lengths(data, floor, patterns, objects, activations, _TAIL, _SHORTEST, longest, bias, model, savings)
        return objects, activations.sum(axis=1), savings
