"""What the engines for notes that bend share: a followed voice for each note, and its bends."""

from collections.abc import Sequence

import numpy as np

from notewire.core.arrays import Samples
from notewire.core.clock import HOP
from notewire.core.notes import Bend, velocity_of
from notewire.dsp.pitch.follower import Follower, Voice
from notewire.engines.base import EngineConfig
from notewire.engines.pitch_steps import StepFinder
from notewire.engines.pitched import PitchedEngine

CAPACITY = 8  # notes at once


class BendingEngine(PitchedEngine):
    """Every held note has a voice in `follower`. A note keeps the pitch of its note-on however far it bends."""

    SUSTAINED = True

    def __init__(self, config: EngineConfig, rate: float, follower: Follower) -> None:
        self.follower = follower
        self._voices: dict[int, Voice] = {}  # by the pitch of the note-on
        self._step_finders: dict[int, StepFinder] = {}
        super().__init__(config, rate)

    def warm_up(self) -> None:
        super().warm_up()
        self.follower.find(0, 127)
        self.follower.pitch_now(self.follower.add(69, from_guard=False), np.zeros(self.follower.length, np.float32))

    def _forget(self) -> None:
        self.follower.reset()

    def _start_voice(self, pitch: int, near: float, time: float, strength: float | None, *, from_guard: bool) -> None:
        """Starts the note `pitch`, and follows it from `near`. The quietest note makes way if there are too many.

        Without a `strength`, its velocity comes from how loud it is now.
        """
        if not self._may_start(pitch, time):
            return
        self._end(pitch, time)
        if len(self._voices) == self.follower.capacity:
            self._end(min(self._voices, key=lambda held: self._voices[held].loudness), time)
        voice = self.follower.add(near, from_guard=from_guard)
        self._start(pitch, time, velocity_of(strength or voice.loudness))
        self._voices[pitch], self._step_finders[pitch] = voice, StepFinder()

    def _part_steps(self) -> None:
        """Makes a new note of each voice that has stepped to another pitch."""
        for pitch, voice in list(self._voices.items()):
            finder = self._step_finders[pitch]
            finder.add(voice.pitch)
            if (age := finder.step_age()) is not None and (key := round(finder.centre)) != pitch:
                time = self.time - self.follower.lag - age * HOP
                self._end(pitch, time)
                if key not in self._voices:
                    self._start_voice(key, voice.pitch, time, None, from_guard=False)

    def _end(self, pitch: int, time: float) -> None:
        if (voice := self._voices.pop(pitch, None)) is not None:
            self.follower.remove(voice)
        super()._end(pitch, time)

    def _bends(self, frame: Samples) -> tuple[Bend, ...]:
        """They count from the parameter `tuning`, so that a synthesiser tuned to it stays with the instrument."""
        offset, pitch_now = self.tuner.offset, self.follower.pitch_now
        return tuple(
            Bend(pitch, pitch_now(voice, frame) + offset - pitch, voice.loudness)
            for pitch, voice in self._voices.items()
        )

    def _exact_pitches(self, pitches: Sequence[int]) -> Sequence[float | None]:
        return [self._step_finders[pitch].level for pitch in pitches]
