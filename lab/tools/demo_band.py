"""Renders the bundled demo band: a piano, a violin and drums, and a loudspeaker that plays a bass line.

The music is Pachelbel's Canon in D. Each microphone also hears the loudspeaker and the other players.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import fftconvolve, resample_poly

from lab.synth.material import MEASURING_PIANO
from lab.synth.rooms import modelled_room
from lab.synth.sampler import Sampler, recorded_notes
from notewire.core.arrays import Samples
from notewire.core.folders import DEMO_BAND
from notewire.core.notes import Note
from notewire.io.audio.files import read_audio

RATE = 16000
_BEAT = 0.6  # seconds
_BASS = (38, 33, 35, 30, 31, 26, 31, 33)  # each for two beats
_CHORDS = (
    (62, 66, 69),
    (61, 64, 69),
    (59, 62, 66),
    (57, 61, 66),
    (55, 59, 62),
    (54, 57, 62),
    (55, 59, 62),
    (57, 61, 64),
)
_MELODY = (78, 76, 74, 73, 71, 69, 71, 73, 86, 85, 83, 81, 79, 78, 79, 76)
_DRUMS = {"036_KdrumL_v4": (0, 2), "038_Snare_v4": (1, 3), "042_HihatClosed_v4": tuple(np.arange(0, 4, 0.5))}  # beats
_INTRO = 4  # steps of two beats in which the loudspeaker plays alone, as it should at a soundcheck
_SECONDS = 0.5 + 2 * _BEAT * (_INTRO + len(_MELODY)) + 1
_SPEAKER_GAIN = 0.6  # in each microphone
_NEIGHBOUR_GAIN = 0.05
_NOISE = 5e-5  # RMS


def _played(data: Path, instrument: str, steps: Sequence[tuple[int, ...]], velocity: int) -> Samples:
    """A step every two beats."""
    starts = 0.5 + 2 * _BEAT * np.arange(len(steps))
    notes = [
        Note(t, t + 1.8 * _BEAT, p, velocity, t) for t, pitches in zip(starts, steps, strict=True) for p in pitches
    ]
    return Sampler(recorded_notes(data, instrument), RATE).render(notes, _SECONDS)


def _drums(data: Path) -> Samples:
    out = np.zeros(round(_SECONDS * RATE), np.float32)
    for name, beats in _DRUMS.items():
        audio, rate = read_audio(data / "kits" / "muldjord" / f"{name}.flac")
        hit = resample_poly(audio, RATE, rate) / np.abs(audio).max() * (0.05 if "Hihat" in name else 0.15)
        for beat in (4 * bar + beat for bar in range(len(_MELODY) // 2) for beat in beats):
            rest = out[round((0.5 + (2 * _INTRO + beat) * _BEAT) * RATE) :]
            rest[: len(hit)] += hit[: len(rest)]
    return out


def main(data: Path) -> None:
    rng = np.random.default_rng(1680)

    def across_the_room(sound: Samples) -> np.ndarray:
        delay = np.zeros(round(rng.uniform(0.006, 0.015) * RATE))
        return np.asarray(fftconvolve(sound, np.r_[delay, modelled_room(rng, RATE, 0.3)])[: len(sound)])

    rest: list[tuple[int, ...]] = [()] * _INTRO
    players = [
        _played(data, MEASURING_PIANO, [*rest, *_CHORDS, *_CHORDS], 60),
        _played(data, "violin", [*rest, *((pitch,) for pitch in _MELODY)], 70),
        _drums(data),
    ]
    feed = _played(data, "bass-growly", [(pitch + 12,) for pitch in (*_BASS[-_INTRO:], *_BASS, *_BASS)], 90)
    microphones = [
        own
        + _SPEAKER_GAIN * across_the_room(feed)
        + _NEIGHBOUR_GAIN * sum(across_the_room(other) for other in players if other is not own)
        + rng.normal(0, _NOISE, len(own))
        for own in players
    ]
    soundfile.write(DEMO_BAND, np.column_stack([*microphones, feed]), RATE, "PCM_16")
