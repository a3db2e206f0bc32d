"""Trains the judge on episodes: a few sounds are taught, then played among strangers, and the engine looks at each."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from lab.synth.percussion.clips import Scene, choose_kit, drumming, playing
from lab.synth.percussion.instruments import invent, retuned
from lab.synth.percussion.library import HELD, OTHER, ROLES, Library, Piece
from lab.synth.percussion.shaping import equaliser
from lab.synth.signals import convolve, gain
from lab.train.sounds.fitting import fit, shards
from lab.train.sounds.models import JudgeModel
from notewire.core.clock import HOP
from notewire.engines.sounds import spectrum
from notewire.engines.sounds.evidence import CANDIDATES, MAP_LIMIT, PAST, worth_a_look
from notewire.engines.sounds.judge import by_zone
from notewire.engines.sounds.network import ANYTHING, OLDEST, OnsetNetwork
from notewire.engines.sounds.taught import AGES, ATTACK_STAGES, Sound, evenly
from notewire.engines.sounds.verdicts import Panel

_SECONDS, _EXAMPLE_SECONDS = 4.0, 0.12
_TIMES = np.arange(1, round(_SECONDS / HOP) + 1) * HOP
_SETS, _KITS = 80, 20  # episodes in a shard
_MAP_STEP = MAP_LIMIT / 127  # maps are kept as bytes
_SAME_ONSET = 0.02  # seconds by which a hit may be older than the onset that is looked at
_BATCH = 256


def _sibling(rng: Generator, piece: Piece) -> Piece:
    """As another spot on the same body or box."""
    colour, semitones = equaliser(rng, tilt=rng.normal(0, 1.5), ripple=rng.uniform(2, 6), knots=14), rng.normal(0, 3)
    return Piece(
        piece.kit, piece.name, piece.role, [convolve(retuned(hit[:16000], semitones), colour) for hit in piece.hits]
    )


def _episode(rng: Generator, library: Library, invented: list[Piece]) -> Scene:
    struck = [piece for piece in library.pieces if piece.role != HELD]
    knocks = [piece for piece in invented if piece.role == OTHER]
    mixtures = (knocks, knocks + invented + struck, library.playing(OTHER), library.pieces, struck)
    pool = mixtures[rng.choice(len(mixtures), p=[0.3, 0.25, 0.15, 0.2, 0.1])]
    count, strangers = rng.choice([1, 2, 3, 4, 6, 6, 6, 8, 12]), rng.choice([0, 0, 2, 3])
    pieces = [pool[index] for index in rng.choice(len(pool), count + strangers, replace=False)]
    for index in range(1, count):
        if rng.random() < 0.2:
            pieces[index] = _sibling(rng, pieces[rng.integers(index)])
    examples = int(rng.choice([1, 2, 3, 4, 4, 4, 4, 6, 8]))
    options = {"strangers": pieces[count:], "taught": _EXAMPLE_SECONDS, "examples": examples, "intruders": 0.2}
    return playing(rng, library, pieces[:count], _SECONDS, **options)  # type: ignore[arg-type]


def _taught(rng: Generator, scene: Scene) -> list[Sound]:
    """Sometimes at another gain, or through another microphone, than that of the playing."""
    overall, each = gain(rng.normal(0, 10) * (rng.random() < 0.35)), 8 * (rng.random() < 0.25)
    bumps = rng.normal(0, 2.5, 6) * (rng.random() < 0.25)
    colour = np.tile(10 ** (np.interp(np.linspace(0, 5, spectrum.BANDS), range(6), bumps) / 20), spectrum.SLICES)
    sounds = []
    for pitch, examples in sorted(scene.examples.items()):
        scale = (colour * overall * gain(rng.normal(0, each))).astype(np.float32)
        ages = (AGES[: ATTACK_STAGES + 2] + rng.normal(0, 0.001) for _ in examples)
        hits = [spectrum.patches_at(example, times) * scale for example, times in zip(examples, ages, strict=True)]
        sounds.append(Sound("taught", pitch, evenly(hits)))
    return sounds


def _looks(rng: Generator, scene: Scene, network: OnsetNetwork, kit: bool) -> Iterator[tuple[np.ndarray, ...]]:
    sounds, patches = _taught(rng, scene), spectrum.patches_at(scene.audio, _TIMES)
    comparer, beta = Panel(sounds, kit).comparer, 0.5 if rng.random() < 0.8 else rng.uniform(0, 2)
    assert comparer is not None
    network.reset()
    onsets = network.read(patches)
    # The network knows the drums that it was trained on better than it will know a real kit.
    onsets.odds[:, :ANYTHING] = onsets.odds[:, :ANYTHING] * 0.8 + rng.normal(0, 1, ANYTHING)
    for frame in range(PAST, len(patches)):
        now = onsets.at(frame)
        if worth_a_look(now, kit) and rng.random() < (0.75 if now.age[ANYTHING] < OLDEST / 2 else 0.3):
            evidence = comparer.compare(list(patches[frame + 1 - PAST : frame + 1]), now, beta)
            struck = {
                hit.pitch for hit in scene.hits if 0.002 < _TIMES[frame] - hit.time < now.age[ANYTHING] + _SAME_ONSET
            }
            labels = np.array([(1, sounds[index].pitch in struck) for index in evidence.sounds], np.float32)
            rows = ((by_zone(evidence.maps) / _MAP_STEP).round().astype(np.int8), evidence.facts, labels)
            yield tuple(
                np.concatenate([row, np.zeros_like(row, shape=(CANDIDATES - len(row), *row.shape[1:]))]) for row in rows
            )


def _shard(rng: Generator, library: Library, network: OnsetNetwork) -> dict[str, np.ndarray]:
    invented = [invent(rng, library, role) for role in (*ROLES, *[OTHER] * 10) for _ in range(4)]
    looks: list[tuple[np.ndarray, ...]] = []
    for _ in range(_SETS):
        looks += _looks(rng, _episode(rng, library, invented), network, kit=False)
    for _ in range(_KITS):
        scene = drumming(rng, library, choose_kit(rng, invented), _SECONDS, taught=_EXAMPLE_SECONDS, intruders=0.15)
        looks += _looks(rng, scene, network, kit=True)
    return dict(zip(("zones", "facts", "labels"), map(np.stack, zip(*looks, strict=True)), strict=True))


def train(
    library: Library, work: Path, onsets: Mapping[str, np.ndarray], *, count: int, steps: int
) -> dict[str, np.ndarray]:
    network = OnsetNetwork(onsets)
    made = shards(work / "looks", count, lambda rng: _shard(rng, library, network))
    zones, facts, labels = (torch.from_numpy(np.concatenate([shard[name] for shard in made])) for name in made[0])

    def loss(model: JudgeModel, rng: Generator) -> Tensor:
        picked = torch.from_numpy(rng.integers(len(zones), size=_BATCH))
        present, struck = labels[picked].unbind(-1)
        odds = model(zones[picked] * _MAP_STEP, facts[picked], present).float()
        return functional.binary_cross_entropy_with_logits(odds, struck, present)

    return fit(JudgeModel, loss, steps, work / "judge.pt").export()
