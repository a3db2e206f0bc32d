"""Scenes of instruments, rooms, songs and speakers that are not trained on. They choose checkpoints and thresholds."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soundfile

from lab.harness.measuring import transcribe
from lab.train.tracker.clips import SECONDS, Scene
from notewire.core.templates import Templates
from notewire.dsp.spectrum.bands import RATE
from notewire.engines.base import EngineConfig
from notewire.io.labels.metrics import score
from notewire.io.labels.read import read_notes
from notewire.io.labels.table import write_csv

_STRAY_COST = 0.03  # points of F1 that one note a minute from talk or noises is worth


@dataclass(frozen=True)
class Verdict:
    """By kind of scene: onset F1 where something is played, and notes a minute where nothing is."""

    onsets: dict[str, float]
    strays: dict[str, float]
    frames: float  # of the undisturbed scenes: frame F1,
    offsets: float  # and the share of the notes found that also end on time

    @property
    def merit(self) -> float:
        """Undisturbed playing counts as much as all the other kinds together."""
        others = [value for kind, value in self.onsets.items() if kind != "plain"] or [self.onsets["plain"]]
        return float((self.onsets["plain"] + np.mean(others)) / 2 - _STRAY_COST * sum(self.strays.values()))

    @property
    def endings(self) -> float:
        return self.frames + self.offsets

    def __str__(self) -> str:
        figures = {**self.onsets, **self.strays, "frames": self.frames, "offsets": self.offsets, "merit": self.merit}
        return ", ".join(f"{name} {value:.1f}" for name, value in figures.items())


def write_scenes(scenes: Iterable[Scene], folder: Path) -> None:
    """As files that `notewire evaluate` reads too, each with its templates."""
    for index, scene in enumerate(scenes):
        path = folder / scene.kind / f"{index:03}.flac"
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, scene.audio, RATE)
        write_csv(path.with_suffix(".csv"), [note for note in scene.notes if note.velocity])
        scene.templates.save(path.with_suffix(".npz"))


def judge(config: EngineConfig, folder: Path) -> Verdict:
    """Notes are pooled over the scenes of a kind, since some scenes have few."""
    counts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(4))
    plain = []
    for path in sorted(folder.glob("*/*.flac")):
        own = replace(config, templates=Templates.load(path.with_suffix(".npz")))
        found, kind = transcribe(own, *soundfile.read(path, dtype="float32")), path.parent.name
        truth = [] if kind.startswith("only") else read_notes(path.with_suffix(".csv"))
        result = score(truth, found) if truth else None
        counts[kind] += len(result.pairs) if result else 0, len(truth), len(found), SECONDS / 60
        if result and kind == "plain":
            plain.append([result["frame_f1"], result["offset_recall"], result["onset_recall"]])
    onsets = {kind: 200 * right / (true + found) for kind, (right, true, found, _) in counts.items() if true}
    strays = {kind: found / minutes for kind, (_, true, found, minutes) in counts.items() if not true}
    frames, ended, started = np.mean(plain, axis=0).tolist()
    return Verdict(onsets, strays, frames, 100 * ended / max(started, 1))
