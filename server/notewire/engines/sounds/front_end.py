"""For each sound, whether it has just been struck: by the onset network, and by the classifier if it was taught."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from notewire.core.arrays import Samples
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.engines.sharing import shared
from notewire.engines.sounds.activations import SoundDictionary
from notewire.engines.sounds.classifier import SoundClassifier
from notewire.engines.sounds.envelopes import swell_levels
from notewire.engines.sounds.matching import PAST, Matcher, worth_a_look
from notewire.engines.sounds.network import ANYTHING, DRUMS, KINDS, OnsetNetwork, Onsets
from notewire.engines.sounds.spectrum import SIZE, patches
from notewire.engines.sounds.suppression import PatchSuppressor
from notewire.engines.sounds.taught import ATTACK_STAGES, Sound, SoundSet, analysis
from notewire.engines.stages import FrontEnd, Weights

NEVER = -20.0  # the log-odds of a sound that was not looked at


class ClassTable:
    """For each sound: which of the onset network's outputs it is, and whether it was taught."""

    def __init__(self, sounds: Sequence[Sound], kit: bool) -> None:
        self.kit = kit
        self.kinds = np.array([DRUMS.index(s.pitch) if kit and s.pitch in DRUMS else ANYTHING for s in sounds], int)
        self.taught = np.array([sound.taught or not kit for sound in sounds], bool)
        self.matcher = Matcher(sounds, self.kinds) if self.taught.any() else None


class SoundTables:
    """All that is worked out from a set of sounds. Raises if the templates are none."""

    def __init__(self, templates: Templates) -> None:
        self.templates, self.keys, self.sounds = templates, templates.keys, SoundSet.of(templates)
        heard = self.sounds.heard()
        self.names = tuple(map(self.sounds.label, heard))
        self.classes, self.dictionary = ClassTable(heard, self.sounds.is_kit), SoundDictionary(heard)
        self.swell_levels = np.where(self.classes.kinds == ANYTHING, swell_levels(heard), np.inf)


sound_tables = shared(SoundTables)


class SoundsFrontEnd(FrontEnd):
    """`onsets` has an entry for each sound, and `attack` is the log-odds that anything at all has just been struck."""

    def __init__(self, weights: Weights | None, templates: Templates | None) -> None:
        assert weights is not None and templates is not None
        self._network, self._classifier = OnsetNetwork(weights), SoundClassifier(weights)
        self._bias = weights["onsets.bias"]  # for each kind, so that one threshold suits all untaught drums
        self.tables = sound_tables(templates)
        self.suppressor: PatchSuppressor = PatchSuppressor()
        self.reset()

    def prepare(self, templates: Templates) -> SoundTables:
        return sound_tables(templates)

    def install(self, tables: SoundTables) -> None:
        if tables.templates is not self.tables.templates:  # saving installs the same ones again, and must end no note
            self.tables = tables

    def reset(self) -> None:
        self._network.reset()
        self._past = deque([np.zeros(SIZE, np.float32)] * PAST, PAST)

    def warm_up(self) -> None:
        """With a made-up sound, since there may be none yet."""
        hit = np.ones((ATTACK_STAGES, SIZE), np.float32)
        self.tables = SoundTables(SoundSet(analysis("sounds"), (Sound("any", 36, (hit,)),)).templates())
        matcher = self.tables.classes.matcher
        assert matcher is not None
        self._classifier.odds(matcher.compare(list(hit[:PAST]), Onsets(*np.zeros((3, KINDS), np.float32)), 1.0))

    def step(self, frame: Samples, params: Params) -> None:
        self.patch, classes = patches(frame[None])[0], self.tables.classes
        self.suppressor.clean(self.patch)
        self._past.append(self.patch)
        onsets, kinds = self._network.read(self.patch[None]).at(0), classes.kinds
        self.attack = float(onsets.odds[ANYTHING])
        odds = np.where(classes.taught, NEVER, (onsets.odds + self._bias)[kinds])
        age, strength = onsets.age[kinds], onsets.strength[kinds]
        if classes.matcher is not None and worth_a_look(onsets, classes.kit):
            features = classes.matcher.compare(self._past, onsets, params["beta"])
            classified = np.full(len(kinds), NEVER)
            classified[features.sounds] = self._classifier.odds(features)
            if (classified[kinds == ANYTHING] > 0).any():  # the network would take a taught cowbell for some drum
                odds = np.minimum(odds, classified)
            odds = np.where(classes.taught, classified, odds)
            for sound, share in zip(features.sounds, features.strengths, strict=True):
                if classes.taught[sound] and (kinds[sound] == ANYTHING or onsets.odds[kinds[sound]] < 0):
                    age[sound], strength[sound] = onsets.age[ANYTHING], share  # the network has not placed it
        self.onsets = Onsets(odds, age, strength)
