"""`notewire learn --ignore`."""

from collections.abc import Sequence
from pathlib import Path

from notewire.cli.progress import say
from notewire.core.templates import Templates
from notewire.engines.base import EngineConfig
from notewire.io.audio.files import open_readable
from notewire.learn.ignore import check_ignoring, ignoring, learn_ignored


def learn_to_ignore(files: Sequence[Path], engine_config: EngineConfig) -> Templates:
    """The templates in use, ignoring the sound in `files` too."""
    start = check_ignoring(engine_config)
    recordings, passed_over = open_readable(files)
    spectra = learn_ignored(engine_config, ((recording.blocks(), recording.rate) for recording in recordings))
    for remark in (*passed_over, *(recording.damage for recording in recordings if recording.damage)):
        say(remark)
    say(f"Added {len(spectra)} template{'s' * (len(spectra) != 1)} for the sound to ignore.")
    return ignoring(start, spectra)
