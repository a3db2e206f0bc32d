"""`--best`: the tracker decoded offline, refined by whole-note patterns if the templates kept their recordings."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from notewire.core import params as p
from notewire.core.arrays import Samples
from notewire.core.notes import Note
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.engines.base import Ability, EngineConfig, Method, Progress
from notewire.engines.held import passes_gate
from notewire.engines.pieces import in_pieces
from notewire.engines.prepass import TuningPrepass
from notewire.engines.tracker.struck import Struck
from notewire.learn import learn_templates
from notewire.learn.patterns import MAX_LAYERS
from notewire.offline.dictionary import PatternDictionary
from notewire.offline.glides import with_glides
from notewire.offline.observed import Observed
from notewire.offline.posteriors import Pass, run_passes
from notewire.offline.refinement import Refinement

_LIVE_ONLY = ("latency", "adapt")
_OWN_DEFAULTS = {"threshold": 0.5, "release_threshold": 0.4}  # a preset's values suit a hurried decision
_CALIBRATED = (Pass(),)  # transposed, the keys would meet their neighbours' templates
_UNCALIBRATED = (Pass(), Pass(2, 0.003), Pass(-2, 0.006))
_WORTH_A_LOOK = 0.03  # the least probability from the tracker at which patterns are asked
_ATTACK = 0.1  # seconds in which a note must pass the gate
_FINE = 1000  # steps to one of velocity, until the whole recording's range is known
_LOUD_NOTES = (64, 120)  # where the 95th percentile of a performance's velocities can lie


def offline_config(config: EngineConfig) -> EngineConfig:
    """For a preset as bundled, which has `Ability.BEST`."""
    config = config.first_pass or config
    table = [param for param in config.params.table.values() if param.name not in _LIVE_ONLY]
    params = Params(table).updated({param.name: config.params[param.name] for param in table} | _OWN_DEFAULTS)
    return replace(
        config, method=Offline, params=params, abilities=config.abilities & {Ability.BEND}, first_pass=config
    )


class Offline(Method):
    """Its config has the parameters of the live preset, which is its first pass."""

    PARAMS = ()
    ANALYSIS = Struck.ANALYSIS

    @classmethod
    def check(cls, templates: Templates) -> None:
        """Any preset's templates will do if they kept their recordings."""
        if not templates.notes or templates.analysis.get("name") == cls.ANALYSIS["name"]:
            Struck.check(templates)

    @classmethod
    def transcribe(cls, config: EngineConfig, blocks: Iterable[Samples], rate: float, progress: Progress) -> list[Note]:
        params, templates = config.params, config.templates
        assert templates is not None and config.first_pass is not None
        shared = {name: value for name, value in params.items() if name in config.first_pass.params}
        tracker = replace(config.first_pass.with_params(shared), templates=templates)
        if templates.analysis.get("name") != Struck.ANALYSIS["name"]:
            tracker = replace(tracker, templates=learn_templates(templates.notes, tracker, source=templates.source))
        dictionary = PatternDictionary.learned(config, MAX_LAYERS) if templates.notes else None
        threshold, release = params["threshold"], params["release_threshold"]
        prepass = TuningPrepass(tracker, tracker, rate)

        def transcribe_piece(audio: Samples, report: Progress) -> list[Note]:
            tuned = prepass.tuned(audio)
            if dictionary is None:
                posteriors = run_passes(tuned, audio, rate, _UNCALIBRATED, report)
                found = posteriors.ended(posteriors.candidates(threshold), release)
            else:
                posteriors = run_passes(tuned, audio, rate, _CALIBRATED, report)
                patterns = Refinement(posteriors, Observed.of(audio, rate, tuned.params), dictionary, release)
                rescored = patterns.rescore(posteriors.candidates(min(_WORTH_A_LOOK, threshold)))
                found = patterns.measure(
                    posteriors.ended([one for one in rescored if one.probability >= threshold], release)
                )
            notes = [
                Note(n.onset, n.offset, n.pitch, round(_FINE * 127 * n.strength**0.5), 0)
                for n in found
                if params["low"] <= n.pitch <= params["high"]
                and passes_gate(audio[max(round(n.onset * rate), 0) :][: round(_ATTACK * rate)], params["gate"])
            ]
            if "bends" not in params:
                return notes
            follower = tuned.with_params({"bends": 1})
            followed = follower.method.transcribe(follower, [audio], rate, report)
            retuning = 12 * math.log2(tuned.params["tuning"] / params["tuning"])
            return with_glides(notes, followed, retuning if params["bends"] else None)

        notes = _lasting(in_pieces(blocks, rate, progress, transcribe_piece), params["min_duration"] / 1000)
        return _playable(notes, trim=params["gain"] == p.GAIN.default)


def _lasting(notes: list[Note], shortest: float) -> list[Note]:
    """Makes each note, given by onset, last `shortest` seconds. It swallows a repetition that comes sooner."""
    kept: list[Note] = []
    latest: dict[int, Note] = {}  # by pitch
    for note in notes:
        if (before := latest.get(note.pitch)) is not None and note.onset < before.onset + shortest:
            before.offset = max(before.offset, note.offset)
        else:
            latest[note.pitch] = replace(note, offset=max(note.offset, note.onset + shortest))
            kept.append(latest[note.pitch])
    return kept


def _playable(notes: list[Note], trim: bool) -> list[Note]:
    """With MIDI velocities. `trim` blames a very soft or loud whole on the recorder, and scales it into range."""
    velocities = np.array([note.velocity for note in notes]) / _FINE
    if trim and notes:
        loud = max(float(np.percentile(velocities, 95)), 1 / _FINE)
        velocities *= np.clip(loud, *_LOUD_NOTES) / loud
    return [replace(n, velocity=int(v)) for n, v in zip(notes, velocities.round().clip(1, 127), strict=True)]
