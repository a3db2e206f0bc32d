"""Builds the templates and weights NAMES, or all of them, on one core.

Run it again with the same WORK to go on from where it stopped.
"""

import ctypes
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated

import numpy as np
import typer
import yaml

from lab.harness.measuring import chosen, transcribe
from lab.synth.material import MUSESCORE
from lab.train.manifest import SOURCES
from lab.train.run import Run
from notewire.core.errors import NotewireError
from notewire.core.folders import BUNDLED_TEMPLATES, DEMO_CLIP
from notewire.io.audio.files import read_audio
from notewire.presets import load_preset, with_templates

_BUILDERS = {  # under lab.train, and imported late, since they need PyTorch. Each is called with the `Run`
    "dessein2010": "tracker.presets:build_dessein2010",
    "piano": "tracker.presets:PIANO.build",
    "guitar": "tracker.presets:GUITAR.build",
    "strings": "tracker.presets:STRINGS.build",
    "winds": "tracker.presets:WINDS.build",
    "bass": "tracker.presets:BASS.build",
    "sounds": "sounds.build:build",  # and drums
    "voice": "voice.build:build",
    "music": "music.build:build",
}
_MALLOPT_THRESHOLDS = (-1, -3)  # glibc's M_TRIM_THRESHOLD and M_MMAP_THRESHOLD
_TRY_SECONDS = 3


def _check_sources(data: Path) -> None:
    """So that an hour's training does not end on a missing folder."""
    places = [place for source in SOURCES for place in source.places]
    paths = [(MUSESCORE.parent if place.endswith(".sf2") else data) / place for place in places]
    if missing := [str(path) for path in paths if not path.exists()]:
        raise NotewireError(f"These are missing (see docs/development.md): {', '.join(missing)}.")


def _prepare_process() -> None:
    try:
        import torch
    except ImportError:
        raise NotewireError("Training needs PyTorch: pip install -e '.[lab]'") from None
    torch.set_flush_denormal(True)
    if sys.platform == "linux":  # keep freed memory, or glibc maps every large tensor anew and a step takes far longer
        for option in _MALLOPT_THRESHOLDS:
            ctypes.CDLL(None).mallopt(option, 2**30)


def _try_presets(bundle: Path) -> None:
    """Plays the start of the demo to each preset that has templates or weights, with those of `bundle`."""
    for path in sorted(bundle.glob("*.yaml")):
        preset = yaml.safe_load(path.read_text(encoding="utf-8"))
        config = load_preset(path.stem, preset.get("params"))
        if "weights" in preset:
            config = replace(config, weights=dict(np.load(bundle / "weights" / f"{preset['weights']}.npz")))
        if "templates" in preset:
            config = with_templates(config, bundle / f"{preset['templates']}.npz")
        if config.live and preset.keys() & {"weights", "templates"}:
            print(f"{path.stem} runs: {len(transcribe(config, *read_audio(DEMO_CLIP, _TRY_SECONDS)))} notes")


def main(
    data: Path,
    work: Path,
    names: Annotated[list[str] | None, typer.Argument(help=f"Of {', '.join(_BUILDERS)}.")] = None,
    out: Annotated[Path | None, typer.Option(help="By default templates/, or with --quick WORK/quick/bundle.")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Every stage on a few examples, to try the pipeline.")] = False,
    from_bundled: Annotated[bool, typer.Option("--from-bundled", help="Go on from the bundled weights.")] = False,
) -> None:
    work = work / "quick" if quick else work
    run = Run(data, work, out or (work / "bundle" if quick else BUNDLED_TEMPLATES), quick, from_bundled)
    if quick and run.out.resolve() == BUNDLED_TEMPLATES.resolve():
        raise NotewireError("--quick makes weights that are of no use, so it does not write to templates/.")
    names = chosen(names, _BUILDERS)
    _check_sources(data)
    _prepare_process()
    run.out.mkdir(parents=True, exist_ok=True)
    for name in names:
        resolve_name(f"lab.train.{_BUILDERS[name]}")(run)
    if set(names) == set(_BUILDERS):
        for path in (*BUNDLED_TEMPLATES.glob("*.yaml"), *BUNDLED_TEMPLATES.glob("demo.*")):  # these are not trained
            if not (run.out / path.name).exists():
                shutil.copy(path, run.out)
        _try_presets(run.out)
    print(f"Wrote {', '.join(names)} to {run.out}.")
