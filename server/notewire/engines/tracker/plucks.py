"""What the plucked decoder knows of each string that rings, and of the moments when any was plucked."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from notewire.core.arrays import Vector
from notewire.core.clock import HOP
from notewire.dsp.spectrum.bands import CENTRES

_TILTS = np.array([(CENTRES / 1000) ** power for power in (0, 2, 4)], np.float32)
_RISE = 2.0  # in power, however it is tilted toward the treble. A bend or a slide adds none
_BEFORE = 4  # frames against which a rise is measured, so that the ripple of a low note is none
_MEMORY = 24  # frames
_FALL = 0.96  # of `recent`, a frame: faster than a string dies, and slower than it is damped
OFF_KEY = 0.6  # semitones from its key, of a note that has moved
_REST = 7  # frames for which a pitch must hold to have arrived
_STILL = 0.1  # semitones: the most that a pitch at rest may span
_SLOWED = 0.3  # the same, as a share of the widest span on its way
_IN_TUNE = 0.3  # semitones


class PluckDetector:
    def __init__(self) -> None:
        self._powers: deque[list[float]] = deque([[0.0] * len(_TILTS)] * _MEMORY, maxlen=_MEMORY)

    def add(self, spectrum: Vector) -> None:
        """Once a frame, from a short window."""
        self._powers.append((_TILTS @ (spectrum * spectrum)).tolist())

    def since(self, seconds: float) -> bool:
        """Whether something was plucked in the last `seconds`."""
        split = max(_MEMORY - round(seconds / HOP) - 1, _BEFORE)
        return any(
            max(powers[split:]) > _RISE * max(powers[split - _BEFORE : split])
            for powers in zip(*self._powers, strict=True)
        )


@dataclass
class String:
    """A held note. Pitches are fractional."""

    pitch: float
    loudness: float
    recent: float = 0.0  # its loudness before any damping
    peak: float = 0.0
    moved: bool = False  # once it has, the network no longer decides when it ends
    pending_end: float | None = None  # when the network ended it, while it may yet turn out to be moving
    covered: int = 0  # frames for which it has not stood out
    path: deque[float] = field(default_factory=lambda: deque(maxlen=_REST))
    _widest: float = 0.0

    def update(self, key: int, pitch: float, loudness: float) -> None:
        self.pitch, self.loudness = pitch, loudness
        self.recent, self.peak = max(loudness, _FALL * self.recent), max(loudness, self.peak)
        self.moved |= abs(pitch - key) > OFF_KEY
        self.path.append(pitch)
        self._widest = max(self._widest, self.range)

    @property
    def range(self) -> float:
        """How far it has moved lately."""
        return max(self.path) - min(self.path) if self.path else 0.0

    def has_crossed(self, key: int, pitch: int) -> bool:
        """Whether it has moved from `key`, and `pitch` lies on the way."""
        way = (key, self.pitch, *self.path)
        return self.moved and min(way) - OFF_KEY < pitch < max(way) + OFF_KEY

    def arrival(self, key: int) -> int | None:
        """The key at which it has come to rest, if that is another."""
        nearest = round(self.pitch)
        at_rest = nearest != key and len(self.path) == _REST and self.range < min(_STILL, _SLOWED * self._widest)
        return nearest if at_rest and abs(self.pitch - nearest) < _IN_TUNE else None
