"""Tells a step from a glide, from where a note's pitch has been with its vibrato averaged out."""

from collections import deque

_CYCLE = 17  # frames: one turn of a usual vibrato
_MEMORY = 40  # frames that are looked at
_PLATEAU = 8  # frames at each end of them that must be level
_STEP = 0.7  # semitones
_LEVEL = 0.12  # of the step; an even glide would give 0.22


class StepFinder:
    def __init__(self) -> None:
        self._pitches: deque[float] = deque(maxlen=_CYCLE)
        self._centres: deque[float] = deque(maxlen=_MEMORY)

    @property
    def centre(self) -> float:
        return sum(self._pitches) / len(self._pitches)

    @property
    def level(self) -> float | None:
        """`centre`, once a whole turn of vibrato has been heard."""
        return self._centres[-1] if self._centres else None

    def add(self, pitch: float) -> None:
        """Once a frame."""
        self._pitches.append(pitch)
        if len(self._pitches) == _CYCLE:
            self._centres.append(self.centre)

    def step_age(self) -> int | None:
        """How many frames ago the pitch left one level for another, if it has.

        Under a wide vibrato the ranges of neighbouring semitones meet, so a mask can slide from one to the next.
        """
        if len(self._centres) < _MEMORY or (size := abs(self._centres[-1] - self._centres[0])) < _STEP:
            return None
        centres = list(self._centres)
        if any(max(end) - min(end) > _LEVEL * size for end in (centres[:_PLATEAU], centres[-_PLATEAU:])):
            return None
        return sum(abs(centre - centres[-1]) < size / 2 for centre in centres) + _CYCLE // 2
