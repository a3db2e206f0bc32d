"""The classes that the networks tell apart, and the sounds that belong to each."""

from collections.abc import Sequence

import numpy as np

from notewire.core.arrays import Indices
from notewire.engines.sounds.matching import Matcher
from notewire.engines.sounds.network import ANYTHING, DRUMS
from notewire.engines.sounds.taught import Sound


class ClassTable:
    """A class is one sound, or in a kit one drum with all its pieces, so that a stroke is sent as only one of them.

    `of_sound` is each sound's class. For each class, `kinds` says which of the onset network's outputs it is, and
    `taught` whether the classifier decides on it.
    """

    def __init__(self, sounds: Sequence[Sound], kit: bool) -> None:
        self.kit = kit
        drums = [sound.drum if kit else None for sound in sounds]
        firsts = [index if drum is None else drums.index(drum) for index, drum in enumerate(drums)]
        leaders, classes = np.unique(np.array(firsts, int), return_inverse=True)
        self.of_sound: Indices = classes
        self.kinds = np.array(
            [ANYTHING if drums[first] is None else DRUMS.index(drums[first]) for first in leaders], int
        )
        self.taught = np.bincount(classes, [sound.taught or not kit for sound in sounds], len(leaders)) > 0
        self.matcher = Matcher(sounds, classes, self.kinds) if self.taught.any() else None
