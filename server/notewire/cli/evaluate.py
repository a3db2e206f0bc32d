"""`notewire evaluate`."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from notewire.cli import options
from notewire.cli.progress import say
from notewire.cli.shared import open_for, transcribe_band
from notewire.core.errors import NotewireError
from notewire.io.installing import require_extra

if TYPE_CHECKING:
    from notewire.core.notes import Note
    from notewire.engines.base import EngineConfig

_RUN_ON = 1.0  # seconds heard past the scored part, so that a note at its very end can still be sent
_COLUMNS = {
    "onset P": "onset_precision",
    "onset R": "onset_recall",
    "onset F1": "onset_f1",
    "+offset F1": "offset_f1",
    "frame F1": "frame_f1",
    "delay ms": "delay_median_ms",
    "95% ms": "delay_p95_ms",
}
_LEVELS = {"frame": "frame", "onset": "onset", "onset+offset": "offset"}
_MIREX = {
    "P": "precision",
    "R": "recall",
    "F1": "f1",
    "accuracy": "accuracy",
    "overlap": "overlap",
    "E total": "total_error",
    "E subs": "substitution_error",
    "E miss": "miss_error",
    "E false": "false_alarm_error",
}


def evaluate(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Recordings, each beside its labels: STEM.csv or STEM.mid.")
    ],
    tolerance: Annotated[float, typer.Option(metavar="SECONDS", help="How far off an onset may be.")] = 0.05,
    seconds: Annotated[float, typer.Option(metavar="N", help="Score the first N seconds of each file; 0 is all.")] = 30,
    as_json: Annotated[bool, typer.Option("--json", help="Print every figure for every file as JSON.")] = False,
    best: options.Best = False,
    preset: options.Preset = None,
    templates: options.TemplatesFile = None,
    config: options.Config = None,
    assignments: options.Assignments = None,
) -> None:
    """Score a preset against labelled recordings.

    Prints the MIREX metrics in percent, and the delay from each true onset to its note-on.
    """
    if not 0 < tolerance <= 1:
        raise NotewireError(f"--tolerance is in seconds, above 0 and up to 1 (50 ms is 0.05), not {tolerance:g}.")
    if not 0 <= seconds < math.inf:
        raise NotewireError(f"--seconds must be 0 (the whole file) or more, not {seconds:g}.")
    require_extra("mir_eval", "evaluate", "evaluate")
    from notewire.io.audio.files import find_audio
    from notewire.io.config import load_settings
    from notewire.io.labels.metrics import score, summarise
    from notewire.io.labels.read import find_labels

    settings = load_settings(preset, templates, config, assignments, best=best, for_files=True)
    engine_config = settings.engine_config
    labels = {path: find_labels(path) for path in find_audio([folder])}
    if not any(labels.values()):
        raise NotewireError(f"No recording in {folder} has labels beside it: STEM.wav needs STEM.csv or STEM.mid.")
    cases = []  # all read first, so that a bad file stops the run before the work and not after it
    for path, label in labels.items():
        if label is None:
            say(f"warning: {path} has no labels; left out.")
        else:
            file = open_for(settings, path)
            if reference := _read_labels(label, engine_config, file.duration):
                cases.append((file, reference))
            else:
                say(f"warning: {label} holds no notes, so there is nothing to score; left out.")
    if not cases:
        raise NotewireError(f"No label file in {folder} holds any notes.")

    scores = {}
    for file, reference in cases:
        if seconds and reference[0].onset >= seconds:
            say(f"warning: the labels of {file.path} begin after the {seconds:g} s that are scored: try --seconds 0.")
        (estimate,) = transcribe_band(settings, file, seconds + _RUN_ON if seconds else None).values()
        name = file.path.relative_to(folder).as_posix() if folder.is_dir() else file.path.name
        scores[name] = score(reference, estimate, seconds or None, tolerance)
    rows = {name: summarise([one], delay=engine_config.live) for name, one in scores.items()}
    mean = summarise(list(scores.values()), delay=engine_config.live)
    if as_json:
        run = {"preset": engine_config.preset, "best": best, "seconds": seconds, "tolerance": tolerance}
        print(json.dumps(run | {"params": dict(engine_config.params), "files": rows, "mean": mean}, indent=2))
        return
    _print_table(
        list(_COLUMNS),
        [(name, [row[key] for key in _COLUMNS.values()]) for name, row in [*rows.items(), ("mean", mean)]],
    )
    print()
    _print_table(
        list(_MIREX),
        [(name, [mean.get(f"{level}_{key}") for key in _MIREX.values()]) for name, level in _LEVELS.items()],
    )


def _read_labels(path: Path, engine_config: "EngineConfig", duration: float) -> "list[Note]":
    from notewire.engines.base import Ability
    from notewire.io.labels.read import read_notes

    if Ability.TEACH not in engine_config.abilities or engine_config.templates is None:
        return read_notes(path, duration)
    from notewire.io.labels.hits import as_sent

    notes, left_out = as_sent(read_notes(path, duration, drums=True), engine_config.templates)
    if left_out:
        say(f"warning: {path} has notes that are no drum of this kit ({', '.join(map(str, left_out))}); left out.")
    return notes


def _print_table(header: list[str], rows: list[tuple[str, list[float | None]]]) -> None:
    lines = [("", header), *((name, ["-" if x is None else f"{x:.1f}" for x in values]) for name, values in rows)]
    width = max(len(name) for name, _ in lines)
    for name, cells in lines:
        print(
            name.ljust(width), *(cell.rjust(max(6, len(title) + 1)) for cell, title in zip(cells, header, strict=True))
        )
