"""Measures the presets for moving notes.

Accuracy and delay on the labelled recordings, share of a core, and the two tests of Lin et al. 2014.
"""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from lab.bench.papers.lin2014 import report_paper_tests
from lab.harness.measuring import SECONDS, header, row, transcribe
from notewire.engines.base import EngineConfig
from notewire.io.audio.files import find_audio, read_audio
from notewire.io.config import load_settings
from notewire.io.labels.metrics import score, summarise
from notewire.io.labels.read import read_notes

FOLDERS = ("violin-solo", "violin-melody", "wind-melody", "quartet")


def accuracy(engine_config: EngineConfig, data: Path) -> None:
    for folder in FOLDERS:
        strict, lenient = [], []
        for path in find_audio([data / folder]):
            (audio, rate), truth = read_audio(path, SECONDS), read_notes(path.with_suffix(".csv"))
            notes = transcribe(engine_config, audio, rate)
            strict.append(score(truth, notes))
            lenient.append(score(truth, notes, tolerance=0.1))
        at_50, at_100 = summarise(strict), summarise(lenient)
        delay = 1000 * np.median(np.concatenate([one.delays for one in lenient]))
        figures = [at_50["onset_f1"], at_100["onset_f1"], at_50["offset_f1"], at_50["frame_f1"]]
        row(engine_config.preset, [folder, *figures, delay])


def main(
    data: Path,
    presets: Annotated[list[str] | None, typer.Argument()] = None,
    assignments: Annotated[list[str] | None, typer.Option("--set")] = None,
) -> None:
    engine_configs = [
        load_settings(name, None, None, assignments).engine_config for name in presets or ("strings", "lin2014")
    ]
    header("preset", "folder", "onset F1", "at 100 ms", "with offset", "frame F1", "delay, ms")
    for engine_config in engine_configs:
        accuracy(engine_config, data)
    report_paper_tests(engine_configs)
