"""From a data folder to one tracker preset: templates, clips, training, validation, and last the bundle.

All but the last step write to a work folder, and each skips what it finds done there.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from itertools import islice
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np
import yaml
from numpy.random import Generator

from lab.harness.measuring import changed
from lab.synth.interference import Intruders, Intrusion
from lab.synth.material import Material, Role
from lab.synth.pitched.struck import key_spectra
from lab.train.manifest import credit, sources_of
from lab.train.tracker import strings
from lab.train.tracker.clips import Scene, Setup, training_scenes, validation_scenes
from lab.train.tracker.fit import Course, fit
from lab.train.tracker.observations import write_clip
from lab.train.tracker.validation import Verdict, judge, write_scenes
from notewire.core.errors import NotewireError
from notewire.core.folders import BUNDLED_TEMPLATES, atomic_write
from notewire.core.notes import NoteSample
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.engines.base import EngineConfig
from notewire.learn.stages import assemble, unit

_CLIPS_SEED, _VALIDATION_SEED, _TRAINING_SEED = 2, 3, 1
_NEIGHBOURS = {Role.TRAINING: 150, Role.VALIDATION: 20}  # performances to draw on
_CANDIDATES = 2  # the last checkpoints, of which validation chooses one
# A note's start hardly depends on `release_threshold`, nor its end on `threshold`, so one run tries a value of each.
_SETTINGS = [{"threshold": a, "release_threshold": b} for a, b in ((0.5, 0.4), (0.4, 0.3), (0.6, 0.2))]
_TIE = 0.25  # points of merit: a smaller gain is chance, and the even threshold stays

Weights = dict[str, np.ndarray]


class Trial(NamedTuple):
    weights: Weights
    settings: dict[str, float]
    verdict: Verdict


@dataclass(frozen=True)
class Tracked:
    """All that one preset's templates and weights are made from."""

    name: str
    sample_sets: Callable[[Material], list[list[NoteSample]]]  # the templates are their mean
    source: str  # credits those
    setups: Callable[[Material, Generator], Iterator[Setup]]
    intrusions: dict[str, Intrusion]
    clips: int
    course: Course
    validation_scenes: int
    least_onsets: float  # to pass: onset F1 on undisturbed playing,
    most_strays: float  # and notes a minute from talk or noises alone
    parent: "Tracked | None" = None  # whose network it starts from

    @property
    def lineage(self) -> tuple[str, ...]:
        return (self.name, *(self.parent.lineage if self.parent else ()))

    def __call__(self, data: Path, work: Path, out: Path) -> None:
        best = choose(self, data, work, train(self, data, work))
        publish(self, templates(self, Material(data, work / "notes")), best, out)


def templates(tracked: Tracked, material: Material) -> Templates:
    keys = tracked.course.keys
    spectra = unit(np.mean([key_spectra(notes, keys) for notes in tracked.sample_sets(material)], axis=0))
    return assemble(dict(zip(keys, spectra, strict=True)), source=tracked.source)


def _scenes(tracked: Tracked, material: Material, rng: Generator) -> Iterator[Scene]:
    neighbours = strings.neighbours(material, rng, _NEIGHBOURS[material.role])
    arrange = training_scenes if material.training else validation_scenes
    yield from arrange(rng, tracked.setups(material, rng), Intruders(rng, material, neighbours), tracked.intrusions)


def make_clips(tracked: Tracked, data: Path, work: Path) -> Path:
    folder = work / tracked.name / "clips"
    folder.mkdir(parents=True, exist_ok=True)
    done = len(list(folder.glob("[0-9]*.json")))
    rng = np.random.default_rng([_CLIPS_SEED, done])
    scenes = _scenes(tracked, Material(data, work / "notes"), rng)
    for index, scene in zip(range(done, tracked.clips), scenes, strict=False):
        write_clip(scene, rng, folder / f"{index:05}")
    return folder


def make_validation(tracked: Tracked, data: Path, work: Path) -> Path:
    folder = work / tracked.name / "validation"
    if not folder.exists():
        material, unfinished = Material(data, work / "notes", Role.VALIDATION), folder.with_suffix(".part")
        scenes = _scenes(tracked, material, np.random.default_rng(_VALIDATION_SEED))
        write_scenes(islice(scenes, tracked.validation_scenes), unfinished)
        unfinished.rename(folder)
    return folder


def _checkpoint(tracked: Tracked, work: Path) -> Path:
    return work / tracked.name / "state.pt"


def train(tracked: Tracked, data: Path, work: Path) -> list[Weights]:
    """Returns the weights at the last few checkpoints."""
    if tracked.parent:
        train(tracked.parent, data, work)
    clips = make_clips(tracked, data, work)
    parent = _checkpoint(tracked.parent, work) if tracked.parent else None
    for step, weights in fit(clips, tracked.course, _checkpoint(tracked, work), seed=_TRAINING_SEED, parent=parent):
        with atomic_write(clips.with_name(f"weights-{step:06}.npz")) as scratch:
            np.savez(scratch, **weights)  # type: ignore[arg-type]
    return [dict(np.load(path)) for path in sorted(clips.parent.glob("weights-*.npz"))[-_CANDIDATES:]]


def _declaration(name: str) -> dict[str, Any]:
    return dict(yaml.safe_load((BUNDLED_TEMPLATES / f"{name}.yaml").read_text(encoding="utf-8")))


def _untrained(name: str) -> EngineConfig:
    """The preset without its templates and weights, which need not exist yet."""
    preset = _declaration(name)
    method = resolve_name(preset["method"])
    return EngineConfig(name, method, Params(method.PARAMS).updated(preset.get("params", {})))


def choose(tracked: Tracked, data: Path, work: Path, candidates: list[Weights]) -> Trial:
    """The best of the weights at the first settings, and then the best thresholds for those."""
    folder, config = make_validation(tracked, data, work), _untrained(tracked.name)

    def tried(weights: Weights, settings: dict[str, float]) -> Trial:
        verdict = judge(changed(replace(config, weights=weights), **settings), folder)
        print(f"{tracked.name} at {settings}: {verdict}", flush=True)
        return Trial(weights, settings, verdict)

    first = max((tried(weights, _SETTINGS[0]) for weights in candidates), key=lambda trial: trial.verdict.merit)
    trials = [first, *(tried(first.weights, settings) for settings in _SETTINGS[1:])]
    starts = max(trials, key=lambda trial: trial.verdict.merit + _TIE * (trial is first))
    ends = max(trials, key=lambda trial: trial.verdict.endings)
    return (
        starts if starts is ends else tried(first.weights, ends.settings | {"threshold": starts.settings["threshold"]})
    )


def publish(tracked: Tracked, own: Templates, best: Trial, out: Path) -> None:
    """Writes the preset, its templates, its weights and their manifest to `out`, unless validation failed."""
    name, (weights, settings, verdict) = tracked.name, best
    if verdict.onsets["plain"] < tracked.least_onsets or max(verdict.strays.values(), default=0) > tracked.most_strays:
        raise NotewireError(
            f"{name} failed validation, so nothing of it was written to {out}. It needs a plain onset F1 of "
            f"{tracked.least_onsets:g} and at most {tracked.most_strays:g} stray notes a minute, but has: {verdict}."
        )
    (out / "weights").mkdir(parents=True, exist_ok=True)
    own.save(out / f"{name}.npz")
    with atomic_write(out / "weights" / f"{name}.npz") as scratch:
        np.savez(scratch, source=credit(*tracked.lineage), **weights)  # type: ignore[arg-type]
    preset = _declaration(name)
    preset["params"] = preset.get("params", {}) | settings
    text = yaml.safe_dump(preset, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)
    (out / f"{name}.yaml").write_text(text, encoding="utf-8")
    sources = [{"what": s.credit, "licence": s.licence, "roles": s.roles} for s in sources_of(*tracked.lineage)]
    figures = json.loads(json.dumps(asdict(verdict)), parse_float=lambda text: round(float(text), 1))
    manifest = {"starts_from": tracked.lineage[1:], "clips": tracked.clips, "steps": tracked.course.steps}
    text = json.dumps(manifest | {"validation": figures, "sources": sources}, indent=1)
    (out / "weights" / f"{name}.json").write_text(text + "\n", encoding="utf-8")
