"""Which keys are active in a batch, decided before the network runs so that each layer is one large product.

In the product a key stays active for as long as the network thinks that it may be sounding. Here a high gate logit
keeps it active to the end of the batch, and the network's output there decides about the next one. The labels must have
no say: the network would learn that a key which is still active is still sounding, and then hold notes for ever.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from notewire.core.arrays import Indices, Matrix
from notewire.dsp.kernels import kernel
from notewire.engines.tracker.network import GATE_THRESHOLD, HOLD

PADDING = 1024  # rows come in multiples of this, since each new shape of product is slow to prepare
_THRESHOLD_JITTER = 1.5  # log-odds added at most to the gate threshold: keys just over it cost much and teach little
_STRONG = (-2.6, 0.4)  # the range of the logit that keeps a key active to the end of the batch


class Plan(NamedTuple):
    """A row for each time that a key is active, frame by frame, and then some for padding. −1 means none."""

    where: Indices  # of each real row, in the flattened (frames, clips, keys)
    rows: np.ndarray  # (frames, clips, keys): the reverse
    starts: Indices  # each frame's first row, and then the number of real rows
    following: Indices  # the same key's row a frame later


@kernel
def _assign(gate_logits: Matrix, thresholds: Matrix, left: Indices, plan: tuple) -> None:
    """`thresholds` has a row to activate a key, and one to keep it so. `left` counts down each key's frames."""
    where, rows, starts, following = plan
    count = 0
    for frame in range(len(gate_logits)):
        starts[frame] = count
        for key in range(len(left)):
            left[key] = max(left[key] - 1, 0)
            if gate_logits[frame, key] > thresholds[0, key]:
                left[key] = max(
                    left[key], HOLD, len(gate_logits) - frame if gate_logits[frame, key] > thresholds[1, key] else 0
                )
            rows[frame, key] = count if left[key] else -1
            if left[key]:
                where[count], following[count] = frame * len(left) + key, -1
                if frame and rows[frame - 1, key] >= 0:
                    following[rows[frame - 1, key]] = count
                count += 1
    starts[len(gate_logits)] = count


def plan_rows(rng: Generator, gate_logits: np.ndarray, left: Indices) -> Plan:
    """`gate_logits` is (frames, clips, keys). `left` is (clips, keys), and carries over to the next batch."""
    frames, weak = len(gate_logits), GATE_THRESHOLD + rng.uniform(0, _THRESHOLD_JITTER, len(left)).repeat(left.shape[1])
    thresholds = np.array([weak, rng.uniform(*_STRONG, left.size)], np.float32)
    where, rows, following = np.empty((3, gate_logits.size), np.int64)
    starts = np.empty(frames + 1, np.int64)
    arrays = (where, rows.reshape(frames, -1), starts, following)
    _assign(gate_logits.reshape(frames, -1), thresholds, left.reshape(-1), arrays)
    return Plan(where[: starts[-1]], rows.reshape(gate_logits.shape), starts, following[: starts[-1]])


def padded(count: int) -> int:
    """With room for a frame's rows to be rounded up too."""
    return (count + 32) // PADDING * PADDING + PADDING
