"""Clips of instruments, rooms, songs and speakers that are not trained on. They choose checkpoints and thresholds."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soundfile

from lab.harness.measuring import transcribe
from lab.train.tracker.clips import SECONDS, Clip
from notewire.core.templates import Templates
from notewire.dsp.spectrum.bands import RATE
from notewire.engines.base import EngineConfig
from notewire.io.labels.metrics import score as score_notes
from notewire.io.labels.read import read_notes
from notewire.io.labels.table import write_csv

_STRAY_COST = 0.03  # points of F1 that one note a minute from talk or noises is worth


@dataclass(frozen=True)
class Metrics:
    """By kind of clip: onset F1 where something is played, and notes a minute where nothing is."""

    onsets: dict[str, float]
    false_notes: dict[str, float]
    frames: float  # frame F1 of the undisturbed clips
    offsets: float  # the share of the notes found in the undisturbed clips that also end on time

    @property
    def score(self) -> float:
        """Undisturbed playing counts as much as all the other kinds together."""
        others = [value for kind, value in self.onsets.items() if kind != "plain"] or [self.onsets["plain"]]
        return float((self.onsets["plain"] + np.mean(others)) / 2 - _STRAY_COST * sum(self.false_notes.values()))

    @property
    def endings(self) -> float:
        return self.frames + self.offsets

    def __str__(self) -> str:
        figures = {
            **self.onsets,
            **self.false_notes,
            "frames": self.frames,
            "offsets": self.offsets,
            "score": self.score,
        }
        return ", ".join(f"{name} {value:.1f}" for name, value in figures.items())


def write_clips(clips: Iterable[Clip], folder: Path) -> None:
    """As files that `notewire evaluate` reads too, each with its templates."""
    for index, clip in enumerate(clips):
        path = folder / clip.kind / f"{index:03}.flac"
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, clip.audio, RATE)
        write_csv(path.with_suffix(".csv"), [note for note in clip.notes if note.velocity])
        clip.templates.save(path.with_suffix(".npz"))


def validate(config: EngineConfig, folder: Path) -> Metrics:
    """Notes are pooled over the clips of a kind, since some clips have few."""
    counts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(4))
    plain = []
    for path in sorted(folder.glob("*/*.flac")):
        own = replace(config, templates=Templates.load(path.with_suffix(".npz")))
        found, kind = transcribe(own, *soundfile.read(path, dtype="float32")), path.parent.name
        truth = [] if kind.startswith("only") else read_notes(path.with_suffix(".csv"))
        result = score_notes(truth, found) if truth else None
        counts[kind] += len(result.pairs) if result else 0, len(truth), len(found), SECONDS / 60
        if result and kind == "plain":
            plain.append([result["frame_f1"], result["offset_recall"], result["onset_recall"]])
    onsets = {kind: 200 * right / (true + found) for kind, (right, true, found, _) in counts.items() if true}
    false_notes = {kind: found / minutes for kind, (_, true, found, minutes) in counts.items() if not true}
    frames, ended, started = np.mean(plain, axis=0).tolist()
    return Metrics(onsets, false_notes, frames, 100 * ended / max(started, 1))
