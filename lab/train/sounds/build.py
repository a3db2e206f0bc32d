"""Builds templates/weights/sounds.npz, templates/drums.npz and templates/sounds.npz."""

from pathlib import Path

import numpy as np
from mir_eval.util import match_events

from lab.synth.material import Role
from lab.synth.percussion.clips import held_out_drumming
from lab.synth.percussion.library import ROLES, Library, gather
from lab.train.run import Run, Weights
from lab.train.sounds.classifier import train_classifier
from lab.train.sounds.onsets import train_onsets
from notewire.core.clock import HOP
from notewire.engines.sounds import spectrum
from notewire.engines.sounds.network import DRUMS, KINDS, OnsetNetwork, Onsets
from notewire.engines.sounds.taught import AGES, Sound, SoundSet, analysis, evenly
from notewire.engines.sounds.trigger import Trigger

_MEMBERS = ({"shards": 12, "steps": 600}, {"shards": 24, "steps": 1600})  # of the onset network's ensemble
_KIT_SOURCE = "MuldjordKit (Lars Muldjord, CC BY 4.0) and Gogodze Phu (Karoryfer, CC0)."
_WEIGHTS_SOURCE = (
    f"{_KIT_SOURCE} FluidR3 (Frank Wen) and MuseScore General (S. Christian Collins), MIT. Sonic Pi's samples, CC0. "
    "rumpf_kit_z01 (Emanuel Rumpf, CC BY 3.0). Rooms, speech, noises and notes as in docs/credits.md."
)
_BIASES = np.arange(-2, 2.1, 0.25)


def bundled_kit(data: Path, library: Library) -> SoundSet:
    """The untaught drums' notes come from the network. These give their activations."""
    kits = {folder.name for folder in (data / "kits").iterdir()}
    sounds = []
    for pitch in DRUMS:
        pieces = [piece for piece in library.pieces if piece.kit in kits and ROLES[piece.role][0] == pitch]
        hits = [hit for piece in pieces for hit in piece.hits[len(piece.hits) // 2 :: 2]]
        sounds.append(
            Sound(
                "", pitch, evenly([spectrum.patches_at(hit, AGES[len(hit) > AGES * spectrum.RATE]) for hit in hits], 8)
            )
        )
    return SoundSet(analysis("drums"), tuple(sounds), _KIT_SOURCE)


def balance(weights: dict[str, np.ndarray], held_out: Library, takes: int) -> np.ndarray:
    """What to add to each drum's log-odds. Each in turn is chosen for the best onset F1 on the held-out kits."""
    counts = np.zeros((len(DRUMS), len(_BIASES), 2))  # of hits found rightly, and of hits found or played
    only_drum = np.zeros(1, int), np.ones(1, bool)
    for clip in held_out_drumming(held_out, np.random.default_rng(1), takes=takes):
        times = np.arange(1, int(len(clip.audio) / spectrum.RATE / HOP)) * HOP
        odds, age, strength = OnsetNetwork(weights).read(spectrum.patches_at(clip.audio, times))
        for kind, pitch in enumerate(DRUMS):
            played = np.array([hit.time for hit in clip.hits if hit.pitch == pitch])
            for index, bias in enumerate(_BIASES):
                drum, trigger = Onsets(odds[:, [kind]] + bias, age[:, [kind]], strength[:, [kind]]), Trigger()
                frames = np.flatnonzero(drum.odds > 0)
                found = [onset for t in frames for _, onset in trigger.struck(drum.at(int(t)), *only_drum, times[t])]
                counts[kind, index] += len(match_events(played, np.array(found), 0.05)), len(played) + len(found)
    chosen = np.full(len(DRUMS), len(_BIASES) // 2)
    for kind in [*range(len(DRUMS))] * 2:
        totals = counts[range(len(DRUMS)), chosen].sum(axis=0) - counts[kind, chosen[kind]] + counts[kind]
        chosen[kind] = np.argmax(totals[:, 0] / totals[:, 1])
    return np.pad(_BIASES[chosen], (0, KINDS - len(DRUMS))).astype(np.float32)


def _onset_network(library: Library, run: Run) -> Weights:
    """A run from the bundled weights keeps theirs, and trains only the classifier."""
    if (start := run.start("sounds")) is not None:
        return {name: values for name, values in start.items() if name.startswith("onsets.")}
    members = [train_onsets(library, run, **member) for member in _MEMBERS]
    weights = {name: np.concatenate([member[name] for member in members]) for name in members[0]}
    return weights | {"onsets.bias": balance(weights, gather(run.material(Role.VALIDATION)), run.size(6, quick=1))}


def build(run: Run) -> None:
    library = gather(run.material())
    weights, kit = _onset_network(library, run), bundled_kit(run.data, library)
    first_member = {name: values[:1] for name, values in weights.items()}
    run.publish("sounds", weights | train_classifier(library, run, first_member, kit), _WEIGHTS_SOURCE)
    run.describe("sounds", {"sources": _WEIGHTS_SOURCE})
    kit.templates().save(run.out / "drums.npz")
    SoundSet(analysis("sounds")).templates().save(run.out / "sounds.npz")
