"""The figures of docs/accuracy.md: python -m lab stage DATA [PART...] [--validation] [--clips N]

The parts are accuracy, unaided, no_bleed, recovery, wirings, sweep, presets, cost and hours.
"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from lab.bench.stage import material
from lab.bench.stage.accuracy import accuracy, no_bleed, recovery, sweep, unaided, wirings
from lab.bench.stage.cost import cost, hours
from lab.bench.stage.presets import presets
from lab.harness.measuring import chosen


def main(
    data: Path,
    parts: Annotated[list[str] | None, typer.Argument()] = None,
    validation: bool = False,
    clips: int | None = None,
) -> None:
    """Choose settings with --validation, and report without. --clips takes only the first pianos."""
    known = {part.__name__: part for part in (accuracy, unaided, no_bleed, recovery, wirings, sweep, cost, hours)}
    sounds = material.validation(data) if validation else material.measuring(data)
    sounds = replace(sounds, pianos=sounds.pianos[:clips])
    known["presets"] = lambda material: presets(data, validation)
    for name in chosen(parts, known):
        known[name](sounds)


if __name__ == "__main__":
    typer.run(main)
