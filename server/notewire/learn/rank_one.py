"""One template a key by rank-one NMF (Dessein et al. 2010, section 4.1)."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from notewire.core.arrays import Matrix, Samples, Vector
from notewire.core.notes import NoteSample
from notewire.core.templates import Templates
from notewire.dsp.spectrum import stft
from notewire.engines.base import EngineConfig, Progress
from notewire.learn.keys import as_key, plan_keys

_SECONDS = 0.5  # of each note: it is the opening that has to be recognised
_HOP = round(0.025 * stft.RATE)


def rank_one(spectrogram: Matrix, iterations: int = 20) -> Vector:
    """The w of min ‖V − h·wᵀ‖² by the updates of Eq. 3, scaled to a maximum of 1. V is (frames, bands)."""
    template = spectrogram.mean(axis=0) + np.float32(1e-12)
    for _ in range(iterations):
        gains = spectrogram @ template / (template @ template)  # at rank one, the old value cancels out of Eq. 3
        template = gains @ spectrogram / (gains @ gains)
    return template / template.max()


def _spectrogram(audio: Samples) -> Matrix:
    """Scaled to unit energy, so that soft and loud layers count alike."""
    frames = stft.magnitudes(sliding_window_view(np.pad(audio, (0, stft.LENGTH)), stft.LENGTH)[::_HOP]) + 1e-9
    return frames / np.linalg.norm(frames)


def learn(notes: Sequence[NoteSample], config: EngineConfig, room: Samples | None, progress: Progress) -> Templates:
    plan = plan_keys(notes, config)
    spectra = []
    for key, layers in plan.items():
        takes = [as_key(note, key, stft.RATE, tuning=config.params["tuning"], seconds=_SECONDS) for note in layers]
        spectra.append(rank_one(np.concatenate([_spectrogram(take) for take in takes])))
        progress(len(spectra) / len(plan))
    zeros = np.zeros(len(plan), np.int64)
    return Templates(stft.ANALYSIS, np.array(spectra, np.float32), np.array(list(plan)), zeros, zeros, "")
