"""A piece of a recording as the patterns see it."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from notewire.core.arrays import Matrix, Samples, Vector
from notewire.core.params import Params
from notewire.dsp.spectrum.framer import resample
from notewire.dsp.spectrum.logfreq import HOP, RATE, spectrogram
from notewire.offline.dictionary import WEIGHTS

_NEARBY = 31  # frames: a note is soft or loud by what sounds within 0.3 s of it
_QUIETEST = 1e-3  # −80 dBFS
_CUSHION = np.float32(0.003)  # of the level, added to data and model alike: detail under it counts for little
_OVER_NOISE = 3.0  # steady noise peaks at under twice its floor


@dataclass(frozen=True)
class Observed:
    """`data` is the weighted spectrogram, and `floor` the part of every frame that no note need explain.

    `level` is the loudness around each frame, and `audible` whether that is more than the room's noise.
    """

    data: Matrix
    floor: Vector
    level: Vector
    audible: np.ndarray
    hop: float  # in the recording's own seconds, which retuning stretches

    @classmethod
    def of(cls, audio: Samples, rate: float, params: Params) -> "Observed":
        at_rate = resample(audio - audio.mean(), rate, RATE, tuning=params["tuning"])
        magnitudes = spectrogram(at_rate * np.float32(10 ** (params["gain"] / 20)))
        noise = uniform_filter1d(magnitudes, 10, axis=0)[10:-10].min(axis=0, initial=np.inf)
        noise = noise.clip(min=0) if len(magnitudes) > 100 else 0 * magnitudes[0]  # under 2 s may be all one note
        loudness = np.linalg.norm(magnitudes, axis=1)
        nearby = maximum_filter1d(loudness, _NEARBY)
        audible = nearby > _OVER_NOISE * np.linalg.norm(noise) + _QUIETEST
        level = (nearby + 0.1 * np.percentile(loudness, 90) + _QUIETEST).astype(np.float32)
        floor, cushion = (0.5 * noise * WEIGHTS).astype(np.float32), _CUSHION * level.mean()
        data = np.maximum(magnitudes * WEIGHTS, floor) + cushion
        return cls(data, floor + cushion, level, audible, HOP * 440.0 / params["tuning"])
