"""From a data folder to one tracker preset: templates, clips, training, validation, and last the bundle.

All but the last step write to a work folder, and each skips what it finds done there.
"""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np
import yaml
from numpy.random import Generator

from lab.harness.measuring import changed
from lab.synth.interference import Interference, Interferer
from lab.synth.material import Material, Role
from lab.synth.pitched.struck import key_spectra
from lab.train.loop import train
from lab.train.manifest import credit, listed
from lab.train.run import Run, TrainingConfig, Weights, save_weights
from lab.train.tracker import strings
from lab.train.tracker.clips import Clip, Setup, training_clips, validation_clips
from lab.train.tracker.model import TrackerModel
from lab.train.tracker.observations import write_clip
from lab.train.tracker.training import StreamLosses
from lab.train.tracker.validation import Metrics, validate, write_clips
from notewire.core.errors import NotewireError
from notewire.core.folders import BUNDLED_TEMPLATES
from notewire.core.notes import NoteSample
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.engines.base import EngineConfig
from notewire.learn.stages import assemble, unit

_CLIPS_SEED = 2
_VALIDATION_SEED = 3
_MOST_FALSE_NOTES = 20  # notes a minute from talk or noises alone, to pass validation
_NEIGHBOURS = {Role.TRAINING: 150, Role.VALIDATION: 20}  # performances to draw on
_QUICK_CLIPS = 4
_CANDIDATES = 2  # the last checkpoints, of which validation chooses one
# A note's start hardly depends on `release_threshold`, nor its end on `threshold`, so one run tries a value of each.
_SETTINGS = [{"threshold": a, "release_threshold": b} for a, b in ((0.5, 0.4), (0.4, 0.3), (0.6, 0.2))]
_TIE = 0.25  # points of score: a smaller gain is chance, and the even threshold stays


class Candidate(NamedTuple):
    weights: Weights
    settings: dict[str, float]
    metrics: Metrics


@dataclass(frozen=True)
class TrackerPreset:
    """All that one preset's templates and weights are made from."""

    name: str
    sample_sets: Callable[[Material], list[list[NoteSample]]]  # the templates are their mean
    source: str  # credits those
    setups: Callable[[Material, Generator], Iterator[Setup]]
    interferers: dict[str, Interferer]
    clips: int
    keys: range
    training: TrainingConfig
    validation_clips: int
    least_onsets: float  # onset F1 on undisturbed playing, to pass validation
    swells: bool = False  # notes may start with no attack
    parent: "TrackerPreset | None" = None  # whose network it starts from

    @property
    def lineage(self) -> tuple[str, ...]:
        return (self.name, *(self.parent.lineage if self.parent else ()))

    def build(self, run: Run) -> None:
        best = choose(self, run, checkpoints(self, run))
        publish(self, templates(self, run.material()), best, run)


def templates(preset: TrackerPreset, material: Material) -> Templates:
    keys = preset.keys
    spectra = unit(np.mean([key_spectra(notes, keys) for notes in preset.sample_sets(material)], axis=0))
    return assemble(dict(zip(keys, spectra, strict=True)), source=preset.source)


def _clips(preset: TrackerPreset, material: Material, rng: Generator) -> Iterator[Clip]:
    neighbours = strings.neighbours(material, rng, material.few(_NEIGHBOURS[material.role]))
    arrange = training_clips if material.training else validation_clips
    yield from arrange(rng, preset.setups(material, rng), Interference(rng, material, neighbours), preset.interferers)


def make_clips(preset: TrackerPreset, run: Run) -> Path:
    folder = run.work / preset.name / "clips"
    folder.mkdir(parents=True, exist_ok=True)
    done = len(list(folder.glob("[0-9]*.json")))
    rng = np.random.default_rng([_CLIPS_SEED, done])
    clips = _clips(preset, run.material(), rng)
    for index, clip in zip(range(done, run.size(preset.clips, quick=_QUICK_CLIPS)), clips, strict=False):
        write_clip(clip, rng, folder / f"{index:05}")
    return folder


def make_validation(preset: TrackerPreset, run: Run) -> Path:
    folder = run.work / preset.name / "validation"
    if not folder.exists():
        material, unfinished = run.material(Role.VALIDATION), folder.with_suffix(".part")
        clips = _clips(preset, material, np.random.default_rng(_VALIDATION_SEED))
        write_clips(islice(clips, run.size(preset.validation_clips, quick=3)), unfinished)
        unfinished.rename(folder)
    return folder


def checkpoints(preset: TrackerPreset, run: Run) -> list[Weights]:
    """Trains what is left to train, the parent first. Returns the weights at the last few checkpoints."""
    start, folder = run.start(preset.name), run.work / preset.name
    if start is None and preset.parent:
        start = checkpoints(preset.parent, run)[-1]
    train(
        partial(TrackerModel, preset.keys),
        StreamLosses(make_clips(preset, run), preset.keys, swells=preset.swells),
        run.training(preset.training),
        folder / f"{preset.name}.pt",
        start=start,
        on_checkpoint=lambda model, step: save_weights(folder / f"weights-{step:06}.npz", model.export()),
    )
    return [dict(np.load(path)) for path in sorted(folder.glob("weights-*.npz"))[-_CANDIDATES:]]


def _declaration(name: str) -> dict[str, Any]:
    return dict(yaml.safe_load((BUNDLED_TEMPLATES / f"{name}.yaml").read_text(encoding="utf-8")))


def _untrained(name: str) -> EngineConfig:
    """The preset without its templates and weights, which need not exist yet."""
    declared = _declaration(name)
    method = resolve_name(declared["method"])
    return EngineConfig(name, method, Params(method.PARAMS).updated(declared.get("params", {})))


def choose(preset: TrackerPreset, run: Run, candidates: list[Weights]) -> Candidate:
    """The best of the weights at the first settings, and then the best thresholds for those."""
    folder, config = make_validation(preset, run), _untrained(preset.name)

    def tried(weights: Weights, settings: dict[str, float]) -> Candidate:
        metrics = validate(changed(replace(config, weights=weights), **settings), folder)
        print(f"{preset.name} at {settings}: {metrics}", flush=True)
        return Candidate(weights, settings, metrics)

    first = max((tried(weights, _SETTINGS[0]) for weights in candidates), key=lambda candidate: candidate.metrics.score)
    results = [first, *(tried(first.weights, settings) for settings in _SETTINGS[1:])]
    starts = max(results, key=lambda candidate: candidate.metrics.score + _TIE * (candidate is first))
    ends = max(results, key=lambda candidate: candidate.metrics.endings)
    return (
        starts if starts is ends else tried(first.weights, ends.settings | {"threshold": starts.settings["threshold"]})
    )


def publish(preset: TrackerPreset, own: Templates, best: Candidate, run: Run) -> None:
    """Writes the preset, its templates, its weights and their manifest to the bundle, unless validation failed."""
    name, (weights, settings, metrics) = preset.name, best
    out = run.out
    failed = (
        metrics.onsets["plain"] < preset.least_onsets
        or max(metrics.false_notes.values(), default=0) > _MOST_FALSE_NOTES
    )
    if failed and not run.quick:
        raise NotewireError(
            f"{name} failed validation, so nothing of it was written to {out}. It needs a plain onset F1 of "
            f"{preset.least_onsets:g} and at most {_MOST_FALSE_NOTES} false notes a minute, but has: {metrics}."
        )
    run.publish(name, weights, credit(*preset.lineage))
    declared = _declaration(name)
    declared["weights"] = name
    if declared["templates"] == name:  # or else it shares its parent's
        own.save(out / f"{name}.npz")
    declared["params"] = declared.get("params", {}) | settings
    text = yaml.safe_dump(declared, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)
    (out / f"{name}.yaml").write_text(text, encoding="utf-8")
    manifest = {
        "starts_from": preset.lineage[1:],
        "clips": run.size(preset.clips, quick=_QUICK_CLIPS),
        "steps": run.training(preset.training).steps,
    }
    run.describe(name, manifest | {"validation": asdict(metrics), "sources": listed(*preset.lineage)})
