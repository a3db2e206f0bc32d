"""The tuning of a recording, found before its notes are: a live engine listens ahead."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np

from notewire.core.arrays import Samples
from notewire.engines.base import EngineConfig
from notewire.engines.pitched import PitchedEngine
from notewire.engines.tuning import Tuner, held_at

_AHEAD = 30.0  # seconds of a stream that are kept to be heard twice
_STRIDE = 1.0  # seconds heard between two checks of whether that is enough
_ENOUGH = 8.0  # seconds: the least that is heard


class Foresight:
    """For a config that is not live. `first_pass` is a live one that can hear the same instrument."""

    def __init__(self, config: EngineConfig, first_pass: EngineConfig, rate: float) -> None:
        shared = {name: config.params[name] for name in ("gain", "tuning", "follow_tuning")}
        self._recipe, self._scout, self._rate = (
            config,
            replace(first_pass, params=first_pass.params.updated(shared)),
            rate,
        )
        self._tuner = Tuner()  # lasts from piece to piece, so that a quarter tone off is not now flat and now sharp

    def tuned(self, audio: Samples) -> EngineConfig:
        """The config, held at the tuning with which this piece of the recording opens."""
        if not self._recipe.params["follow_tuning"]:
            return self._recipe
        engine, stride = self._scout.engine(self._rate), round(_STRIDE * self._rate)
        assert isinstance(engine, PitchedEngine)
        engine.tuner = self._tuner
        engine.set("tuning", self._recipe.params["tuning"])
        for start in range(0, len(audio), stride):
            engine.process(audio[start : start + stride])
            if engine.time >= _ENOUGH and self._tuner.sure:
                break
        self._tuner.arrive()
        return held_at(self._recipe, self._tuner.hertz)

    def tuned_stream(self, blocks: Iterable[Samples]) -> tuple[EngineConfig, Iterable[Samples]]:
        """`tuned` for the opening of a stream, and the whole stream still to be read."""
        rest, opening, count = iter(blocks), [np.zeros(0, np.float32)], 0
        for block in rest:
            opening.append(block)
            if (count := count + len(block)) >= _AHEAD * self._rate:
                break
        return self.tuned(np.concatenate(opening)), chain(opening[1:], rest)
