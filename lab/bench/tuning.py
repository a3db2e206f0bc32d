"""Measures following the tuning.

Each recording is played slower or faster, as if its A4 of 440 Hz were another.
"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from lab.harness.measuring import READ, against_labels, changed, header, recordings, row, transcribe
from notewire.engines.base import EngineConfig
from notewire.io.audio.files import read_audio
from notewire.io.config import load_settings

TUNINGS = (440, 432, 452)


def _onset_f1(engine_config: EngineConfig, path: Path, tuning: float) -> float:
    audio, rate = read_audio(path, READ)
    speed = round(rate * tuning / 440) / rate
    notes = transcribe(engine_config, audio, round(rate * speed))
    return against_labels(path, [replace(n, onset=n.onset * speed, offset=n.offset * speed) for n in notes])["onset_f1"]


def main(
    data: Path, folder: Annotated[str, typer.Argument()] = "disklavier-close", preset: str = "piano", best: bool = False
) -> None:
    engine_config, paths = load_settings(preset, None, None, None, best=best).engine_config, recordings(data / folder)
    header("onset F1", *(f"{tuning} Hz" for tuning in TUNINGS))
    for label, follows in (("followed", 1), ("held", 0)):
        one = changed(engine_config, follow_tuning=follows)
        row(label, (float(np.mean([_onset_f1(one, path, tuning) for path in paths])) for tuning in TUNINGS))
