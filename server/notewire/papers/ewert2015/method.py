"""Whole-note patterns (Ewert, Plumbley and Sandler 2015), as docs/papers.md describes them."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from notewire.core import params as p
from notewire.core.arrays import Indices, Samples
from notewire.core.errors import NotewireError
from notewire.core.notes import Note, velocity_of
from notewire.core.templates import Templates
from notewire.dsp.spectrum import logfreq
from notewire.engines.base import EngineConfig, Method, Progress
from notewire.engines.pieces import in_pieces
from notewire.engines.prepass import TuningPrepass, first_pass_of, held_at
from notewire.learn import learn_templates
from notewire.learn.patterns import LONGEST, MAX_LAYERS
from notewire.offline.dictionary import PatternDictionary
from notewire.offline.observed import Observed
from notewire.papers.ewert2015.deconvolution import Deconvolution

_OVERHANG = 3  # frames by which an object outlasts its key: the damper's fall and half the window


class Ewert2015(Method):
    PARAMS = (
        p.THRESHOLD.but(default=0.09, help="A_min: the softest note, as a share of the level around it."),
        p.MIN_DURATION.but(default=100.0, low=20, help="T_M: the shortest sound object."),
        p.ITERATIONS.but(
            default=10, high=50, help="Rounds of dynamic programming and the joint update.", shapes="notes"
        ),
        p.Param("layers", MAX_LAYERS, "The most velocity layers of a key to use. The paper has 1.", 1, MAX_LAYERS),
        p.Param("candidates", "none", "live starts from the live engine's notes.", choices=("none", "live")),
        p.Param(
            "distance", "printed", "C_k as printed, or in the objective's order.", choices=("printed", "objective")
        ),
        p.GAIN.but(help="Input gain. It scales velocities.", shapes="notes"),
        p.TUNING.but(shapes="notes"),
        p.FOLLOW_TUNING.but(shapes="notes"),
        p.LOW,
        p.HIGH,
    )
    ANALYSIS = logfreq.ANALYSIS

    @classmethod
    def check(cls, templates: Templates) -> None:
        """Any preset's templates will do if they kept their recordings."""
        if templates.analysis.get("name") == logfreq.ANALYSIS["name"]:
            super().check(templates)
        elif not templates.notes:
            raise NotewireError("It holds no recordings of single notes: make one that does with `notewire learn`.")

    @classmethod
    def transcribe(cls, config: EngineConfig, blocks: Iterable[Samples], rate: float, progress: Progress) -> list[Note]:
        if config.templates is None:
            raise NotewireError(
                f"The preset {config.preset} needs the instrument's own notes: "
                "make templates with `notewire learn`, and give them with --templates."
            )
        params = config.params
        dictionary = PatternDictionary.learned(config, params["layers"])
        live = _proposer(config) if params["candidates"] == "live" else None
        prepass = TuningPrepass(config, first_pass_of(config), rate)

        def transcribe_piece(audio: Samples, report: Progress) -> list[Note]:
            tuned = prepass.tuned(audio).params
            observed = Observed.of(audio, rate, tuned)
            shortest, printed = round(params["min_duration"] / 1000 / logfreq.HOP), params["distance"] == "printed"
            model = Deconvolution(
                observed, dictionary.patterns, threshold=params["threshold"], shortest=shortest, printed=printed
            )
            if live is not None:
                proposed = live.method.transcribe(held_at(live, tuned["tuning"]), [audio], rate, report)
                model.amend(_objects(proposed, dictionary, observed))
            for done in range(params["iterations"]):
                model.iterate()
                report((done + 1) / params["iterations"])
            return [
                Note(start * observed.hop, max(start + 2, end - _OVERHANG) * observed.hop, pitch, velocity_of(size), 0)
                for key, start, end, size in model.strokes()
                if params["low"] <= (pitch := int(dictionary.pitches[key])) <= params["high"]
            ]

        return in_pieces(blocks, rate, progress, transcribe_piece)


def _proposer(config: EngineConfig) -> EngineConfig:
    """The first pass at its longest latency, calibrated from the same recordings if they were kept."""
    live = first_pass_of(config).with_params({"latency": p.LATENCY.high})
    if config.templates is None or not config.templates.notes:
        return live
    return replace(live, templates=learn_templates(config.templates.notes, live, source=config.templates.source))


def _objects(notes: list[Note], dictionary: PatternDictionary, observed: Observed) -> Indices:
    keys = {int(pitch): key for key, pitch in enumerate(dictionary.pitches)}
    last, hop = len(observed.data) - 1, observed.hop
    rows = [
        (keys[n.pitch], min(round(n.onset / hop), last), min(round((n.offset - n.onset) / hop) + _OVERHANG, LONGEST))
        for n in notes
        if n.pitch in keys
    ]
    return np.array(rows, np.int64).reshape(-1, 3)
