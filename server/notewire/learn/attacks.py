"""Finds where notes start and die in a stream, against the room's noise."""

from collections import deque

import numpy as np

from notewire.core.arrays import Samples

METER_HOP = 0.02  # seconds
_EDGES = (45, 250, 700, 1800, 7000)  # Hz: in a band of its own, a top note stands clear of rumble and of a ringing bass
_RISE = 4.0  # in power, over the last quarter second
_OVER_NOISE = 4.0  # in power, over the room's loudest hop
_FLOOR = 1e-10  # power in a band: −100 dBFS


class BandMeter:
    """The power in a few wide bands, over the last two hops."""

    def __init__(self, rate: float) -> None:
        self.hop = round(METER_HOP * rate)
        self._window = np.hanning(2 * self.hop)
        self._window *= np.sqrt(1 / self.hop / np.sum(self._window**2))
        frequencies = np.fft.rfftfreq(2 * self.hop, 1 / rate)
        self._bands = np.digitize(frequencies, _EDGES) == np.arange(1, len(_EDGES))[:, None]
        self._previous: Samples | None = None

    def measure(self, hop: Samples) -> np.ndarray:
        frame = np.concatenate([hop if self._previous is None else self._previous, hop])
        self._previous = hop
        return self._bands @ np.abs(np.fft.rfft((frame - frame.mean()) * self._window)) ** 2 + _FLOOR


def is_steady(powers: np.ndarray) -> bool:
    """Whether a `BandMeter`'s readings are those of noise, with nothing struck and nothing dying away."""
    powers = powers + 10 * _FLOOR
    levels = np.array([part.mean(axis=0) for part in np.array_split(powers, 5)])
    drifts = levels.max(axis=0) > 3 * levels.min(axis=0)
    jumps = powers.max(axis=0) > 5 * np.median(powers, axis=0)
    return not (drifts.any() or jumps[1:].any())  # rumble jumps by itself


class AttackDetector:
    """`room` holds a `BandMeter`'s readings of the empty room, one hop a row."""

    def __init__(self, room: np.ndarray) -> None:
        self.noise = room.mean(axis=0)
        self._least = _OVER_NOISE * np.percentile(room, 98, axis=0)
        self._recent = deque(room[-14:], maxlen=14)
        self.before = self.noise  # what sounded just before the hop last read

    def read(self, power: np.ndarray) -> bool:
        """Whether something was struck within the last three hops."""
        past = np.array(self._recent)[:-2]  # an attack takes up to three hops to fill the window
        self._recent.append(power)
        self.before = past[-2:].mean(axis=0)
        risen = (power > _RISE * past.max(axis=0)) & (power > self._least)
        return bool(power[risen].sum() > 0.02 * power.sum())

    def is_quiet(self, power: np.ndarray, peak: np.ndarray) -> bool:
        """Whether a note that peaked at `peak` has sunk into the room, or by 60 dB."""
        return bool((power < 2 * self.noise + 1e-6 * peak.sum()).all())
