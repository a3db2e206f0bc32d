"""Measures the presets for moving notes: python -m lab.strings DATA [PRESET...] [--set NAME=VALUE]

Accuracy on the labelled recordings, delay on rendered playing, share of a core, and the two tests of Lin et al. 2014.
"""

import time
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from threadpoolctl import threadpool_limits

from lab.papers.printed_tests import report_paper_tests, transcribe
from lab.training.acoustics import Room
from lab.training.strings import perform
from notewire.dsp.spectrum.bands import RATE
from notewire.engine.base import Recipe
from notewire.io.audio.files import find_audio, read_audio
from notewire.io.config import load_settings
from notewire.io.scores.metrics import score, summarise
from notewire.io.scores.read import read_notes

FOLDERS = ("violin-solo", "violin-melody", "wind-melody", "quartet")
_SECONDS = 30
_SEED = 2014  # of the rendered playing; no training run uses it
_CLIPS = 18


def accuracy_rows(recipe: Recipe, data: Path) -> Iterator[str]:
    for folder in FOLDERS:
        strict, lenient, spent, heard = [], [], 0.0, 0.0
        for path in find_audio([data / folder]):
            (audio, rate), truth = read_audio(path, _SECONDS), read_notes(path.with_suffix(".csv"))
            start = time.process_time()
            notes = transcribe(recipe, audio, rate)
            spent, heard = spent + time.process_time() - start, heard + len(audio) / rate
            strict.append(score(truth, notes))
            lenient.append(score(truth, notes, tolerance=0.1))
        at_50, at_100 = summarise(strict), summarise(lenient)
        figures = (at_50["onset_f1"], at_100["onset_f1"], at_50["offset_f1"], at_50["frame_f1"], 100 * spent / heard)
        yield f"| {recipe.preset} | {folder} | {' | '.join(f'{figure:.1f}' for figure in figures)} |"


def delay_row(recipe: Recipe, data: Path) -> str:
    """From a note's very first sound, which comes before its pitch speaks."""
    rng, delays = np.random.default_rng(_SEED), []
    for form in islice(cycle(["solo", "stops", "chorale"]), _CLIPS):
        audio, notes = perform(data, rng, form, Room(rng, 2))
        pairs = score([note for note in notes if note.velocity], transcribe(recipe, audio, RATE)).pairs
        delays += [1000 * (found.emitted - true.emitted) for true, found in pairs]
    return f"| {recipe.preset} | {np.median(delays):.0f} | {np.percentile(delays, 95):.0f} |"


def measure(
    data: Path,
    presets: Annotated[list[str] | None, typer.Argument()] = None,
    assignments: Annotated[list[str] | None, typer.Option("--set")] = None,
) -> None:
    recipes = [load_settings(name, None, None, assignments).recipe for name in presets or ("strings", "lin2014")]
    print("| preset | folder | onset F1 | at 100 ms | with offset | frame F1 | % of a core |\n" + "|---" * 7 + "|")
    for recipe in recipes:
        recipe.engine(RATE).warm_up()
        print(*accuracy_rows(recipe, data), sep="\n", flush=True)
    print("\n| preset | median delay, ms | 95th percentile |\n|---|---|---|")
    print(*(delay_row(recipe, data) for recipe in recipes), "", sep="\n", flush=True)
    report_paper_tests(recipes)


if __name__ == "__main__":
    with threadpool_limits(1):
        typer.run(measure)
