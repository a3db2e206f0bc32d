"""All that the engine works out from its templates.

That takes longer than a frame. But templates are checked on another thread before they are swapped in, and checking
prepares them, so the engine's thread finds the result here.
"""

from collections import deque

import numpy as np

from notewire.core.templates import Templates
from notewire.engines.sounds.activations import Dictionary
from notewire.engines.sounds.envelopes import swell_levels
from notewire.engines.sounds.network import ANYTHING
from notewire.engines.sounds.taught import SoundSet
from notewire.engines.sounds.verdicts import Panel


class Prepared:
    def __init__(self, templates: Templates) -> None:
        self.templates, self.sounds = templates, SoundSet.of(templates)
        self.keys = templates.keys
        heard = self.sounds.heard()
        self.names = tuple(map(self.sounds.label, heard))
        self.panel, self.dictionary = Panel(heard, self.sounds.is_kit), Dictionary(heard)
        self.swell_levels = np.where(self.panel.kinds == ANYTHING, swell_levels(heard), np.inf)


_latest: deque[Prepared] = deque(maxlen=6)


def prepared(templates: Templates) -> Prepared:
    """Raises if they are no set of sounds."""
    found = next((one for one in tuple(_latest) if one.templates is templates), None)
    if found is None:
        _latest.append(found := Prepared(templates))
    return found
