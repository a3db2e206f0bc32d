"""python -m lab.sounds build DATA WORK
python -m lab.sounds measure DATA WORK
"""

from pathlib import Path

import typer

from lab.sounds import build, measuring
from lab.sounds.material import gather

app = typer.Typer(add_completion=False)
app.command()(build)


@app.command()
def measure(data: Path, work: Path) -> None:
    """Prints the tables of docs/sounds.md."""
    held_out = gather(data, work, validation=True)
    measuring.real_drums(data)
    measuring.sampled_drums(held_out)
    measuring.taught_sounds(data, held_out)
    measuring.talk(data, held_out)


if __name__ == "__main__":
    app()
