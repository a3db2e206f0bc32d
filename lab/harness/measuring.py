"""Running a config on labelled recordings, for the benchmarks."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lab.synth.material import pedalled
from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.core.notes import Note
from notewire.engines.base import EngineConfig
from notewire.io.audio.files import read_audio
from notewire.io.audio.note_files import collect_notes
from notewire.io.labels.metrics import Score, score, summarise
from notewire.io.labels.read import read_notes
from notewire.learn import learn_templates

SECONDS = 30.0
READ = SECONDS + 0.2  # so that a note struck just before the end can still be sent


def transcribe(config: EngineConfig, audio: Samples, rate: int) -> list[Note]:
    return config.method.transcribe(config, [audio], rate, lambda done: None)


def changed(config: EngineConfig, **params: object) -> EngineConfig:
    return replace(config, params=config.params.updated(params))


def calibrated(config: EngineConfig, notes: Path) -> EngineConfig:
    return replace(config, templates=learn_templates(collect_notes([notes]).notes, config, source=notes.name))


def recordings(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.flac"))


def against_labels(path: Path, notes: list[Note], *, pedal: bool = False) -> Score:
    """With `pedal`, a note lasts while the pedal holds it, if the recording has labels for that."""
    labels = path.with_suffix(".csv")
    held = pedal and path.with_suffix(".pedal.csv").exists()
    return score(pedalled(labels) if held else read_notes(labels), notes, SECONDS)


def measure(config: EngineConfig, folder: Path, *, pedal: bool = False) -> dict[str, Any]:
    """`summarise`, and how the velocities correlate with the true ones."""
    each = [
        against_labels(path, transcribe(config, *read_audio(path, READ)), pedal=pedal) for path in recordings(folder)
    ]
    velocities = np.array([(true.velocity, found.velocity) for one in each for true, found in one.pairs])
    return summarise(each) | {"velocity_r": np.corrcoef(velocities.T)[0, 1] if velocities.std(axis=0).all() else None}


def row(label: str, values: Iterable[float | str | None], digits: int = 1) -> None:
    """Prints a line of a Markdown table."""
    cells = ("–" if value is None else value if isinstance(value, str) else f"{value:.{digits}f}" for value in values)
    print(f"| {' | '.join([label, *cells])} |", flush=True)


def header(*titles: str) -> None:
    print(f"\n| {' | '.join(titles)} |\n{'|---' * len(titles)}|")


def chosen(names: Sequence[str] | None, known: Collection[str]) -> list[str]:
    """The names that a command was given, or else all that it knows."""
    if unknown := [name for name in names or () if name not in known]:
        raise NotewireError(f'There is no "{unknown[0]}" here. Choose from: {", ".join(known)}.')
    return list(names or known)
