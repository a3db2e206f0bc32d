"""From a data folder to the voice's weights."""

from itertools import islice
from pathlib import Path

import numpy as np

from lab.harness.measuring import changed, transcribe
from lab.synth.material import Material, Role
from lab.train.voice.clips import Clip, clips, lesson
from lab.train.voice.scoring import note_scores
from notewire.core.clock import HOP
from notewire.core.errors import NotewireError
from notewire.core.folders import atomic_write
from notewire.core.params import Params
from notewire.engines.base import EngineConfig
from notewire.engines.voice.ear import RATE
from notewire.engines.voice.engine import VoiceEngine

CLIPS, STEPS, VALIDATION_CLIPS = 700, 1000, 50
_THRESHOLDS = (0.3, 0.4, 0.5, 0.6)
_LEAST_F1 = 60.0
_SOURCE = (
    "LibriSpeech (Panayotov et al., CC BY 4.0); impulse responses from OpenAIR (public domain or CC BY); "
    "stage noises (CC0, CC BY 3.0, public domain)"
)


def validate(config: EngineConfig, validation: list[Clip]) -> tuple[float, float]:
    """Onset F1 and median delay in ms, on the clips in which somebody sings."""
    sung = [clip for clip in validation if clip.notes]
    truths = [np.array(clip.notes) * (HOP, HOP, 1) for clip in sung]
    scores = note_scores(truths, [transcribe(config, clip.audio, RATE) for clip in sung])
    return scores.onsets, scores.delay


def build(data: Path, work: Path, out: Path) -> None:
    """Writes the weights only if they pass on speakers and rooms that they have not heard."""
    from lab.train.voice.model import fit

    work.mkdir(parents=True, exist_ok=True)
    if not (stored := work / "lessons.npz").exists():
        features, wanted = zip(
            *map(lesson, islice(clips(Material(data), np.random.default_rng(0)), CLIPS)), strict=True
        )
        with atomic_write(stored) as scratch:
            np.savez(scratch, features=features, wanted=wanted)
    with np.load(stored) as lessons:
        weights = fit(lessons["features"], lessons["wanted"], STEPS, work / "checkpoint.pt").export()
    validation = list(islice(clips(Material(data, role=Role.VALIDATION), np.random.default_rng(1)), VALIDATION_CLIPS))
    config = EngineConfig("voice", VoiceEngine, Params(VoiceEngine.PARAMS), weights=weights)
    results = {value: validate(changed(config, threshold=value), validation) for value in _THRESHOLDS}
    for threshold, (onsets, delay) in results.items():
        print(f"voice, validation at threshold {threshold}: onset F1 {onsets:.1f} at {delay:.0f} ms")
    if max(results.values())[0] < _LEAST_F1:
        raise NotewireError(f"The voice's weights did not reach an onset F1 of {_LEAST_F1:g}, and were not written.")
    (out / "weights").mkdir(parents=True, exist_ok=True)
    with atomic_write(out / "weights" / "voice.npz") as scratch:
        np.savez(scratch, source=_SOURCE, **weights)  # type: ignore[arg-type]
