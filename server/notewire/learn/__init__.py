"""Making templates: from isolated notes, guided at the keys, or from plain playing."""

from collections.abc import Sequence
from dataclasses import replace
from pkgutil import resolve_name

from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.core.notes import NoteSample
from notewire.core.templates import Templates
from notewire.engines.base import EngineConfig, Progress
from notewire.engines.prepass import tuned_to
from notewire.learn.ignore import keep_ignoring

# By the name of the analysis. Each is called as (notes, config, room, progress), and is imported only then, since
# scipy's sparse matrices would slow every start.
_LEARNERS = {
    "stft": "notewire.learn.rank_one:learn",
    "bands": "notewire.learn.stages:learn",
    "patterns": "notewire.learn.patterns:learn",
}


def learn_templates(
    notes: Sequence[NoteSample],
    config: EngineConfig,
    *,
    source: str,
    room: Samples | None = None,
    progress: Progress = lambda done: None,
) -> Templates:
    """Templates for the config's method, which keep `notes` inside them. Missing keys are filled from neighbours.

    `room` is a recording of the empty room, at the rate of the notes. They are learned at their own tuning,
    unless the config holds its `tuning`.
    """
    if config.method.ANALYSIS is None:
        raise NotewireError(f"The preset {config.preset} uses no templates, so there is nothing to learn for it.")
    if (learner := _LEARNERS.get(config.method.ANALYSIS["name"])) is None:
        raise NotewireError(f"The preset {config.preset} learns sounds by name, and not notes by pitch.")
    if not notes:
        raise NotewireError("There are no notes to learn from.")
    config = tuned_to(notes, config)
    templates: Templates = resolve_name(learner)(notes, config, room, progress)
    return keep_ignoring(replace(templates, source=source, notes=tuple(notes)), config.templates)
