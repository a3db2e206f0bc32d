"""The tuning of a recording, found before its notes are or before templates are learned from it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from notewire.core.arrays import Samples
from notewire.core.notes import NoteSample
from notewire.core.params import Params
from notewire.engines.base import EngineConfig
from notewire.engines.tuning import NOTES, Tuner, exact_pitches

INPUT_PARAMS = ("gain", "tuning", "follow_tuning")  # what a second engine needs, to hear the input as the first does
_AHEAD = 30.0  # seconds of a stream that are kept to be read twice
_STRIDE = 1.0  # seconds read between two checks of whether that is enough
_ENOUGH = 8.0  # seconds: the least that is read
_SAMPLE_SECONDS = (0.1, 0.3)  # the part of a recorded note that is measured


def first_pass_of(config: EngineConfig) -> EngineConfig:
    """The live preset that listens for a method that is not live, with that method's gain and tuning."""
    assert config.first_pass is not None
    return config.first_pass.with_params({name: config.params[name] for name in INPUT_PARAMS})


class TuningPrepass:
    """Runs the live preset `first_pass` over the opening of each piece of a recording, to tune `config`."""

    def __init__(self, config: EngineConfig, first_pass: EngineConfig, rate: float) -> None:
        self._config, self._first_pass, self._rate = config, first_pass, rate
        self._tuner = Tuner()  # lasts from piece to piece, so that a quarter tone off is not now flat and now sharp
        self._tuner.configure(first_pass.params)

    def tuned(self, audio: Samples) -> EngineConfig:
        """The config, held at the tuning with which this piece of the recording opens."""
        if not self._config.params["follow_tuning"]:
            return self._config
        engine, stride = self._first_pass.engine(self._rate), round(_STRIDE * self._rate)
        engine.tuner.copy_from(self._tuner)
        engine.set_params(engine.params)
        self._tuner = engine.tuner
        for start in range(0, len(audio), stride):
            engine.process(audio[start : start + stride])
            if engine.time >= _ENOUGH and self._tuner.sure:
                break
        self._tuner.arrive()
        return held_at(self._config, self._tuner.hertz)

    def tuned_stream(self, blocks: Iterable[Samples]) -> tuple[EngineConfig, Iterable[Samples]]:
        """`tuned` for the opening of a stream, and the whole stream still to be read."""
        rest, opening, count = iter(blocks), [np.zeros(0, np.float32)], 0
        for block in rest:
            opening.append(block)
            if (count := count + len(block)) >= _AHEAD * self._rate:
                break
        return self.tuned(np.concatenate(opening)), chain(opening[1:], rest)


def held_at(config: EngineConfig, hertz: float) -> EngineConfig:
    """The config with a tuning that was followed, which may lie just outside the parameter's range."""
    values = dict(config.params) | {"tuning": hertz, "follow_tuning": 0}
    return replace(config, params=Params(one.but(default=values[one.name]) for one in config.params.table.values()))


def tuned_to(notes: Sequence[NoteSample], config: EngineConfig) -> EngineConfig:
    """The config at the tuning that it would follow if it heard these notes."""
    if not config.params.get("follow_tuning"):
        return config
    tuner, reference = Tuner(), 12 * math.log2(config.params["tuning"] / 440)
    tuner.configure(config.params)
    for note in sorted(notes, key=lambda note: abs(note.pitch - 66))[:NOTES]:  # the ends of a piano are stretched
        start, end = (round(seconds * note.rate) for seconds in _SAMPLE_SECONDS)
        if len(note.audio) >= end:
            (pitch,) = exact_pitches(note.audio[start:end], note.rate, [note.pitch + reference])
            tuner.add_note(note.pitch).extend([] if pitch is None else [pitch])
    tuner.decide()
    tuner.arrive()
    return held_at(config, tuner.hertz)
