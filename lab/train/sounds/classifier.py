"""Trains the classifier on episodes, in which a few sounds are taught and then played among untaught ones."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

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
from notewire.engines.sounds.classes import ClassTable
from notewire.engines.sounds.classifier import by_zone
from notewire.engines.sounds.matching import KIT_EXTRAS, MAP_LIMIT, PAST, worth_a_look
from notewire.engines.sounds.network import ANYTHING, DRUMS, OLDEST, OnsetNetwork
from notewire.engines.sounds.taught import AGES, ATTACK_STAGES, Sound, SoundSet, evenly

_SECONDS = 4.0  # of an episode
_EXAMPLE_SECONDS = 0.12  # of a hit that teaches
_TIMES = np.arange(1, round(_SECONDS / HOP) + 1) * HOP
_SETS = 80  # episodes of taught sounds in a shard
_KITS = 15  # episodes of taught drum kits in a shard
_EXTRAS = 25  # episodes of a kit with other sounds beside it in a shard
_SHARDS = 12
_TRAINING = TrainingConfig(steps=2000, learning_rate=0.003)
_MAP_STEP = MAP_LIMIT / 127  # maps are kept as bytes
_SAME_ONSET = 0.02  # seconds by which a hit may be older than the onset that is looked at
_BATCH = 256
_PLACES = len(DRUMS) + KIT_EXTRAS  # the most candidates
_UNEVENNESS = (0.3, 2.4)  # separate takes of a real player differ far more than one recording does from itself
_BOUNCING = 0.2  # the share of sounds with a second attack
_ALIKE = 0.35  # the share of sounds that are made from another of their set
_TALK = 0.2  # the share of episodes whose sounds are also offered talk alone
_FIRST_EXTRA = 60  # the pitch of the first sound that is taught beside a kit


def _sibling(rng: Generator, piece: SampledSound) -> SampledSound:
    """As another spot on the same body or box."""
    colour, semitones = equaliser(rng, tilt=rng.normal(0, 1.5), ripple=rng.uniform(2, 6), knots=14), rng.normal(0, 3)
    return SampledSound(
        piece.kit, piece.name, piece.role, [convolve(retuned(hit[:16000], semitones), colour) for hit in piece.hits]
    )


def _by_other_takes(rng: Generator, piece: SampledSound) -> SampledSound:
    """Taught by some of its recordings and played by the rest, if it has enough."""
    if len(piece.hits) < 2 or rng.random() < 0.25:
        return piece
    first = int(rng.integers(2))
    return replace(piece, hits=piece.hits[first::2], examples=piece.hits[1 - first :: 2])


def _episode(rng: Generator, library: Library, invented: list[SampledSound]) -> PercussionClip:
    struck = [piece for piece in library.pieces if piece.role != HELD]
    knocks = [piece for piece in invented if piece.role == OTHER]
    mixtures = (knocks, knocks + invented + struck, library.playing(OTHER), library.pieces, struck)
    pool = mixtures[rng.choice(len(mixtures), p=[0.3, 0.25, 0.15, 0.2, 0.1])]
    count, untaught = rng.choice([1, 2, 3, 4, 6, 6, 6, 8, 12]), rng.choice([0, 0, 2, 3])
    pieces = [pool[index] for index in rng.choice(len(pool), count + untaught, replace=False)]
    for index in range(1, count):
        if rng.random() < _ALIKE:
            pieces[index] = _sibling(rng, pieces[rng.integers(index)])
    examples = int(rng.choice([1, 2, 3, 4, 4, 4, 4, 6, 8]))
    return playing(
        rng,
        library,
        [_by_other_takes(rng, piece) for piece in pieces[:count]],
        _SECONDS,
        untaught=pieces[count:],
        taught=_EXAMPLE_SECONDS,
        examples=examples,
        interference=0.2,
        unevenness=_UNEVENNESS,
        bouncing=_BOUNCING,
    )


def _only_talk(rng: Generator, library: Library, clip: PercussionClip) -> PercussionClip:
    """The same lessons, and then a speaker who is about as loud as the playing was."""
    speech = library.speech[rng.integers(len(library.speech))]
    talk = np.resize(np.roll(speech, rng.integers(len(speech))), len(clip.audio))
    return replace(clip, audio=talk * np.float32(clip.audio.std() / talk.std() * gain(rng.uniform(-12, 12))), hits=[])


def kit_with_extras(
    rng: Generator, library: Library, drums: Sequence[SampledSound], extras: Sequence[SampledSound], taught: float
) -> PercussionClip:
    """A groove, and over its second half a few other sounds, which are all that is taught in most episodes."""
    clip = drumming(rng, library, choose_kit(rng, drums), _SECONDS, taught=taught * (rng.random() < 0.3))
    chosen = [_by_other_takes(rng, extras[index]) for index in rng.choice(len(extras), rng.integers(1, 4), False)]
    other = playing(rng, library, chosen, _SECONDS / 2, taught=taught, unevenness=(0.2, 1.6))
    scale = np.float32(np.abs(clip.audio).max() / np.abs(other.audio).max() * gain(rng.uniform(-10, 3)))
    clip.audio[-len(other.audio) :] += scale * other.audio
    shift = _FIRST_EXTRA - min(other.examples)
    clip.hits += [hit._replace(time=hit.time + _SECONDS / 2, pitch=hit.pitch + shift) for hit in other.hits]
    clip.examples |= {pitch + shift: [scale * hit for hit in hits] for pitch, hits in other.examples.items()}
    return clip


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
    rng: Generator, clip: PercussionClip, network: OnsetNetwork, bundled: Sequence[Sound] = ()
) -> Iterator[tuple[np.ndarray, ...]]:
    """The clip is of a kit if `bundled` has drums, which stand in for those that it does not teach."""
    sounds = [*(drum for drum in bundled if drum.pitch not in clip.examples), *_taught(rng, clip)]
    patches, kit = spectrum.patches_at(clip.audio, _TIMES), bool(bundled)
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
                np.concatenate([row, np.zeros_like(row, shape=(_PLACES - len(row), *row.shape[1:]))]) for row in rows
            )


def _shard(rng: Generator, library: Library, network: OnsetNetwork, kit: SoundSet, run: Run) -> dict[str, np.ndarray]:
    invented = [invent(rng, library, role) for role in (*ROLES, *[OTHER] * 10) for _ in range(run.size(4, quick=2))]
    examples: list[tuple[np.ndarray, ...]] = []
    for _ in range(run.size(_SETS, quick=4)):
        examples += _examples(rng, clip := _episode(rng, library, invented), network)
        if rng.random() < _TALK:
            examples += _examples(rng, _only_talk(rng, library, clip), network)
    for _ in range(run.size(_KITS, quick=1)):
        clip = drumming(rng, library, choose_kit(rng, invented), _SECONDS, taught=_EXAMPLE_SECONDS, interference=0.15)
        examples += _examples(rng, clip, network, kit.sounds)
    extras = [piece for piece in (*invented, *library.pieces) if piece.role == OTHER]
    for index in range(run.size(_EXTRAS, quick=1)):
        clip = kit_with_extras(rng, library, library.pieces if index % 2 else invented, extras, _EXAMPLE_SECONDS)
        examples += _examples(rng, clip, network, kit.sounds)
    return dict(zip(("zones", "facts", "labels"), map(np.stack, zip(*examples, strict=True)), strict=True))


def train_classifier(library: Library, run: Run, onsets: Weights, kit: SoundSet) -> Weights:
    network = OnsetNetwork(onsets)
    made = run.shards(
        "sounds/classifier", run.size(_SHARDS, quick=1), lambda rng: _shard(rng, library, network, kit, run)
    )
    zones, facts, labels = (torch.from_numpy(np.concatenate([shard[name] for shard in made])) for name in made[0])

    def losses(model: ClassifierModel, rng: Generator) -> dict[str, Tensor]:
        picked = torch.from_numpy(rng.integers(len(zones), size=_BATCH))
        present, struck = labels[picked].unbind(-1)
        odds = model(zones[picked] * _MAP_STEP, facts[picked], present)
        return {"struck": functional.binary_cross_entropy_with_logits(odds, struck, present)}

    checkpoint = run.work / "sounds/classifier.pt"
    return train(ClassifierModel, losses, run.training(_TRAINING), checkpoint, start=run.start("sounds")).export()
