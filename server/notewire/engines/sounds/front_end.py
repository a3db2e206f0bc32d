"""For each sound, whether it has just been struck: by the onset network, and by the classifier if it was taught."""

from collections import deque

import numpy as np

from notewire.core.arrays import Samples
from notewire.core.params import Params
from notewire.core.sharing import shared
from notewire.core.templates import Templates
from notewire.engines.sounds.activations import SoundDictionary
from notewire.engines.sounds.classes import ClassTable
from notewire.engines.sounds.classifier import SoundClassifier
from notewire.engines.sounds.envelopes import swell_levels
from notewire.engines.sounds.matching import PAST, worth_a_look
from notewire.engines.sounds.network import ANYTHING, KINDS, OnsetNetwork, Onsets
from notewire.engines.sounds.spectrum import SIZE, patches
from notewire.engines.sounds.suppression import PatchSuppressor
from notewire.engines.sounds.taught import ATTACK_STAGES, Sound, SoundSet, analysis
from notewire.engines.stages import FrontEnd, Weights

NEVER = -20.0  # the log-odds of a sound that was not looked at
# The classifier takes the best of poor fits too kindly, so a hit that is like no taught sound is held against them all.
_USUAL_MISFIT = 1.5  # times a sound's own spread, within which nearly all of its true hits fit
_MISFIT_COST = 12.0  # log-odds for each further time
_NO_ATTACK_COST = 2.0  # times the onset network's log-odds against any hit, which a taught sound loses


class SoundTables:
    """All that is worked out from a set of sounds. Raises if the templates are none."""

    def __init__(self, templates: Templates) -> None:
        self.templates, self.keys, self.sounds = templates, templates.keys, SoundSet.of(templates)
        heard = self.sounds.heard()
        self.names = tuple(map(self.sounds.label, heard))
        self.classes = ClassTable([*heard, *self.sounds.ignored], self.sounds.is_kit)
        self.dictionary = SoundDictionary(heard, self.sounds.ignored)
        self.class_of = self.classes.of_sound[: len(heard)]  # for each of `keys`
        self.is_drum = self.classes.kinds[self.class_of] != ANYTHING
        self.swell_levels = np.where(self.is_drum, np.inf, swell_levels(heard))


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
        class_of = self.tables.class_of
        outdone = np.zeros(len(classes.of_sound), bool)  # by another piece of the same drum
        if classes.matcher is not None and worth_a_look(onsets, classes.kit):
            features = classes.matcher.compare(self._past, onsets, params["beta"])
            classified, too_far = np.full(len(kinds), NEVER), np.maximum(features.misfits - _USUAL_MISFIT, 0)
            classified[features.classes] = self._classifier.odds(features) - _MISFIT_COST * too_far
            classified[kinds == ANYTHING] += _NO_ATTACK_COST * min(self.attack, 0)
            if (classified[kinds == ANYTHING] > 0).any():  # the network would take a taught cowbell for some drum
                odds = np.minimum(odds, classified)
            odds = np.where(classes.taught, classified, odds)
            for index, sound, share in zip(features.classes, features.sounds, features.strengths, strict=True):
                if classes.taught[index] and (kinds[index] == ANYTHING or onsets.odds[kinds[index]] < 0):
                    age[index], strength[index] = onsets.age[ANYTHING], share  # the network has not placed it
                outdone[classes.of_sound == index] = True
                outdone[sound] = False
        self.onsets = Onsets(
            np.where(outdone[: len(class_of)], NEVER, odds[class_of]), age[class_of], strength[class_of]
        )
