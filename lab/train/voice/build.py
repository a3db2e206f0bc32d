"""From a data folder to the voice's weights."""

from functools import partial
from itertools import chain, islice

import numpy as np
from numpy.random import Generator

from lab.harness.measuring import changed, transcribe
from lab.synth.material import Role
from lab.train.loop import train
from lab.train.manifest import credit, listed
from lab.train.run import Run, TrainingConfig
from lab.train.voice.clips import SungClip, clips, features_and_targets
from lab.train.voice.model import VoiceModel, batch_losses
from lab.train.voice.scoring import note_scores
from notewire.core.clock import HOP
from notewire.core.errors import NotewireError
from notewire.core.params import Params
from notewire.engines.base import EngineConfig
from notewire.engines.voice.engine import Singing
from notewire.engines.voice.features import RATE

_SHARDS = 5
_SHARD_CLIPS = 400
_VALIDATION_CLIPS = 50
_TRAINING = TrainingConfig(steps=2000, learning_rate=0.002, weight_decay=0.2, max_gradient_norm=2.0)
_NEW_SHARE = 0.5  # of a blend with the starting weights, which validates better than either
_THRESHOLDS = (0.3, 0.4, 0.5, 0.6)
_LEAST_F1 = 60.0


def validate(config: EngineConfig, validation: list[SungClip]) -> tuple[float, float]:
    """Onset F1 and median delay in ms, on the clips in which somebody sings."""
    sung = [clip for clip in validation if clip.notes]
    truths = [np.array(clip.notes) * (HOP, HOP, 1) for clip in sung]
    scores = note_scores(truths, [transcribe(config, clip.audio, RATE) for clip in sung])
    return scores.onsets, scores.delay


def build(run: Run) -> None:
    """Writes the weights only if they pass on singers, speakers and rooms that they have not heard."""

    def shard(rng: Generator) -> list[tuple[np.ndarray, np.ndarray]]:
        return list(map(features_and_targets, islice(clips(run.material(), rng), run.size(_SHARD_CLIPS, quick=4))))

    examples = chain(*run.shards("voice", run.size(_SHARDS, quick=1), shard))
    features, targets = map(np.array, zip(*examples, strict=True))
    losses = partial(batch_losses, features, targets)
    training = run.training(_TRAINING)
    weights = train(VoiceModel, losses, training, run.work / "voice/voice.pt", start=run.start("voice")).export()
    weights = run.blended("voice", weights, _NEW_SHARE)
    held_out = clips(run.material(Role.VALIDATION), np.random.default_rng(1))
    validation = list(islice(held_out, run.size(_VALIDATION_CLIPS, quick=2)))
    config = EngineConfig("voice", Singing, Params(Singing.PARAMS), weights=weights)
    results = {value: validate(changed(config, threshold=value), validation) for value in _THRESHOLDS}
    for threshold, (onsets, delay) in results.items():
        print(f"voice, validation at threshold {threshold}: onset F1 {onsets:.1f} at {delay:.0f} ms")
    if max(results.values())[0] < _LEAST_F1 and not run.quick:
        raise NotewireError(f"The voice's weights did not reach an onset F1 of {_LEAST_F1:g}, and were not written.")
    run.publish("voice", weights, credit("voice"))
    onsets, delay = results[config.params["threshold"]]
    figures = {"onsets": onsets, "delay": delay}
    run.describe(
        "voice", {"clips": len(features), "steps": training.steps, "validation": figures, "sources": listed("voice")}
    )
