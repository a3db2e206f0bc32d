"""Trains the classifier on episodes, in which a few sounds are taught and then played among untaught ones."""

from collections.abc import Iterator

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from lab.synth.percussion.clips import PercussionClip, choose_kit, drumming, playing
from lab.synth.percussion.instruments import invent, retuned
from lab.synth.percussion.library import HELD, OTHER, ROLES, Library, SampledSound
from lab.synth.percussion.shaping import equaliser
from lab.synth.signals import convolve, gain
from lab.train.loop import train
from lab.train.run import Run, TrainingConfig, Weights
from lab.train.sounds.models import ClassifierModel
from notewire.core.clock import HOP
from notewire.engines.sounds import spectrum
from notewire.engines.sounds.classifier import by_zone
from notewire.engines.sounds.front_end import ClassTable
from notewire.engines.sounds.matching import CANDIDATES, MAP_LIMIT, PAST, worth_a_look
from notewire.engines.sounds.network import ANYTHING, OLDEST, OnsetNetwork
from notewire.engines.sounds.taught import AGES, ATTACK_STAGES, Sound, evenly

_SECONDS = 4.0  # of an episode
_EXAMPLE_SECONDS = 0.12  # of a hit that teaches
_TIMES = np.arange(1, round(_SECONDS / HOP) + 1) * HOP
_SETS = 80  # episodes of taught sounds in a shard
_KITS = 20  # episodes of taught drum kits in a shard
_SHARDS = 7
_TRAINING = TrainingConfig(steps=2000, learning_rate=0.005)
_MAP_STEP = MAP_LIMIT / 127  # maps are kept as bytes
_SAME_ONSET = 0.02  # seconds by which a hit may be older than the onset that is looked at
_BATCH = 256


def _sibling(rng: Generator, piece: SampledSound) -> SampledSound:
    """As another spot on the same body or box."""
    colour, semitones = equaliser(rng, tilt=rng.normal(0, 1.5), ripple=rng.uniform(2, 6), knots=14), rng.normal(0, 3)
    return SampledSound(
        piece.kit, piece.name, piece.role, [convolve(retuned(hit[:16000], semitones), colour) for hit in piece.hits]
    )


def _episode(rng: Generator, library: Library, invented: list[SampledSound]) -> PercussionClip:
    struck = [piece for piece in library.pieces if piece.role != HELD]
    knocks = [piece for piece in invented if piece.role == OTHER]
    mixtures = (knocks, knocks + invented + struck, library.playing(OTHER), library.pieces, struck)
    pool = mixtures[rng.choice(len(mixtures), p=[0.3, 0.25, 0.15, 0.2, 0.1])]
    count, untaught = rng.choice([1, 2, 3, 4, 6, 6, 6, 8, 12]), rng.choice([0, 0, 2, 3])
    pieces = [pool[index] for index in rng.choice(len(pool), count + untaught, replace=False)]
    for index in range(1, count):
        if rng.random() < 0.2:
            pieces[index] = _sibling(rng, pieces[rng.integers(index)])
    examples = int(rng.choice([1, 2, 3, 4, 4, 4, 4, 6, 8]))
    options = {"untaught": pieces[count:], "taught": _EXAMPLE_SECONDS, "examples": examples, "interference": 0.2}
    return playing(rng, library, pieces[:count], _SECONDS, **options)  # type: ignore[arg-type]


def _taught(rng: Generator, clip: PercussionClip) -> list[Sound]:
    """Sometimes at another gain, or through another microphone, than that of the playing."""
    overall, each = gain(rng.normal(0, 10) * (rng.random() < 0.35)), 8 * (rng.random() < 0.25)
    bumps = rng.normal(0, 2.5, 6) * (rng.random() < 0.25)
    colour = np.tile(10 ** (np.interp(np.linspace(0, 5, spectrum.BANDS), range(6), bumps) / 20), spectrum.SLICES)
    sounds = []
    for pitch, examples in sorted(clip.examples.items()):
        scale = (colour * overall * gain(rng.normal(0, each))).astype(np.float32)
        ages = (AGES[: ATTACK_STAGES + 2] + rng.normal(0, 0.001) for _ in examples)
        hits = [spectrum.patches_at(example, times) * scale for example, times in zip(examples, ages, strict=True)]
        sounds.append(Sound("taught", pitch, evenly(hits)))
    return sounds


def _examples(
    rng: Generator, clip: PercussionClip, network: OnsetNetwork, kit: bool
) -> Iterator[tuple[np.ndarray, ...]]:
    sounds, patches = _taught(rng, clip), spectrum.patches_at(clip.audio, _TIMES)
    matcher, beta = ClassTable(sounds, kit).matcher, 0.5 if rng.random() < 0.8 else rng.uniform(0, 2)
    assert matcher is not None
    network.reset()
    onsets = network.read(patches)
    # The network knows the drums that it was trained on better than it will know a real kit.
    onsets.odds[:, :ANYTHING] = onsets.odds[:, :ANYTHING] * 0.8 + rng.normal(0, 1, ANYTHING)
    for frame in range(PAST, len(patches)):
        now = onsets.at(frame)
        if worth_a_look(now, kit) and rng.random() < (0.75 if now.age[ANYTHING] < OLDEST / 2 else 0.3):
            match = matcher.compare(list(patches[frame + 1 - PAST : frame + 1]), now, beta)
            struck = {
                hit.pitch for hit in clip.hits if 0.002 < _TIMES[frame] - hit.time < now.age[ANYTHING] + _SAME_ONSET
            }
            labels = np.array([(1, sounds[index].pitch in struck) for index in match.sounds], np.float32)
            rows = ((by_zone(match.maps) / _MAP_STEP).round().astype(np.int8), match.facts, labels)
            yield tuple(
                np.concatenate([row, np.zeros_like(row, shape=(CANDIDATES - len(row), *row.shape[1:]))]) for row in rows
            )


def _shard(rng: Generator, library: Library, network: OnsetNetwork, run: Run) -> dict[str, np.ndarray]:
    invented = [invent(rng, library, role) for role in (*ROLES, *[OTHER] * 10) for _ in range(run.size(4, quick=2))]
    examples: list[tuple[np.ndarray, ...]] = []
    for _ in range(run.size(_SETS, quick=4)):
        examples += _examples(rng, _episode(rng, library, invented), network, kit=False)
    for _ in range(run.size(_KITS, quick=1)):
        clip = drumming(rng, library, choose_kit(rng, invented), _SECONDS, taught=_EXAMPLE_SECONDS, interference=0.15)
        examples += _examples(rng, clip, network, kit=True)
    return dict(zip(("zones", "facts", "labels"), map(np.stack, zip(*examples, strict=True)), strict=True))


def train_classifier(library: Library, run: Run, onsets: Weights) -> Weights:
    network = OnsetNetwork(onsets)
    made = run.shards("sounds/classifier", run.size(_SHARDS, quick=1), lambda rng: _shard(rng, library, network, run))
    zones, facts, labels = (torch.from_numpy(np.concatenate([shard[name] for shard in made])) for name in made[0])

    def losses(model: ClassifierModel, rng: Generator) -> dict[str, Tensor]:
        picked = torch.from_numpy(rng.integers(len(zones), size=_BATCH))
        present, struck = labels[picked].unbind(-1)
        odds = model(zones[picked] * _MAP_STEP, facts[picked], present)
        return {"struck": functional.binary_cross_entropy_with_logits(odds, struck, present)}

    return train(ClassifierModel, losses, run.training(_TRAINING), run.work / "sounds/classifier.pt").export()
