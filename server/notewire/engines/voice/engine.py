"""The engine of the preset `voice`. It needs no templates, and its one activation is the voice's loudness."""

from collections.abc import Sequence

import numpy as np

from notewire.core import params as p
from notewire.core.arrays import Samples, Vector
from notewire.core.clock import HOP
from notewire.core.notes import F0, Bend, velocity_of
from notewire.engines.base import EngineConfig
from notewire.engines.pitched import PitchedEngine
from notewire.engines.voice.ear import CLARITY, CLEAR, LENGTH, LOUDNESS, PITCH, RATE, Ear
from notewire.engines.voice.network import MEANT, NOW, SOUNDING, SOUNDING_LAG, Network
from notewire.engines.voice.phrasing import Phrasing

_LOWEST, _HIGHEST = 36, 89  # what the ear can hear
_LEAP = 10.0  # semitones: a frame this far from the last has taken an overtone for the pitch, or is the next note's


class VoiceEngine(PitchedEngine):
    PARAMS = (
        p.THRESHOLD,
        p.LATENCY.but(default=70.0, low=40, high=150),
        p.RELEASE_THRESHOLD,
        p.MIN_DURATION,
        p.GATE,
        p.GAIN,
        p.TUNING,
        p.FOLLOW_TUNING.but(default=0),  # a singer's pitch wanders, and is no tuning
        p.LOW.but(default=_LOWEST),
        p.HIGH.but(default=_HIGHEST),
    )
    FRAMING = (RATE, LENGTH, HOP)
    SUSTAINED = True

    def __init__(self, config: EngineConfig, rate: float) -> None:
        assert config.weights is not None
        self.pitches = np.arange(_LOWEST, _HIGHEST + 1)
        self._weights, self.params = config.weights, config.params
        self._forget()
        super().__init__(config, rate)

    def _configure(self) -> None:
        super()._configure()
        self._phrasing.configure(self.params)

    def _forget(self) -> None:
        self._ear, self._network, self._phrasing = Ear(), Network(self._weights), Phrasing(self.params)
        self._pitch = self._meant = 0.0  # where the held note is, and what it is meant to be

    def _step(self, samples: Samples) -> tuple[Vector, tuple[Bend, ...]]:
        features, (readings,) = self._ear.listen(samples[None])
        outputs = self._network.step(features[0])
        pitch, loudness, clarity = readings[[PITCH, LOUDNESS, CLARITY]].tolist()
        clear = clarity > CLEAR
        start = self._phrasing.step(outputs, pitch, clear)
        if start is not None or not self._phrasing.sounding:
            for held in list(self._held):
                self._end(held, self.time - (start.ago if start else SOUNDING_LAG * HOP))
        if start is not None:
            self._start(start.key, self.time - start.ago, velocity_of(loudness))
        if clear and (start is not None or not self._held or abs(pitch - self._pitch) < _LEAP):
            self._pitch, self._meant = pitch + float(outputs[NOW]), pitch + float(outputs[MEANT])
        self._f0 = F0(pitch + self.tuner.offset, min(clarity, 1.0)) if clear else None

        activations = np.zeros(len(self.pitches), np.float32)
        if self._pitch:
            activations[min(max(round(self._meant), _LOWEST), _HIGHEST) - _LOWEST] = loudness * outputs[SOUNDING]
        here = self._pitch + self.tuner.offset
        return activations, tuple(Bend(key, here - key, loudness) for key in self._held)

    def _exact_pitches(self, pitches: Sequence[int]) -> Sequence[float | None]:
        return [self._meant for _ in pitches]
