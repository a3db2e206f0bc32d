"""What the engines for pitched instruments share: following the tuning, the gate, and notes that ring on unsent."""

import math
from collections.abc import Sequence

import numpy as np

from notewire.core.arrays import Samples
from notewire.core.notes import F0, Frame, NoteEvent
from notewire.core.params import GATE
from notewire.engines.base import Engine, EngineConfig
from notewire.engines.tuning import Tuner, exact_pitches

_LOOK_EVERY = 8  # frames between two measurements of the tuning: half a turn of a usual vibrato
_OPENING = (0.08, 0.5)  # seconds into a note: after its attack, and before most bends
_PENDING = 0.04  # seconds: the last engine has not yet sent a note that is younger
_FILLING = 0.15  # seconds until the windows are full. Until then, a sound that was already there looks like an onset


class PitchedEngine(Engine):
    """A note that the listeners are not to know of is muted: it is held like any other, so it cannot start again."""

    SUSTAINED = False  # whether a note that sounds on through a fault is still being played, and so is sent again

    def __init__(self, config: EngineConfig, rate: float) -> None:
        self.tuner = Tuner()
        self._muted: set[int] = set()
        self._muted_before = -math.inf  # notes that began earlier are muted
        self._measured: dict[NoteEvent, list[float]] = {}  # the tuner's list for each note in its opening
        self._hops = 0
        self._f0: F0 | None = None  # of the frame being read, for an engine of one line to set
        self._samples = np.zeros(1, np.float32)  # the frame being read
        super().__init__(config, rate)

    @property
    def held(self) -> list[int]:
        return sorted(self._held.keys() - self._muted)

    def process(self, block: Samples) -> list[Frame]:
        frames = []
        for samples in self._framer.push(block):
            self._samples = samples
            activations, bends = self._step(samples)
            self._hops += 1
            if self._hops % _LOOK_EVERY == 0 and self._held:
                self._measure_notes()
            if self.tuner.offset != self.tuner.target:
                self.tuner.glide()
                self._retune()
            if self._muted:
                bends = tuple(bend for bend in bends if bend.pitch not in self._muted)
            frames.append(Frame(self.time, activations, self._take_events(), bends, self._f0))
        return frames

    def release(self) -> list[NoteEvent]:
        for pitch in self.held:
            self._mute(pitch, self.time)
        return self._take_events()

    def reset(self) -> list[NoteEvent]:
        self._end_all()
        if not self.SUSTAINED:
            self._muted_before = self.time + _FILLING
        return super().reset()

    def inherit(self, before: Engine) -> None:
        if isinstance(before, PitchedEngine):
            self.tuner = before.tuner.copy()
            self._configure()

    def preroll(self, samples: Samples) -> None:
        self._muted_before = math.inf
        self.process(samples)
        self._muted_before = max(self.time - _PENDING, _FILLING)

    def warm_up(self) -> None:
        super().warm_up()
        exact_pitches(self._samples, self.FRAMING[0], [69])

    def _configure(self) -> None:
        super()._configure()
        self.tuner.configure(self.params)
        self._retune()

    def _retune(self) -> None:
        """Called whenever the tuning to listen at may have changed."""
        self._framer.tuning, self.tuning_estimate = self.tuner.hertz, self.tuner.estimate

    def _exact_pitches(self, pitches: Sequence[int]) -> Sequence[float | None]:
        """Where these held notes are now, in the retuned frame."""
        return exact_pitches(self._samples, self.FRAMING[0], pitches)

    def _measure_notes(self) -> None:
        now = self.time
        young = [on for on in self._held.values() if _OPENING[0] < now - on.time < _OPENING[1]]
        if not young:
            return
        self._measured = {on: self._measured[on] for on in young if on in self._measured}
        retuning = 12 * math.log2(self._framer.tuning / 440)
        for on, pitch in zip(young, self._exact_pitches([on.pitch for on in young]), strict=True):
            if pitch is not None:
                if on not in self._measured:
                    self._measured[on] = self.tuner.add_note(on.pitch)
                self._measured[on].append(pitch + retuning)
        self.tuner.decide()
        self.tuning_estimate = self.tuner.estimate

    def _may_start(self, pitch: int, time: float) -> bool:
        """Whether a note that began at `time` is in range, and the input has since been over the gate."""
        if not self._in_range(pitch) or self.params["gate"] == GATE.low:
            return self._in_range(pitch)
        since = self._samples[-max(round((self.time - time) * self.FRAMING[0]), 1) :]
        return passes_gate(since / self._framer.gain, self.params["gate"])

    def _start(self, pitch: int, time: float, velocity: int) -> None:
        if self._may_start(pitch, time):
            super()._start(pitch, time, velocity)
            if time < self._muted_before:
                self._muted.add(self._events.pop().pitch)

    def _end(self, pitch: int, time: float) -> None:
        super()._end(pitch, time)
        if pitch in self._muted:
            self._muted.remove(self._events.pop().pitch)

    def _end_all(self) -> None:
        for pitch in sorted(self._held):
            self._end(pitch, self.time)

    def _mute(self, pitch: int, time: float) -> None:
        """Sends a held note's note-off, and goes on holding it."""
        on = self._held[pitch]
        Engine._end(self, pitch, time)
        self._held[pitch] = on
        self._muted.add(pitch)


def passes_gate(samples: Samples, gate: float) -> bool:
    """Whether the peak, as the input meter shows it but for a DC offset, reaches `gate` dBFS."""
    return gate == GATE.low or bool(len(samples) and np.abs(samples - samples.mean()).max() >= 10 ** (gate / 20))
