"""The preset `voice`. It needs no templates, and its one activation is the voice's loudness."""

from collections.abc import Sequence

import numpy as np

from notewire.core import params as p
from notewire.core.arrays import Samples
from notewire.core.clock import HOP
from notewire.core.notes import F0, Bend, velocity_of
from notewire.core.params import Params
from notewire.core.templates import Templates
from notewire.engines.base import LiveMethod
from notewire.engines.held import HeldNotes
from notewire.engines.stages import Decoded, FrontEnd, NoteDecoder, Weights
from notewire.engines.tuning import Tuner
from notewire.engines.voice.features import CLARITY, CLEAR, LENGTH, LOUDNESS, PITCH, RATE, VoiceFeatures
from notewire.engines.voice.network import MEANT, NOW, SOUNDING, SOUNDING_LAG, VoiceNetwork
from notewire.engines.voice.phrasing import Phrasing

_LOWEST = 36  # C2, the lowest pitch that the features can show
_HIGHEST = 96  # C7, a whistle's
_LEAP = 10.0  # semitones: a frame this far from the last has taken an overtone for the pitch, or is the next note's


class VoiceFrontEnd(FrontEnd):
    """`outputs` are the network's, and `readings` the pitch, clarity and loudness of the frame itself."""

    def __init__(self, weights: Weights | None, templates: Templates | None) -> None:
        assert weights is not None
        self._weights = weights
        self.reset()

    def reset(self) -> None:
        self._features, self._network = VoiceFeatures(), VoiceNetwork(self._weights)

    def step(self, frame: Samples, params: Params) -> None:
        features, (self.readings,) = self._features.extract(frame[None])
        self.outputs = self._network.step(features[0])


class VoiceDecoder(NoteDecoder):
    def __init__(self, front_end: VoiceFrontEnd, notes: HeldNotes, tuner: Tuner) -> None:
        super().__init__(notes, tuner)
        self.pitches = np.arange(_LOWEST, _HIGHEST + 1)
        self._front_end, self._phrasing = front_end, Phrasing()
        self._pitch = self._meant = 0.0  # where the held note is, and what it is meant to be

    def configure(self, params: Params) -> None:
        super().configure(params)
        self._phrasing.configure(params)

    def step(self, frame: Samples, now: float) -> Decoded:
        outputs, notes = self._front_end.outputs, self.notes
        pitch, loudness, clarity = self._front_end.readings[[PITCH, LOUDNESS, CLARITY]].tolist()
        clear = clarity > CLEAR
        start = self._phrasing.step(outputs, pitch, clear)
        if start is not None or not self._phrasing.sounding:
            for held in list(notes.held):
                notes.end(held, now - (start.ago if start else SOUNDING_LAG * HOP))
        if start is not None and notes.may_start(start.key, now - start.ago):
            notes.start(start.key, now - start.ago, velocity_of(loudness))
        if clear and (start is not None or not notes.held or abs(pitch - self._pitch) < _LEAP):
            self._pitch, self._meant = pitch + float(outputs[NOW]), pitch + float(outputs[MEANT])
        self.f0 = F0(pitch + self.tuner.offset, min(clarity, 1.0)) if clear else None

        activations = np.zeros(len(self.pitches), np.float32)
        if self._pitch:
            activations[min(max(round(self._meant), _LOWEST), _HIGHEST) - _LOWEST] = loudness * outputs[SOUNDING]
        here = self._pitch + self.tuner.offset
        return activations, tuple(Bend(key, here - key, loudness) for key in notes.held)

    def exact_pitches(self, pitches: Sequence[int]) -> list[float | None]:
        return [self._meant for _ in pitches]


class Singing(LiveMethod):
    PARAMS = (
        p.THRESHOLD.but(default=0.4),
        p.LATENCY.but(default=60.0, low=40, high=150),
        p.RELEASE_THRESHOLD,
        p.MIN_DURATION,
        p.GATE,
        p.GAIN,
        p.TUNING,
        p.FOLLOW_TUNING.but(default=0),  # a singer's pitch wanders, and is no tuning
        p.LOW.but(default=_LOWEST),
        p.HIGH.but(default=_HIGHEST),
    )
    FRAMING = (RATE, LENGTH)
    FRONT_END = VoiceFrontEnd
    DECODER = VoiceDecoder
