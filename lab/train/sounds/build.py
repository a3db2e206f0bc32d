"""Builds templates/weights/sounds.npz, templates/drums.npz and templates/sounds.npz."""

from pathlib import Path

import numpy as np
from mir_eval.util import match_events

from lab.synth.material import Material, Role
from lab.synth.percussion.clips import held_out_drumming
from lab.synth.percussion.library import ROLES, Library, gather
from notewire.core.clock import HOP
from notewire.core.folders import BUNDLED_TEMPLATES, atomic_write
from notewire.engines.sounds import spectrum
from notewire.engines.sounds.network import DRUMS, KINDS, OnsetNetwork, Onsets
from notewire.engines.sounds.taught import AGES, Sound, SoundSet, analysis, evenly
from notewire.engines.sounds.trigger import Trigger

ONSETS = ({"count": 12, "steps": 600}, {"count": 24, "steps": 1600})  # for each member of the onset network
JUDGE = {"count": 7, "steps": 2000}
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


def balance(weights: dict[str, np.ndarray], held_out: Library) -> np.ndarray:
    """What to add to each drum's log-odds. Each in turn is chosen for the best onset F1 on the held-out kits."""
    counts = np.zeros((len(DRUMS), len(_BIASES), 2))  # of hits found rightly, and of hits found or played
    for scene in held_out_drumming(held_out, np.random.default_rng(1), takes=6):
        times = np.arange(1, int(len(scene.audio) / spectrum.RATE / HOP)) * HOP
        odds, age, strength = OnsetNetwork(weights).read(spectrum.patches_at(scene.audio, times))
        for kind, pitch in enumerate(DRUMS):
            played = np.array([hit.time for hit in scene.hits if hit.pitch == pitch])
            for index, bias in enumerate(_BIASES):
                drum, trigger = Onsets(odds[:, [kind]] + bias, age[:, [kind]], strength), Trigger()
                frames = np.flatnonzero(drum.odds > 0)
                found = [
                    onset for t in frames for _, onset in trigger.struck(drum.at(int(t)), np.array([pitch]), times[t])
                ]
                counts[kind, index] += len(match_events(played, np.array(found), 0.05)), len(played) + len(found)
    chosen = np.full(len(DRUMS), len(_BIASES) // 2)
    for kind in [*range(len(DRUMS))] * 2:
        totals = counts[range(len(DRUMS)), chosen].sum(axis=0) - counts[kind, chosen[kind]] + counts[kind]
        chosen[kind] = np.argmax(totals[:, 0] / totals[:, 1])
    return np.pad(_BIASES[chosen], (0, KINDS - len(DRUMS))).astype(np.float32)


def build(data: Path, work: Path, out: Path = BUNDLED_TEMPLATES) -> None:
    """Seeded. What is done is kept under `work`, so a second call goes on from where the first stopped."""
    import torch

    from lab.train.sounds import classifier, onsets

    torch.set_num_threads(1)
    library = gather(Material(data, work / "notes"))
    members = [onsets.train(library, work, **schedule) for schedule in ONSETS]
    weights = {name: np.concatenate([member[name] for member in members]) for name in members[0]}
    weights |= classifier.train(library, work, members[0], **JUDGE)
    weights["onsets.bias"] = balance(weights, gather(Material(data, work / "notes", Role.VALIDATION)))
    (out / "weights").mkdir(parents=True, exist_ok=True)
    with atomic_write(out / "weights/sounds.npz") as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, allow_pickle=False, source=_WEIGHTS_SOURCE, **weights)
    bundled_kit(data, library).templates().save(out / "drums.npz")
    SoundSet(analysis("sounds")).templates().save(out / "sounds.npz")
