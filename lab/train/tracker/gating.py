"""Which keys are active in a batch, decided before the network runs so that each layer is one large product.

In the product a key stays active for as long as the network thinks that it may be sounding. Here a high gate logit
keeps it active to the end of the batch, and the network's output there decides about the next one. The labels must have
no say: the network would learn that a key which is still active is still sounding, and then hold notes for ever.
"""

import numpy as np
from numpy.random import Generator

from notewire.core.arrays import Indices
from notewire.engines.tracker.network import GATE_THRESHOLD, HOLD

_THRESHOLD_JITTER = 1.5  # log-odds added at most to the gate threshold: keys just over it cost much and teach little
_STRONG = (-2.6, 0.4)  # the range of the logit that keeps a key active to the end of the batch


def active_keys(rng: Generator, logits: np.ndarray, left: Indices) -> np.ndarray:
    """Takes and returns (frames, clips, keys). `left` has each key's remaining frames, and is updated in place."""
    frames, clips, _ = logits.shape
    now = np.arange(frames)[:, None, None]
    opens = logits > GATE_THRESHOLD + rng.uniform(0, _THRESHOLD_JITTER, (clips, 1))
    stays = logits > rng.uniform(*_STRONG, left.shape)
    until = np.maximum(np.maximum.accumulate(opens * np.maximum(now + HOLD, stays * frames)), left - 1)
    left[:] = np.maximum(until[-1] - now[-1], 0)
    return now < until
