"""Real singing whose labels give only the onsets. Each note's end and pitch are found in the clean take."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import resample_poly

from lab.synth.material import Material, read_sound
from lab.synth.voice.singing import Sung, loudness
from lab.synth.voice.vocoder import HOP, VocoderFrames, analyse
from notewire.core.arrays import Samples
from notewire.engines.voice.features import LENGTH, RATE

_VALIDATION_EVERY = 6  # takes
_LEFT_OUT = ("1150",)  # a take of this name is among those for measuring
_CHILDREN = range(1201, 1231)  # these takes are labelled later in the vowel than the others
_CHILDREN_LAG = 0.025  # seconds
_AUDIBLE = 15.0  # decibels under its peak, down to which a note goes on
_LONGEST_GAP = 6  # frames without a voice that a note outlasts
_TRANSITION = 3  # frames before the next onset, which are on their way to the next pitch
_OWN_SPEED = 40  # a take is resampled by a ratio over this
_SPEEDS = (30, 60)  # the range of that ratio's numerator: five semitones up to seven down


class Take(NamedTuple):
    audio: Samples
    onsets: np.ndarray  # seconds


def _read(path: Path) -> Take:
    onsets = np.loadtxt(path.with_suffix(".csv"), delimiter=",", skiprows=1)[:, 0]
    return Take(read_sound(path, RATE), onsets - _CHILDREN_LAG * (int(path.stem) in _CHILDREN))


def takes(material: Material) -> list[Take]:
    paths = [path for path in sorted((material.data / "singing").glob("*.ogg")) if path.stem not in _LEFT_OUT]
    own = [path for index, path in enumerate(paths) if (index % _VALIDATION_EVERY != 0) == material.training]
    return [_read(path) for path in own[: material.variety]]


def labelled(take: Take) -> tuple[VocoderFrames, list[Sung]]:
    """A note lasts while the voice does, and its pitch is its median. A note that began before the take is left out."""
    count = len(take.audio) // HOP
    voice = VocoderFrames(*(values[:count] for values in analyse(np.pad(take.audio, (0, LENGTH)))))
    levels = loudness(voice.envelopes)
    onsets = [onset for onset in np.rint(take.onsets * RATE / HOP).astype(int).tolist() if 0 <= onset < count]
    notes = []
    for onset, following in zip(onsets, [*onsets[1:], count], strict=False):
        span = slice(onset, max(following - _TRANSITION, onset + 1))
        (voiced,) = np.nonzero((voice.voicing[span] > 0.5) & (levels[span] > levels[span].max() - _AUDIBLE))
        if len(voiced):
            voiced = onset + np.split(voiced, np.flatnonzero(np.diff(voiced) > _LONGEST_GAP) + 1)[0]
            notes.append(Sung(onset, int(voiced[-1]) + 1, float(np.median(voice.pitches[voiced]))))
    centred = np.convolve(voice.pitches, [0.5, 0.5])[:count]  # the pitch is measured half a frame after the envelope
    return voice._replace(pitches=centred.astype(np.float32)), notes


def excerpts(all_takes: list[Take], frames: int, rng: Generator) -> Iterator[Take]:
    """At random speeds, which move the pitch and the formants too. Each begins shortly before a note."""
    lengths = np.array([len(take.audio) for take in all_takes])
    while True:
        audio, onsets = all_takes[rng.choice(len(all_takes), p=lengths / lengths.sum())]
        stretch = int(rng.integers(*_SPEEDS))
        needed = frames * HOP * _OWN_SPEED // stretch + 1
        fitting = max(1, int(np.searchsorted(onsets, (len(audio) - needed) / RATE)))
        start = max(0, round((onsets[rng.integers(fitting)] - 0.05) * RATE))
        moved = resample_poly(audio[start : start + needed], stretch, _OWN_SPEED)[: frames * HOP]
        yield Take(np.pad(moved, (0, frames * HOP - len(moved))), (onsets - start / RATE) * stretch / _OWN_SPEED)
