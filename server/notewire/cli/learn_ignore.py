"""`notewire learn --ignore`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from notewire.cli.progress import say
from notewire.core.templates import Templates
from notewire.engines.base import EngineConfig
from notewire.io.audio.files import open_readable
from notewire.learn.ignore import check_ignoring, ignoring, learn_ignored
from notewire.presets import locate_templates


def learn_to_ignore(
    files: Sequence[Path], engine_config: EngineConfig, given: str | Path | None, output: Path
) -> Templates:
    """The engine_config's templates, ignoring the sound in `files` too. `given` is the flag --templates."""
    start = check_ignoring(engine_config)
    recordings, passed_over = open_readable(files)
    spectra = learn_ignored((recording.blocks(), recording.rate) for recording in recordings)
    for remark in (*passed_over, *(recording.damage for recording in recordings if recording.damage)):
        say(remark)
    say(f"Added {len(spectra)} template{'s' * (len(spectra) != 1)} for the sound to ignore.")
    # A live preset leaves a calibration's recordings on disk. They must survive when their file is replaced.
    origin = output if given is None else locate_templates(given)
    if origin.stem == engine_config.templates_name and origin.is_file():
        start = replace(start, notes=Templates.load(origin, notes=True).notes)
    return ignoring(start, spectra)
