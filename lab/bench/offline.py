"""The figures of docs/accuracy.md and docs/papers.md.

RENDERED is the folder that `python -m lab render` wrote. The parts are table, calibrated, bundled and cost.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Annotated

import numpy as np
import soundfile
import typer

from lab.harness.measuring import chosen, header, row
from lab.synth.material import MEASURING_PIANO
from notewire.engines.base import EngineConfig
from notewire.io.audio.files import AudioFile, find_audio, read_audio
from notewire.io.audio.note_files import collect_notes
from notewire.io.config import load_settings
from notewire.io.labels.metrics import Score, score
from notewire.io.labels.read import read_notes
from notewire.learn import learn_templates
from notewire.presets import load_preset

PAPER_F = (92, 87, 79, 86, 91, 89, 86, 86, 91, 89)  # Table 1, in the order of the performances
_MEASURED = """
import resource, sys
from notewire.cli import app
app(sys.argv[1:], standalone_mode=False)
usage = resource.getrusage(resource.RUSAGE_SELF)
print(usage.ru_utime + usage.ru_stime, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def _scores(engine_config: EngineConfig, folder: Path) -> dict[str, Score]:
    scores = {}
    for path in find_audio([folder]):
        file = AudioFile(path)
        notes = engine_config.method.transcribe(engine_config, file.blocks(seconds=31), file.rate, lambda done: None)
        scores[path.stem] = score(read_notes(path.with_suffix(".csv")), notes)
    return scores


def _summary(name: str, scores: dict[str, Score]) -> None:
    means = np.mean([[one[f"{name}_f1"] for name in ("onset", "offset", "frame")] for one in scores.values()], axis=0)
    velocities = ([(true.velocity, found.velocity) for true, found in one.pairs] for one in scores.values())
    row(name, [*means, f"{np.mean([np.corrcoef(np.transpose(pairs))[0, 1] for pairs in velocities]):.2f}"])


def table(rendered: Path, templates: Path) -> None:
    scores = _scores(load_settings("ewert2015", templates).engine_config, rendered)
    figures = [[one[f"onset_{name}"] for name in ("precision", "recall", "f1")] for one in scores.values()]
    header("performance", "P", "R", "F", "the paper's F")
    for name, ours, printed in zip(scores, figures, PAPER_F, strict=True):
        row(" ".join(name.split("_")[1:3]), [*ours, str(printed)])
    row("mean", [*np.mean(figures, axis=0), "88"])
    header("method", "onset F1", "onset+offset F1", "frame F1", "velocity r")
    _summary("`ewert2015`", scores)


def calibrated(rendered: Path, templates: Path, all_layers: Path) -> None:
    header("method", "onset F1", "onset+offset F1", "frame F1", "velocity r")
    for name, settings in {
        "`--best`": load_settings("piano", templates, best=True),
        "`piano`, live": load_settings("piano", templates),
        "`ewert2015`, `candidates=live`": load_settings("ewert2015", templates, None, ["candidates=live"]),
        "`ewert2015`, all layers": load_settings("ewert2015", all_layers),
    }.items():
        _summary(name, _scores(settings.engine_config, rendered))


def bundled(data: Path) -> None:
    header("recordings and method", "onset F1", "onset+offset F1", "frame F1", "velocity r")
    for folder in ("disklavier-close", "disklavier-room"):
        for name, best in (("`--best`", True), ("`piano`, live", False)):
            _summary(f"{folder}, {name}", _scores(load_settings(best=best).engine_config, data / folder))


def cost(rendered: Path, templates: Path, work: Path, minutes: list[float]) -> None:
    """The whole command, start-up included, on the performances joined end to end. Linux only."""
    takes = [read_audio(path, 30) for path in find_audio([rendered])]
    header("method", "audio, minutes", "CPU, s", "wall clock, s", "peak memory, MB")
    for length in minutes:
        with soundfile.SoundFile(work / "long.flac", "w", takes[0][1], 1) as file:
            for index in range(round(length * 2)):
                file.write(takes[(index + 1) % len(takes)][0])
        for flags in (["--preset", "ewert2015"], ["--best"]):
            arguments = ["transcribe", work / "long.flac", "-o", work / "long.csv", "--templates", templates, *flags]
            start = time.perf_counter()
            done = subprocess.run(
                [sys.executable, "-c", _MEASURED, *map(str, arguments)], capture_output=True, check=True
            )
            seconds, kilobytes = done.stdout.split()
            row(f"`{flags[-1]}`", [f"{length:g}", float(seconds), time.perf_counter() - start, int(kilobytes) // 1024])


def _calibrate(notes: Path, path: Path) -> Path:
    learn_templates(collect_notes([notes]).notes, load_preset(), source=notes.name).save(path)
    return path


def main(
    data: Path,
    rendered: Path,
    parts: Annotated[list[str] | None, typer.Argument()] = None,
    minutes: Annotated[str, typer.Option(help="The lengths at which cost is measured.")] = "0.5,5",
) -> None:
    parts = chosen(parts, ("table", "calibrated", "bundled", "cost"))
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        templates = _calibrate(rendered.with_name(rendered.name + "-notes"), work / "loud.npz")
        if "table" in parts:
            table(rendered, templates)
        if "calibrated" in parts:
            calibrated(rendered, templates, _calibrate(data / "notes" / MEASURING_PIANO, work / "layers.npz"))
        if "bundled" in parts:
            bundled(data)
        if "cost" in parts:
            cost(rendered, templates, work, [float(length) for length in minutes.split(",")])
