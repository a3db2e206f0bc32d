"""The beats of a whole recording, decoded offline.

Dynamic programming finds the likeliest sequence of beats on a coarse grid of times. A least-squares fit then moves
them to where the onsets are.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from notewire.music.beat_filter import FASTEST, PLACES, SLOWEST, STRAY, TEMPO_STEPS
from notewire.music.reader import AccentedOnset

_FRAME = 0.02  # seconds
SCATTER = 0.02  # seconds by which an onset tends to miss its place in the beat
TEMPO_WEIGHT = 0.05  # of the logarithm of each onset's tempo prior
STIFFNESS = 25.0  # the cost of a change in the beat's length, for each neper
SMOOTHING = 1.0  # the weight of a change in the beat's length, against an onset's distance from its place
_AT_A_PLACE = 0.05  # seconds from its place, beyond which an onset does not move the beats
_ANCHOR = 1e-3  # the weight that holds a beat to the coarse grid where there are no onsets
_TEMPI = np.linspace(np.log(SLOWEST), np.log(FASTEST), TEMPO_STEPS)


def find_beats(onsets: Sequence[AccentedOnset], reliabilities: np.ndarray, tempi: tuple[float, float]) -> np.ndarray:
    """Beat times that span the onsets, which are in order of time. Each counts by its reliability, from 0 to 1."""
    times = np.array([onset.time for onset in onsets])
    probabilities = np.array([onset.accent.probabilities for onset in onsets])
    tempo_priors = np.log([onset.accent.tempo_prior for onset in onsets])
    shortest, longest = math.ceil(60 / tempi[1] / _FRAME) - 1, math.floor(60 / tempi[0] / _FRAME) + 1
    lengths = np.arange(shortest, longest + 1)  # of a beat, in frames
    frames = np.round((times - times[0]) / _FRAME).astype(int) + longest  # with room for a beat before the first
    gains = np.column_stack(
        [_gains(frames, probabilities, tempo_priors, reliabilities, int(length), longest) for length in lengths]
    )
    beats = times[0] + (_best_path(gains, lengths) - longest) * _FRAME
    return _fitted(beats, times, probabilities, reliabilities)


def _gains(
    frames: np.ndarray,
    probabilities: np.ndarray,
    tempo_priors: np.ndarray,
    reliabilities: np.ndarray,
    length: int,
    room: int,
) -> np.ndarray:
    """For each frame, the log-likelihood ratio of the onsets within a beat of `length` frames that ends there."""
    until_end = np.arange(1, length + 1)
    misses = (1 - until_end / length - np.array(PLACES)[:, None] + 0.5) % 1 - 0.5  # (places, frames), in beats
    scatter = SCATTER / (length * _FRAME)
    density = np.exp(-0.5 * (misses / scatter) ** 2) / (scatter * np.sqrt(2 * np.pi))
    ratios = probabilities[:, :STRAY] @ density + probabilities[:, STRAY:]
    between = np.maximum(1 - np.abs(_TEMPI - np.log(60 / (length * _FRAME))) / (_TEMPI[1] - _TEMPI[0]), 0)
    gains = reliabilities[:, None] * (np.log(ratios) + TEMPO_WEIGHT * (tempo_priors @ between)[:, None])
    return np.bincount((frames[:, None] + until_end).ravel(), gains.ravel(), frames[-1] + room + 1).astype(np.float32)


def _best_path(gains: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The frames of the beats, by the Viterbi algorithm. A state is the frame at which a beat ends, and its length."""
    longest, every = lengths[-1], np.arange(len(lengths))
    # A change of one frame costs next to nothing, since a steady beat need not be a whole number of them.
    changes = np.maximum(np.abs(lengths[:, None] - lengths) - 0.8, 0) / np.sqrt(lengths[:, None] * lengths)
    costs = STIFFNESS * changes
    totals = np.zeros((longest + 1, len(lengths)))  # of the last so many frames, in a ring
    before = np.zeros(gains.shape, np.uint8)  # the length of the beat before, as an index
    for frame in range(longest + 1, len(gains)):
        options = totals[(frame - lengths) % len(totals)] - costs
        before[frame] = options.argmax(axis=1)
        totals[frame % len(totals)] = options[every, before[frame]] + gains[frame]
    ends = np.arange(len(gains) - longest, len(gains))  # all that lie after the last onset
    last, length = np.unravel_index(totals[ends % len(totals)].argmax(), (longest, len(lengths)))
    path = [int(ends[last])]
    while (frame := path[-1]) > longest:
        path.append(int(frame - lengths[length]))
        length = before[frame, length]
    return np.array(path[::-1])


def _fitted(beats: np.ndarray, times: np.ndarray, probabilities: np.ndarray, reliabilities: np.ndarray) -> np.ndarray:
    """The beats that put the onsets nearest to their places, with the least change of tempo."""
    count = len(beats)
    positions = np.interp(times, beats, np.arange(count))
    beat = np.minimum(positions.astype(int), count - 2)
    places = np.array([*PLACES, 1.0])
    misses = ((positions - beat)[:, None] - places) * np.diff(beats)[beat, None]  # seconds
    nearest = (probabilities[:, [*range(STRAY), 0]] * np.exp(-0.5 * (misses / SCATTER) ** 2)).argmax(axis=1)
    rows, place = np.arange(len(times)), places[nearest]
    weights = np.sqrt(reliabilities) * (np.abs(misses[rows, nearest]) < _AT_A_PLACE)
    shares = np.concatenate([weights * (1 - place), weights * place])
    to_onsets = sparse.csr_array((shares, (np.tile(rows, 2), np.concatenate([beat, beat + 1]))), (len(times), count))
    bends = sparse.csr_array(sparse.eye(count))
    for _ in range(2):
        bends = bends[1:] - bends[:-1]
    normal = to_onsets.T @ to_onsets + SMOOTHING * bends.T @ bends + _ANCHOR * sparse.eye(count)
    return spsolve(normal.tocsc(), to_onsets.T @ (weights * times) + _ANCHOR * beats)
