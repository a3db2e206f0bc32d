"""The figures of docs/stage.md: python -m lab.bench.stage DATA [PART...] [--validation] [--clips N]

The parts are accuracy, unaided, no_bleed, recovery, cost and hours.
"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from lab.bench.stage import material
from lab.bench.stage.accuracy import accuracy, no_bleed, recovery, unaided
from lab.bench.stage.cost import cost, hours


def main(
    data: Path,
    parts: Annotated[list[str] | None, typer.Argument()] = None,
    validation: bool = False,
    clips: int | None = None,
) -> None:
    """Choose settings with --validation, and report without. --clips takes only the first pianos."""
    known = {part.__name__: part for part in (accuracy, unaided, no_bleed, recovery, cost, hours)}
    sounds = material.validation(data) if validation else material.measuring(data)
    sounds = replace(sounds, pianos=sounds.pianos[:clips])
    for name in parts or known:
        known[name](sounds)


if __name__ == "__main__":
    typer.run(main)
