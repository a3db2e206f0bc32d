"""The tracker, read with hindsight: each onset is judged when it is oldest, and several hearings are averaged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from notewire.core.arrays import Indices, Matrix, Samples
from notewire.core.clock import HOP
from notewire.engines.base import EngineConfig, Progress
from notewire.engines.tracker.ignoring import resampled
from notewire.engines.tracker.network import AGES, SOUNDING, SOUNDING_LAG, VELOCITY
from notewire.engines.tracker.struck import StruckEngine

_LATE = range(AGES - 6, AGES - 1)  # the ages, in frames, at which the network is asked about an onset
_APART = 5  # frames: no key is struck again sooner
_RUN_ON = 0.25  # seconds of silence after the end, so that the last notes come of age


class Hearing(NamedTuple):
    """One pass: the recording is played `semitones` higher, and so faster, after `delay` seconds of silence."""

    semitones: int = 0
    delay: float = 0.0


class Candidate(NamedTuple):
    """A possible note. `strength` is an activation, and `limit` is when its key is next struck."""

    onset: float
    pitch: int
    chance: float
    strength: float
    offset: float = 0.0
    limit: float = 0.0


@dataclass(frozen=True)
class Chances:
    """(frames, keys): that a key was struck in a frame, that it was sounding, and log2 of its strength if struck.

    Frame n is centred at (n + ½)·HOP.
    """

    pitches: Indices
    struck: Matrix
    sounding: Matrix
    strength: Matrix

    def candidates(self, least: float) -> list[Candidate]:
        """The peaks of `struck` that hold a chance of at least `least`, by onset."""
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
        """Ends each where `sounding` has been most above `release`. A chance of `sure` limits the note before it."""
        limits = dict.fromkeys(self.pitches.tolist(), len(self.sounding) * HOP)
        notes = []
        for note in reversed(candidates):
            first, limit = int(note.onset / HOP), limits[note.pitch]
            sounding = self.sounding[first : max(first + 1, round(limit / HOP)), note.pitch - self.pitches[0]]
            offset = (first + 1 + int(np.cumsum(sounding - release).argmax())) * HOP
            notes.append(note._replace(offset=min(offset, limit), limit=limit))
            if note.chance >= sure:
                limits[note.pitch] = note.onset
        return notes[::-1]


def listen(
    config: EngineConfig, audio: Samples, rate: float, hearings: Sequence[Hearing], progress: Progress
) -> Chances:
    assert config.weights is not None and config.templates is not None
    pitches = np.asarray(config.weights["keys"], np.int64)
    times = (np.arange(int(len(audio) / rate / HOP) + 1) + 0.5) * HOP
    total, votes = np.zeros((3, len(times), len(pitches)), np.float32), np.zeros(len(pitches), np.float32)
    for done, hearing in enumerate(hearings, 1):
        speed = 2 ** (hearing.semitones / 12)
        padded = np.pad(audio, (round(hearing.delay * rate), round(_RUN_ON * rate * speed)))
        engine = StruckEngine(replace(config, templates=resampled(config.templates, speed)), rate * speed)
        heard = _hear(engine, padded, int(rate * speed * HOP))
        heard[0] /= speed  # a chance for each frame, and the frames were longer
        place = ((times + hearing.delay) / speed / HOP - 0.5).clip(0, heard.shape[1] - 1.001)
        below, share = place.astype(int), (place % 1).astype(np.float32)[:, None]
        keys = np.flatnonzero(np.isin(pitches + hearing.semitones, pitches))
        total[..., keys] += ((1 - share) * heard[:, below] + share * heard[:, below + 1])[..., keys + hearing.semitones]
        votes[keys] += 1
        progress(done / len(hearings))
    return Chances(pitches, *(total / votes))


def _hear(engine: StruckEngine, audio: Samples, block: int) -> np.ndarray:
    """`Chances`' three arrays for one pass, with the network's lags taken out. A `block` is at most one hop."""
    outputs, levels = [], []
    for start in range(0, len(audio), block):
        if engine.process(audio[start : start + block]):
            outputs.append(engine.tracker.outputs.copy())
            levels.append(engine.tracker.features.level)
    frames, out = len(outputs) - AGES, np.array(outputs)
    struck = np.mean([out[age : age + frames, :, age] for age in _LATE], axis=0)
    strength = (out[..., VELOCITY] + np.log2(levels, dtype=np.float32)[:, None])[_LATE[0] :]
    return np.array([struck, out[SOUNDING_LAG:, :, SOUNDING][:frames], strength[:frames]])
