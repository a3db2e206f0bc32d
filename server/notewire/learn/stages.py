"""Three templates a key for the tracker (attack, loud decay, soft or late decay), and noise templates."""

from collections.abc import Mapping, Sequence

import numpy as np

from notewire.core.arrays import Matrix, Samples
from notewire.core.notes import NoteSample
from notewire.core.templates import NOISE, Templates
from notewire.dsp.spectrum import bands
from notewire.dsp.spectrum.bands import unit
from notewire.dsp.spectrum.framer import resample
from notewire.engines.base import EngineConfig, Progress
from notewire.engines.tracker.observer import STAGES
from notewire.learn.keys import as_key, plan_keys

_TIMES = np.array([0.025, 0.04, 0.055, 0.11, 0.16, 0.22, 0.35, 0.55, 0.8])  # after the attack; three for each stage
_NOISE_SHAPES = 8


def stage_spectra(takes: Sequence[Samples]) -> Matrix:
    """(STAGES, bands) for one key, from its layers (soft to loud) at the analysis rate.

    Louder frames count for more within a stage, so that a note that has died adds little of the room.
    """
    frames = np.array([bands.spectra_at(take, _TIMES) for take in takes])
    frames /= np.linalg.norm(frames[:, 3], axis=1)[:, None, None] + 1e-20
    attack, early, late = frames.reshape(len(takes), STAGES, -1, bands.BANDS).mean(axis=2).swapaxes(0, 1)
    loud = np.arange(1, len(takes) + 1)
    return unit(np.array([attack.sum(axis=0), loud @ early, loud[::-1] @ (late + 0.05 * early)]))


def noise_spectra(room: Samples | None = None) -> Matrix:
    """Overlapping smooth humps that add up to any broad noise, and the room's own spectrum if it was recorded."""
    centres = np.linspace(0, bands.BANDS - 1, _NOISE_SHAPES)
    shapes = np.exp(-0.5 * ((np.arange(bands.BANDS) - centres[:, None]) / (0.55 * centres[1])) ** 2) + 1e-4
    if room is not None and len(room) > 2 * bands.SIZE and room.std() > 0:
        times = np.linspace(bands.SIZE, len(room), 24) / bands.RATE
        shapes = np.vstack([shapes, np.median(bands.spectra_at(room, times), axis=0)])
    return unit(shapes)


def assemble(by_key: Mapping[int, Matrix], room: Samples | None = None, source: str = "") -> Templates:
    """Templates from each key's `stage_spectra`."""
    noise = noise_spectra(room)
    pitches = np.concatenate([np.repeat(list(by_key), STAGES), np.full(len(noise), NOISE)])
    stages = np.concatenate([np.tile(np.arange(STAGES), len(by_key)), np.zeros(len(noise), np.int64)])
    return Templates(bands.ANALYSIS, np.vstack([*by_key.values(), noise]), pitches, stages, 0 * stages, source)


def learn(notes: Sequence[NoteSample], config: EngineConfig, room: Samples | None, progress: Progress) -> Templates:
    plan, tuning = plan_keys(notes, config), config.params["tuning"]
    by_key = {}
    for key, layers in plan.items():
        by_key[key] = stage_spectra([as_key(note, key, bands.RATE, tuning=tuning, seconds=1) for note in layers])
        progress(len(by_key) / len(plan))
    return assemble(by_key, None if room is None else resample(room, notes[0].rate, bands.RATE, tuning=tuning))
