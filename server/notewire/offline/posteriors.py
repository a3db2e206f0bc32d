"""The tracker, decoded offline: each onset is read when it is oldest, and several passes are averaged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from notewire.core.arrays import Indices, Matrix, Samples
from notewire.core.clock import HOP
from notewire.engines.base import Engine, EngineConfig, Progress
from notewire.engines.tracker.front_end import Tracker
from notewire.engines.tracker.ignoring import resampled
from notewire.engines.tracker.network import AGES, SOUNDING, SOUNDING_LAG, VELOCITY
from notewire.engines.tracker.struck import Struck

_LATE = range(AGES - 6, AGES - 1)  # the ages, in frames, at which the network is asked about an onset
_APART = 5  # frames: no key is struck again sooner
_RUN_ON = 0.25  # seconds of silence after the end, so that the last notes come of age


class Pass(NamedTuple):
    """One pass: the recording is played `semitones` higher, and so faster, after `delay` seconds of silence."""

    semitones: int = 0
    delay: float = 0.0


class Candidate(NamedTuple):
    """A possible note. `strength` is an activation, and `limit` is when its key is next struck."""

    onset: float
    pitch: int
    probability: float
    strength: float
    offset: float = 0.0
    limit: float = 0.0


@dataclass(frozen=True)
class Posteriors:
    """(frames, keys): that a key was struck in a frame, that it was sounding, and log2 of its strength if struck.

    Frame n is centred at (n + ½)·HOP.
    """

    pitches: Indices
    struck: Matrix
    sounding: Matrix
    strength: Matrix

    def candidates(self, least: float) -> list[Candidate]:
        """The peaks of `struck` that hold a probability of at least `least`, by onset."""
        smooth = convolve1d(self.struck, [0.7, 1, 0.7], axis=0, mode="constant")
        mass = convolve1d(self.struck, np.ones(5), axis=0, mode="constant")
        moment = convolve1d(self.struck, [2, 1, 0, -1, -2], axis=0, mode="constant")
        peaks = (smooth == maximum_filter1d(smooth, 2 * _APART - 1, axis=0)) & (mass >= least)
        return sorted(
            Candidate(
                float(frame + 0.5 + moment[frame, key] / mass[frame, key]) * HOP,
                int(self.pitches[key]),
                float(mass[frame, key]),
                float(2 ** self.strength[frame, key]),
            )
            for frame, key in np.argwhere(peaks)
        )

    def sounding_before(self, note: Candidate) -> float:
        frame = int(note.onset / HOP) - _APART + 1
        return float(self.sounding[frame, note.pitch - self.pitches[0]]) if frame >= 0 else 0.0

    def ended(self, candidates: Sequence[Candidate], release: float, sure: float = 0.0) -> list[Candidate]:
        """Ends each where `sounding` has been most above `release`. One as likely as `sure` ends the one before."""
        limits = dict.fromkeys(self.pitches.tolist(), len(self.sounding) * HOP)
        notes = []
        for note in reversed(candidates):
            first, limit = int(note.onset / HOP), limits[note.pitch]
            sounding = self.sounding[first : max(first + 1, round(limit / HOP)), note.pitch - self.pitches[0]]
            offset = (first + 1 + int(np.cumsum(sounding - release).argmax())) * HOP
            notes.append(note._replace(offset=min(offset, limit), limit=limit))
            if note.probability >= sure:
                limits[note.pitch] = note.onset
        return notes[::-1]


def run_passes(
    config: EngineConfig, audio: Samples, rate: float, passes: Sequence[Pass], progress: Progress
) -> Posteriors:
    assert config.weights is not None and config.templates is not None
    pitches = np.asarray(config.weights["keys"], np.int64)
    times = (np.arange(int(len(audio) / rate / HOP) + 1) + 0.5) * HOP
    total, votes = np.zeros((3, len(times), len(pitches)), np.float32), np.zeros(len(pitches), np.float32)
    for done, one in enumerate(passes, 1):
        speed = 2 ** (one.semitones / 12)
        padded = np.pad(audio, (round(one.delay * rate), round(_RUN_ON * rate * speed)))
        transposed = replace(config, method=Struck, templates=resampled(config.templates, speed))
        found = _run(transposed.engine(rate * speed), padded)
        found[0] /= speed  # a probability for each frame, and the frames were longer
        place = ((times + one.delay) / speed / HOP - 0.5).clip(0, found.shape[1] - 1.001)
        below, share = place.astype(int), (place % 1).astype(np.float32)[:, None]
        keys = np.flatnonzero(np.isin(pitches + one.semitones, pitches))
        total[..., keys] += ((1 - share) * found[:, below] + share * found[:, below + 1])[..., keys + one.semitones]
        votes[keys] += 1
        progress(done / len(passes))
    return Posteriors(pitches, *(total / votes))


def _run(engine: Engine, audio: Samples) -> np.ndarray:
    """The three arrays of `Posteriors` for one pass, with the network's lags taken out."""
    tracker, outputs, levels = engine.front_end, [], []
    assert isinstance(tracker, Tracker)
    for _ in engine.frames(audio):
        outputs.append(tracker.outputs.copy())
        levels.append(tracker.features.level)
    frames, out = len(outputs) - AGES, np.array(outputs)
    struck = np.mean([out[age : age + frames, :, age] for age in _LATE], axis=0)
    strength = (out[..., VELOCITY] + np.log2(levels, dtype=np.float32)[:, None])[_LATE[0] :]
    return np.array([struck, out[SOUNDING_LAG:, :, SOUNDING][:frames], strength[:frames]])
