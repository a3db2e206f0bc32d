"""For each sound, whether it has just been struck: the onset network's word, and the judge's if it was taught."""

from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from notewire.core.arrays import Vector
from notewire.engines.sounds.evidence import PAST, Comparer, worth_a_look
from notewire.engines.sounds.judge import Judge
from notewire.engines.sounds.network import ANYTHING, DRUMS, OnsetNetwork, Onsets
from notewire.engines.sounds.spectrum import SIZE
from notewire.engines.sounds.taught import Sound

NEVER = -20.0  # the log-odds of a sound that was not looked at


class Panel:
    """What does not change while a set of sounds is played."""

    def __init__(self, sounds: Sequence[Sound], kit: bool) -> None:
        self.kit = kit
        self.kinds = np.array([DRUMS.index(s.pitch) if kit and s.pitch in DRUMS else ANYTHING for s in sounds], int)
        self.taught = np.array([sound.taught or not kit for sound in sounds], bool)
        self.comparer = Comparer(sounds, self.kinds) if self.taught.any() else None


class Verdicts:
    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self._network, self._judge = OnsetNetwork(weights), Judge(weights)
        self._bias = weights["onsets.bias"]  # for each kind, so that one threshold suits all untaught drums
        self.reset()

    def reset(self) -> None:
        self.attack = NEVER  # the log-odds that anything at all has just been struck
        self._network.reset()
        self._past = deque([np.zeros(SIZE, np.float32)] * PAST, PAST)

    def hear(self, patch: Vector, panel: Panel, beta: float) -> Onsets:
        """With an entry for each sound."""
        self._past.append(patch)
        onsets, kinds = self._network.read(patch[None]).at(0), panel.kinds
        self.attack = float(onsets.odds[ANYTHING])
        odds = np.where(panel.taught, NEVER, (onsets.odds + self._bias)[kinds])
        age, strength = onsets.age[kinds], onsets.strength[kinds]
        if panel.comparer is not None and worth_a_look(onsets, panel.kit):
            evidence = panel.comparer.compare(self._past, onsets, beta)
            judged = np.full(len(kinds), NEVER)
            judged[evidence.sounds] = self._judge.odds(evidence)
            if (judged[kinds == ANYTHING] > 0).any():  # the network would take a taught cowbell for some drum
                odds = np.minimum(odds, judged)
            odds = np.where(panel.taught, judged, odds)
            for sound, share in zip(evidence.sounds, evidence.strengths, strict=True):
                if panel.taught[sound] and (kinds[sound] == ANYTHING or onsets.odds[kinds[sound]] < 0):
                    age[sound], strength[sound] = onsets.age[ANYTHING], share  # the network has not placed it
        return Onsets(odds, age, strength)
