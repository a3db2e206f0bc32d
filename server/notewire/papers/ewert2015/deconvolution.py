"""The iteration of Ewert et al. 2015: a dynamic programme for each key, then one update of all sound objects."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from notewire.core.arrays import Indices, Matrix
from notewire.dsp.solvers.patterns import decode, render, update
from notewire.dsp.spectrum.logfreq import LEAD
from notewire.offline.observed import Observed

_NO_TAIL = np.zeros(0, np.float32)
_STEPS = 10  # of Eq. 5 in each iteration
_BEAM = 0.3  # the share of its best saving that an object may lose before the search drops it
_FADED = 0.1  # of A_min: an object under it leaves the list, and its start is not tried again
_RISE = 0.3  # the least rise at a candidate start, as a share of what then sounds (square roots of both)
_ONE_STROKE = 3  # frames: objects of a key that start this close share one note between them


def onset_candidates(data: Matrix, patterns: Matrix) -> np.ndarray:
    """(keys, frames): whether an object may start there, which is within a frame of a sharp rise in the key's bands."""
    after = np.pad(data, ((0, LEAD + 1), (0, 0)), mode="edge")[LEAD + 1 :]
    attacks = patterns[:, -1, LEAD + 1] ** 2
    attacks /= attacks.sum(axis=1, keepdims=True)
    rise = np.pad(attacks @ np.sqrt(np.maximum(after - data, 0)).T, ((0, 0), (1, 1)))
    here = rise[:, 1:-1]
    peaks = (here > _RISE * (attacks @ np.sqrt(after).T)) & (here >= rise[:, :-2]) & (here >= rise[:, 2:])
    peaks = np.pad(peaks, ((0, 0), (1, 1)))
    return peaks[:, :-2] | peaks[:, 1:-1] | peaks[:, 2:]


class Deconvolution:
    """Starts as in section 2.3: every key silent, and every activation at A_min.

    Our A_min is `threshold` times the level around each frame, so that one value serves loud and soft passages.
    It rises with the number of layers, since a mixture of layers also fits a false note better.
    """

    def __init__(self, observed: Observed, patterns: Matrix, *, threshold: float, shortest: int, printed: bool) -> None:
        self._observed, self._patterns, self._shortest, self._printed = observed, patterns, shortest, printed
        keys, layers = patterns.shape[:2]
        self._least = np.float32(threshold * layers**0.25) * observed.level
        self._may_start = onset_candidates(observed.data, patterns) & observed.audible
        self._activity = np.tile(self._least[:, None] / np.float32(layers), (keys, 1, layers))  # the paper's A
        self._model = np.tile(observed.floor, (len(observed.data), 1))
        self.objects = np.zeros((0, 3), np.int64)  # the paper's L
        self.activations = np.zeros((0, layers), np.float32)

    def iterate(self) -> None:
        self._lend_to_neighbours()
        with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:  # type: ignore[attr-defined]
            self.amend(np.concatenate(list(pool.map(self._decode, range(len(self._patterns))))))

    def amend(self, found: Indices) -> None:
        """Adds objects to the list, each replacing any with its key and start, and updates all the activations."""
        objects = np.concatenate([found, self.objects])
        objects = objects[np.unique(objects[:, 1] * len(self._patterns) + objects[:, 0], return_index=True)[1]]
        keys, starts = objects[:, 0], objects[:, 1]
        activations = self._activity[keys, starts]
        data, floor = self._observed.data, self._observed.floor
        self._model = update(data, floor, self._patterns, objects, activations, _NO_TAIL, _STEPS)
        self._activity[keys, starts] = activations
        alive = activations.sum(axis=1) > _FADED * self._least[starts]
        self._may_start[keys, starts] = alive
        render(self._patterns, objects[~alive], activations[~alive], _NO_TAIL, -1.0, self._model)
        self.objects, self.activations = objects[alive], activations[alive]

    def strokes(self) -> Iterator[tuple[int, float, int, float]]:
        """(key, first frame, end frame, activation) of each note above A_min.

        An attack that falls between two frames is modelled by an object on each, so close objects are added up.
        False objects are mostly short, so the threshold is a little higher for short ones and lower for long ones.
        """
        for key in np.unique(self.objects[:, 0]):
            own = self.objects[:, 0] == key
            (_, starts, lengths), weights = self.objects[own].T, self.activations[own].sum(axis=1)
            while weights[strongest := weights.argmax()] > 0:
                shares = weights * (np.abs(starts - starts[strongest]) <= _ONE_STROKE)
                weights = weights - shares
                total = float(shares.sum())
                if total * (min(lengths[strongest], 15) / 10) ** 0.3 > self._least[starts[strongest]]:
                    yield int(key), float(shares @ starts) / total, int(starts[strongest] + lengths[strongest]), total

    def _lend_to_neighbours(self) -> None:
        """Lets an object move by a frame: one that began early would otherwise always beat its neighbour at A_min."""
        order = self.activations.sum(axis=1).argsort()  # so that the strongest lender is written last
        (keys, starts, _), activations = self.objects[order].T, self.activations[order]
        for step in (-1, 1):
            beside = (starts + step).clip(0, len(self._least) - 1)
            weaker = self._activity[keys, beside].sum(axis=1) < activations.sum(axis=1)
            self._activity[keys[weaker], beside[weaker]] = activations[weaker]
            self._may_start[keys[weaker], beside[weaker]] = True

    def _decode(self, key: int) -> Indices:
        own, rest = self.objects[:, 0] == key, self._model.copy()
        render(self._patterns, self.objects[own], self.activations[own], _NO_TAIL, -1.0, rest)
        np.maximum(rest, self._observed.floor, out=rest)
        starts, layers, activity = np.flatnonzero(self._may_start[key]), self._patterns[key], self._activity[key]
        spans = decode(self._observed.data, rest, layers, starts, activity, self._shortest, _BEAM, self._printed)
        return np.column_stack([np.full(len(spans), key), spans])
