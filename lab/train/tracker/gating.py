"""Which keys are awake in a batch, decided before the network runs so that each layer is one large product.

In the product a key stays awake for as long as the network thinks that it may be sounding. Here a strong alarm keeps it
awake to the end of the batch, and the network's opinion there decides about the next one. The labels must have no say:
the network would learn that a key which is still awake is still sounding, and then hold notes for ever.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from notewire.core.arrays import Indices, Matrix
from notewire.dsp.kernels import kernel
from notewire.engines.tracker.network import ALARM, HOLD

PADDING = 1024  # rows come in multiples of this, since each new shape of product is slow to prepare
_DROWSY = 1.5  # log-odds by which the bar for an alarm may be raised: the weakest cost much and teach little
_STRONG = (-2.6, 0.4)  # the range of the bar for a strong alarm


class Plan(NamedTuple):
    """A row for each time that a key is awake, frame by frame, and then some for padding. −1 means none."""

    where: Indices  # of each real row, in the flattened (frames, clips, keys)
    rows: np.ndarray  # (frames, clips, keys): the reverse
    starts: Indices  # each frame's first row, and then the number of real rows
    following: Indices  # the same key's row a frame later


@kernel
def _assign(alarms: Matrix, bars: Matrix, left: Indices, plan: tuple) -> None:
    """`bars` has a row for an alarm and one for a strong alarm. `left` counts down each key's frames awake."""
    where, rows, starts, following = plan
    count = 0
    for frame in range(len(alarms)):
        starts[frame] = count
        for key in range(len(left)):
            left[key] = max(left[key] - 1, 0)
            if alarms[frame, key] > bars[0, key]:
                left[key] = max(left[key], HOLD, len(alarms) - frame if alarms[frame, key] > bars[1, key] else 0)
            rows[frame, key] = count if left[key] else -1
            if left[key]:
                where[count], following[count] = frame * len(left) + key, -1
                if frame and rows[frame - 1, key] >= 0:
                    following[rows[frame - 1, key]] = count
                count += 1
    starts[len(alarms)] = count


def plan_rows(rng: Generator, alarms: np.ndarray, left: Indices) -> Plan:
    """`alarms` is (frames, clips, keys). `left` is (clips, keys), and carries over to the next batch."""
    frames, weak = len(alarms), ALARM + rng.uniform(0, _DROWSY, len(left)).repeat(left.shape[1])
    bars = np.array([weak, rng.uniform(*_STRONG, left.size)], np.float32)
    where, rows, following = np.empty((3, alarms.size), np.int64)
    starts = np.empty(frames + 1, np.int64)
    arrays = (where, rows.reshape(frames, -1), starts, following)
    _assign(alarms.reshape(frames, -1), bars, left.reshape(-1), arrays)
    return Plan(where[: starts[-1]], rows.reshape(alarms.shape), starts, following[: starts[-1]])


def padded(count: int) -> int:
    """With room for a frame's rows to be rounded up too."""
    return (count + 32) // PADDING * PADDING + PADDING
