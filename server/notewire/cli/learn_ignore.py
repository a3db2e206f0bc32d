"""`notewire learn --ignore`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from notewire.cli.progress import say
from notewire.engine.base import Recipe
from notewire.instruments.presets import locate_templates
from notewire.io.audio.files import open_readable
from notewire.learn.ignore import check_ignoring, ignoring, learn_ignored
from notewire.templates import Templates


def learn_to_ignore(files: Sequence[Path], recipe: Recipe, given: str | Path | None, output: Path) -> Templates:
    """The recipe's templates, ignoring the sound in `files` too. `given` is the flag --templates."""
    start = check_ignoring(recipe)
    recordings, passed_over = open_readable(files)
    spectra = learn_ignored((recording.blocks(), recording.rate) for recording in recordings)
    for remark in (*passed_over, *(recording.damage for recording in recordings if recording.damage)):
        say(remark)
    say(f"Added {len(spectra)} template{'s' * (len(spectra) != 1)} for the sound to ignore.")
    # A live preset leaves a calibration's recordings on disk. They must survive when their file is replaced.
    origin = output if given is None else locate_templates(given)
    if origin.stem == recipe.templates_name and origin.is_file():
        start = replace(start, notes=Templates.load(origin, notes=True).notes)
    return ignoring(start, spectra)
