"""Rebuilds the bundled templates: python -m lab.build_templates DATA [NAME...]"""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from lab.training import piano
from lab.training.scenes import key_spectra
from notewire.core.folders import BUNDLED_TEMPLATES
from notewire.core.params import Params
from notewire.engine.base import Recipe
from notewire.learn import learn_templates
from notewire.learn.stages import assemble, unit
from notewire.papers.dessein2010 import ThresholdEngine
from notewire.templates import Templates


def paper_templates(data: Path) -> Templates:
    """The mean over the pianos of each one's rank-one templates."""
    recipe = Recipe("dessein2010", ThresholdEngine, Params(ThresholdEngine.PARAMS))
    each = [learn_templates(notes, recipe, source=piano.SOURCE) for notes in piano.sample_sets(data)]
    total = np.sum([templates.spectra for templates in each], axis=0)
    return replace(each[0], spectra=total / total.max(axis=1, keepdims=True), notes=())


def tracker_templates(data: Path, name: str) -> Templates:
    """The mean over the instrument's sample sets."""
    instrument = import_module(f"lab.training.{name}")
    spectra = unit(np.mean([key_spectra(notes, instrument.KEYS) for notes in instrument.sample_sets(data)], axis=0))
    return assemble(dict(zip(instrument.KEYS, spectra, strict=True)), source=instrument.SOURCE)


def build(data: Path, names: Annotated[list[str] | None, typer.Argument()] = None) -> None:
    for name in names or ("dessein2010", "piano", "guitar", "strings"):
        templates = paper_templates(data) if name == "dessein2010" else tracker_templates(data, name)
        templates.save(BUNDLED_TEMPLATES / f"{name}.npz")
        print(f"{name}: {len(templates.spectra)} templates from {templates.source}")


if __name__ == "__main__":
    typer.run(build)
